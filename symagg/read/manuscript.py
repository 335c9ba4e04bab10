"""Finds the equations in a piece of LaTeX: a bare formula, a fragment, or a whole paper."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from symagg.errors import ReadError, listing, unknown
from symagg.read.tex import Source, Token, Tokens, commands, flat, without_line_ends

MATRICES = ("pmatrix", "bmatrix", "Bmatrix", "matrix", "smallmatrix", "psmallmatrix", "array")
_DISPLAYS = "equation align gather multline eqnarray displaymath flalign alignat math dmath"
_ENDINGS = {"$": "$", "$$": "$$", "\\[": "\\]", "\\(": "\\)"} | {
    f"\\begin{{{name}{star}}}": f"\\end{{{name}{star}}}"
    for name in _DISPLAYS.split()
    for star in ("", "*")
}
_FRAMES = re.compile(r"\\(begin|end)\{(aligned|split|gathered|multlined|alignedat)\}")
_EQUALS = commands("equiv coloneqq approx simeq triangleq") | {"=", "≈", "≡"}
_OPERATORS = commands("times cdot div") | set("+-*/")
_SOFT_BREAKS = commands("quad qquad") | {"\\\\", "\n"}
_PROSE = commands("text mbox textrm textnormal mathrm intertext")
_CONNECTIVES = re.compile(
    r"[,.;:]*(where|and|with|then|so|hence|thus|here|while|i\.e\.)?[,.;:]*", re.I
)


@dataclass
class RawStatement:
    """The members of a chain a = b = c. One in the `background` only lends its abbreviation."""

    members: list[list[Token]]
    labels: set[str] = field(default_factory=set)
    background: bool = False


def find_statements(source: Source, labels: Sequence[str]) -> list[RawStatement]:
    tokens = source.tokens()
    regions = list(_regions(source, tokens))
    present = [name for _, region in regions for name in _labels(region)]
    for label in labels:
        if label not in present:
            raise ReadError(unknown("label of an equation", label, present))
    if labels:
        return [each for _, region in regions for each in _chosen(source, region, set(labels))]
    if any(token.text in ("\\documentclass", "\\begin{document}") for token in tokens):
        if len(regions) > 1:
            choices = f": {listing(present, 20)}" if present else ", once it has one"
            raise ReadError(f"this is a whole document; pick an equation by its label{choices}")
    elif any(opening for opening, _ in regions):
        regions += (("", text) for text in _between(tokens) if _looks_like_math(text))
    else:
        regions = [("", tokens)]
    # Inline mathematics without an = is a mention, unless it is all there is.
    stated = [r for opening, r in regions if opening not in ("$", "\\(") or _has_equals(r)]
    return [
        each
        for region in stated or [r for _, r in regions]
        for each in _split(source.expand(region))
    ]


def is_matrix_mark(text: str, which: str) -> bool:
    """Whether `text` is the \\begin or \\end, as `which` says, of a matrix."""
    return text.startswith(f"\\{which}{{") and text[len(which) + 2 : -1].rstrip("*") in MATRICES


def _regions(source: Source, tokens: Tokens) -> Iterator[tuple[str, Tokens]]:
    """Each stretch of mathematics, with what opens it."""
    at = 0
    while at < len(tokens):
        token, at = tokens[at], at + 1
        if token.text == "{":
            yield from _regions(source, token.inner)
        elif ending := _ENDINGS.get(token.text):
            end = next((i for i in range(at, len(tokens)) if tokens[i].text == ending), None)
            if end is None:
                raise source.error(token, f"{ending} is missing")
            yield token.text, tokens[at + ("alignat" in ending) : end]
            at = end + 1


def _between(tokens: Tokens) -> Iterator[Tokens]:
    """The stretches outside mathematics."""
    run: list[Token] = []
    ending = None
    for token in tokens:
        if ending:
            ending = None if token.text == ending else ending
        elif ending := _ENDINGS.get(token.text):
            yield run
            run = []
        else:
            run.append(token)
    yield run


def _looks_like_math(tokens: Tokens) -> bool:
    return any(
        t.text in ("_", "^") or "frac" in t.text or is_matrix_mark(t.text, "begin") for t in tokens
    )


def _labels(tokens: Tokens) -> list[str]:
    return [token.text[7:-1] for token in tokens if token.text.startswith("\\label{")]


def _has_equals(tokens: Tokens) -> bool:
    return any(token.text in _EQUALS for token in tokens)


def _chosen(source: Source, region: Tokens, wanted: set[str]) -> list[RawStatement]:
    own = _labels(region)
    if wanted.isdisjoint(own):
        try:
            statements = _split(source.expand(region)) if _has_equals(region) else []
        except ReadError:  # an equation that nobody asked about may be anything
            return []
    else:
        statements = _split(source.expand(region))
    for each in statements:
        each.background = wanted.isdisjoint(own if len(own) == 1 else each.labels)
    return statements


@dataclass
class _Piece:
    tokens: list[Token]
    hard: bool  # whether punctuation stands before it, and not only a break in the layout
    labels: set[str] = field(default_factory=set)


def _split(tokens: Tokens) -> list[RawStatement]:
    merged: list[_Piece] = []
    for piece in _pieces(tokens):
        if merged and not (piece.hard or _begins_statement(merged[-1].tokens, piece.tokens)):
            merged[-1].tokens += piece.tokens
            merged[-1].labels |= piece.labels
        else:
            merged.append(piece)
    return [RawStatement(_members(piece.tokens), piece.labels) for piece in merged]


def _pieces(tokens: Tokens) -> list[_Piece]:
    """Cut at whatever might end a statement."""
    pieces: list[_Piece] = []
    brackets = matrices = at = 0
    cut, hard, new_row, waiting = True, True, True, set[str]()
    while at < len(tokens):
        token, at = tokens[at], at + 1
        text, following = token.text, tokens[at] if at < len(tokens) else Token("", 0)
        if labels := _labels([token]):
            (waiting if new_row else pieces[-1].labels).update(labels)
        elif _FRAMES.fullmatch(text) or (text == "&" and not matrices):
            at += text == "\\begin{alignedat}"
        elif text in _SOFT_BREAKS and not (matrices and text == "\\\\"):
            if not (brackets or matrices):
                cut, new_row = True, new_row or text == "\\\\"
                hard |= text == following.text == "\n"
        elif not (brackets or matrices) and (skip := _punctuation(token, following)):
            cut, hard, at = True, True, at + skip - 1
        elif not (text == ":" and following.text == "="):
            if cut:
                pieces.append(_Piece([], hard, waiting))
                cut, hard, new_row, waiting = False, False, False, set()
            pieces[-1].tokens += without_line_ends([token])
            brackets += (text in ("(", "[", "\\{")) - (text in (")", "]", "\\}"))
            matrices += is_matrix_mark(text, "begin") - is_matrix_mark(text, "end")
    return pieces


def _punctuation(token: Token, following: Token) -> int:
    """How many tokens of punctuation or connecting words begin here."""
    if token.text in (",", ";") or (token.text == "." and not following.text.isdigit()):
        return 1
    words = token.text in _PROSE and following.text == "{"
    return 2 if words and _CONNECTIVES.fullmatch(flat(following.inner)) else 0


def _begins_statement(before: Tokens, piece: Tokens) -> bool:
    if {before[-1].text, piece[0].text} & (_OPERATORS | _EQUALS):
        return False
    opens_matrix = is_matrix_mark(piece[0].text, "begin")
    if not _has_equals(before):  # a lone matrix, and then an abbreviation for it
        return _has_equals(piece) and not opens_matrix
    # After p' = 1 - p, a matrix on a line of its own is the claim, not a factor.
    primed = any(token.text == "'" for token in _members(before)[0])
    if opens_matrix and not _has_equals(piece):
        return primed
    return _has_equals(piece)


def _members(tokens: Tokens) -> list[list[Token]]:
    members: list[list[Token]] = [[]]
    for token in tokens:
        if token.text in _EQUALS:
            members.append([])
        else:
            members[-1].append(token)
    return members
