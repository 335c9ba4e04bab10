"""Words that may make a statement one about something else than the model as it stands.

A statement that fails under such words is not judged.
"""

import re
from collections.abc import Sequence
from fractions import Fraction

from symagg.model.spec import Spec
from symagg.verify.formulas import syntax as s
from symagg.verify.formulas.formula import ParsedFormula
from symagg.verify.statements.statement import Relation

# A special case that is described in words alone.
_HEDGE = re.compile(
    r"(?i)\b(?:if|when|whenever|assum\w+|suppose|provided|in the (?:case|absence|limit)|without"
    r"|(?:special|limiting|symmetric|extreme) case|in isolation|isolated|ignoring|neglecting"
    r"|(?:for|with|under) (?:equal|symmetric|identical|no|small|weak|rare|low)|to first order"
    r"|(?:full|original|complete) model|naive\w*|incorrect\w*|wrong\w*|erroneous\w*"
    r"|not(?! hard| difficult| depend)|rather than|instead of)\b([^,$]*)"
)
# Where λ = 1 or λ > 1 names a state of affairs, and does not say that it is the model's.
_THRESHOLD = re.compile(
    r"(?i)\b(?:stationar\w+|boundary|curve|line|contour|region|critical|sinks?)\b"
)
_HARMLESS = re.compile(r"(?i)fast|rapid|as \$|before|above|large|quick|loss of generality|only")
# The rest concern λ and R₀, which authors write alike for any population and any matrix.
_OTHER_POPULATION = re.compile(
    r"(?i)\b(?:(?:doubl|halv|tripl|increas|decreas|reduc|rais|lower|chang|remov|block|revers)ing"
    r"(?! (?:the |this )?(?:model|system|equations?|dimension|variables)\b)"
    r"|(?:is|are|were) (?:doubl|halv|tripl|increas|decreas|rais|lower|remov|block)ed"
    r"|scenario|alone|on its own|local(?:ly)?|reported|observed|published"
    r"|(?:fast|migration|movement|dispersal|stochastic) (?:matrix|block|process) has"
    r"|eigenvalues? of the (?:fast|migration|movement|dispersal))\b"
)
_SEVERAL_ROOTS = re.compile(r"(?i)\b(?:eigenvalues|roots|solutions)\b")


def hedge_of(
    spec: Spec, formula: ParsedFormula, sentence: Sequence[ParsedFormula], has_conditions: bool
) -> str:
    """The words before a statement, or right after it, that may restrict it."""
    written, earlier = formula.written, sentence[: sentence.index(formula) + 1]
    is_threshold = len(formula.sides) == 2 and formula.sides[1] == s.Number(Fraction(1))
    if is_threshold and (found := _THRESHOLD.search(written.sentence.prose)):
        return found[0]
    if _is_about_growth(formula) and (
        words := _other_subject(spec, formula, sentence, has_conditions)
    ):
        return words
    if has_conditions or formula.supposes_its_end:
        return ""
    after = _HEDGE.match(written.trail.lstrip(" ,("))
    before = " $ ".join(each.written.lead for each in earlier)
    return hedge_in(f"{before} $ {after[0] if after else ''}")


def hedge_in(prose: str) -> str:
    found = (each for each in _HEDGE.finditer(prose) if not _HARMLESS.search(each[0]))
    return next((each[0].strip() for each in found), "")


def _is_about_growth(formula: ParsedFormula) -> bool:
    left = formula.sides[0]
    is_equation = formula.relations[:1] in ((Relation.EQUAL,), (Relation.ABOUT,))
    return is_equation and isinstance(left, s.Symbol) and left.name in ("lambda", "R", "R0", "R_0")


def _other_subject(
    spec: Spec, formula: ParsedFormula, sentence: Sequence[ParsedFormula], has_conditions: bool
) -> str:
    """Words of a change, of one patch, or of another eigenvalue."""
    written, earlier = formula.written, sentence[: sentence.index(formula) + 1]
    before = " $ ".join(each.written.lead for each in earlier)
    is_listed = sum(each.sides[0] == formula.sides[0] for each in sentence) > 1
    if is_listed and (found := _SEVERAL_ROOTS.search(before)):
        return found[0]
    if has_conditions:  # which say what the change is
        return ""
    parts = [name for group in spec.groups for name in (group.name, *group.states)]
    place = rf"(?:in|of|for|within) (?:the )?(?:patch \d+|{'|'.join(map(re.escape, parts))})\b"
    found = (
        _OTHER_POPULATION.search(before)
        or re.search(
            rf"(?i)(?:^\W*|\b(?:and|but|while|whereas|rate) ){place}(?: \w+){{0,4}}\W*$",
            written.lead,
        )
        or re.match(rf"(?i){place}", written.trail)
    )
    return found[0] if found else ""
