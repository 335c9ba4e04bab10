"""The words by which authors name a quantity, and what they name."""

import re
from dataclasses import dataclass, replace

from symagg.verify.document.tokens import Kind, Token, Tokens, text_of

_QUANTITIES = {
    r"stochastic growth rate": ("lambda_s", "log_lambda_s"),
    r"(?:growth (?:rate|factor)|rate of (?:increase|growth))": ("lambda", "log(lambda)"),
    r"(?:(?:dominant|leading|largest) eigenvalue|\blambda)": ("lambda",),
    r"(?:(?:net|basic) reproduct\w+ (?:rate|number|ratio|value)|\bR_?\{?0\}?)": ("R0",),
    r"stable (?:age|stage|size|class)\S* (?:distribution|structure)": ("r",),
    r"reproductive values?(?: vector)?": ("l",),
    r"(?:aggregated|reduced|averaged)(?: \w+){0,2} matrix": ("Mbar",),
    r"(?:stationary|equilibrium|long-run) (?:spatial )?"
    r"(?:distributions?|frequenc\w+|proportions?|shares?|fractions?|probabilit\w+)"
    r"(?: in (?:the |patch |state )?(?P<state>\w+))?": ("v",),
    r"(?:second|subdominant) eigenvalue(?: of (?:\w+ ){1,3}matrix)?": ("second eigenvalue",),
    r"generation time": ("generation_time",),
}
_NAMING = (
    r"(?: of the (?:\w+ ){0,2}(?:\w*population|model|system))?"
    r"(?:,|(?P<verb> is| are| was| equals| becomes| reads| of))?(?: then| thus| therefore| now)?"
    r"(?: given by| equal to| simply| about| approximately| proportional to)?[ :,(]*$"
)
_OF_A_PART = re.compile(r"(?i)\b(?:local|patch|isolat\w+|full|complete|original|fast|each)\b")
DERIVATIVE = r"(?i)\b(?P<its>its )?(?P<kind>sensitivit|elasticit)(?:y|ies)(?: of (?P<of>[^.;]*?))?"


@dataclass(frozen=True)
class Naming:
    """`quantities` are the plain names of what may be meant, the likeliest first."""

    quantities: tuple[str, ...]
    has_verb: bool
    any_scale: bool
    state: str | None  # if it is the entry for one state


def naming(words: str) -> Naming | None:
    """What the end of `words` calls the formula that follows."""
    for phrase, quantities in _QUANTITIES.items():
        if found := re.search(rf"(?i)((?:\S+ ){{0,2}}){phrase}{_NAMING}", words):
            if _OF_A_PART.search(found[1]):
                return None
            state = found.groupdict().get("state")
            return Naming(quantities, bool(found["verb"]), "proportional" in found[0], state)
    return None


def derivative(phrase: re.Match[str], symbol: Tokens, by: Tokens) -> list[Token]:
    """The formula for a match of DERIVATIVE, in which a $ or "its" stands for `symbol`.

    It is empty if the words do not say what is differentiated.
    """
    here, kind = by[0], f"{phrase['kind'].lower()}y"

    def name(text: str) -> Token:
        return replace(here, text=text, kind=Kind.NAME)

    def fraction(top: Tokens, bottom: Tokens) -> list[Token]:
        command, opening, closing = map(here.as_mark, ("\\frac", "{", "}"))
        return [command, opening, *top, closing, opening, *bottom, closing]

    words = phrase["of"] or ""
    if words.endswith("$") or (phrase["its"] and symbol):
        of = [replace(x, source=here.source, start=here.start, end=here.end) for x in symbol]
    elif named := naming(words or "growth rate"):
        of = [name(named.quantities[0])]
    else:
        return []
    if text_of(of) == "lambda":
        return [name(kind), *map(here.as_mark, "_{"), *by, by[-1].as_mark("}")]
    partial = here.as_mark("\\partial")
    slope = fraction([partial, *of], [partial, *by])
    return slope if kind == "sensitivity" else [*fraction(by, of), *slope]
