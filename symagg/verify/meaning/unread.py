"""The words around a statement that were not understood, and so may describe a special case.

No list can hold the ways of describing one. What can be listed is the words that describe none.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from symagg.model.spec import Spec
from symagg.verify.formulas.formula import ParsedFormula

_NEUTRAL = frozenset(
    """
    a an the this that these those it its their our we one us they there which whose where what
    is are was be been has have do does can may must will and or but so then thus hence therefore
    of to in on at by for from with as into over per between also now here again finally first
    second next last moreover furthermore consequently similarly likewise clearly indeed however
    equivalently explicitly directly simply just exactly namely each them since because after
    above below eq eqs equation section appendix theorem lemma proposition proof step result
    formula expression give given get obtain find found yield read equal satisfy satisfie follow
    following see show shown note recall write written writing take form lead arrive conclude
    imply implie become derive compute computing calculate calculation computation algebra
    straightforward short some little careful direct simple routine easy easily hard check solve
    solving substituting substitution inserting combining summing averaging differentiating
    expanding simplifying rearranging collecting multiplying using applying taking putting
    together term
    model system population matrix matrice entry entrie element vector eigenvector eigenvalue
    aggregated aggregation reduced averaged average mean weighted total global fast slow process
    dominant leading left right growth grow rate factor asymptotic long run stable stationary
    equilibrium distribution structure share fraction proportion frequency frequencie net basic
    reproductive reproduction number value sensitivity elasticity respect stochastic variance
    characteristic polynomial trace determinant survival fecundity fertility migration dispersal
    movement patch patche stage age class classe group state environment time year individual
    """.split()
)
_WORD = re.compile(r"[^\W\d_]{2,}")
# "The yearly output of eggs is" names a quantity, in whatever words, up to the "of".
_NAME = re.compile(
    r"(?i)\b(?:the|its|their|\w+'s)(?: (?!(?:of|for|in|with|under|at|on)\b)[\w-]+){1,4}"
    r"(?: of the(?: [\w-]+)? population)?"
    r"(?=(?: (?:of|for|in|with|under|at|on)(?: [\w-]+)+)? (?:is|are|equals|reads)\b[\w ]{0,20}:?$)"
)
# The grammar of an instance, if the word that it introduces is not understood: "For a sessile
# species", "An unfished stock", "Draining the pond", "Adults that die", "of a sterile strain".
_INSTANCE = re.compile(
    r"(?i)(?:^\W*(?:(?:for|with|under|among|were|had|should)(?: an?| every| all)? |(?:in )?an? "
    r"|(?=\w+ing (?:the|an?|all|every)\b)|\w+s (?:that|which|who) )|\b(?:of|for) an? )"
    r"(?P<word>\w+)\b(?!'s)"
)
_SPECIALIZES = re.compile(r"(?i)\b(?:would|once|(?:collapses|reduces) to)\b")


@dataclass(frozen=True)
class UnreadWords:
    words: tuple[str, ...] = ()
    tell_of_instance: bool = False


def unread_words(
    spec: Spec, formula: ParsedFormula, sentence: Sequence[ParsedFormula], before: str
) -> UnreadWords:
    """`before` is the sentence before this one, if this one refers to it."""
    earlier = sentence[: sentence.index(formula) + 1]
    lead = " $ ".join(_NAME.sub("", each.written.lead) for each in earlier)
    prose = f"{lead} $ {formula.written.trail}"
    names = [name for group in spec.groups for name in (group.name, *group.states)]
    own = {_singular(x) for x in _WORD.findall(" ".join([*names, *spec.environment_names]))}
    words = (
        word
        for word in _WORD.findall(f"{before} {prose}")
        if not {word.lower(), _singular(word)} & _NEUTRAL and _singular(word) not in own
    )
    unread = tuple(dict.fromkeys(words))
    is_introduced = any(each["word"] in unread for each in _INSTANCE.finditer(prose))
    return UnreadWords(unread, is_introduced or bool(_SPECIALIZES.search(prose)))


def _singular(word: str) -> str:
    return word.lower().removesuffix("s")
