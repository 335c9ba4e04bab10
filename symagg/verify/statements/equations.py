"""Cuts one stretch of LaTeX mathematics into statements, as a reader of the page would."""

import re
import sys
from collections.abc import Container
from dataclasses import dataclass, field

from symagg.notation.tokens import Token, Tokens, commands, flat, without_breaks

_MATRICES = ("pmatrix", "bmatrix", "Bmatrix", "matrix", "smallmatrix", "psmallmatrix", "array")
_FRAME = re.compile(r"\\(begin|end)\{(aligned|split|gathered|multlined|alignedat|d?cases)\}")
_EQUALS = commands("equiv coloneqq approx simeq triangleq") | {"=", "≈", "≡"}
_OPERATORS = commands("times cdot div") | set("+-*/")
_SOFT_BREAKS = commands("quad qquad") | {"\\\\", "\n", "&"}
_PROSE = commands("text mbox textrm textnormal mathrm intertext")
_CONNECTIVES = re.compile(
    r"[,.;:]*(where|and|with|for|then|so|hence|thus|here|while|i\.e\.)?[,.;:]*", re.I
)
# What is no statement: the range of an index, and an equation's number.
_RANGE = re.compile(r"[ij]=\d+(,(\d+|\\[lc]?dots))+(,[a-zA-Z])?(?=$|[,.;]|\\\\|\\label|\\end)")
_NUMBERING = re.compile(r"\(\d+(\.\d+)*[a-z]?\)(?=$|\\\\|\n)")
_LOOKAHEAD = 24  # tokens


@dataclass
class RawStatement:
    """The members of a chain a = b = c. One in the `background` only lends its abbreviation."""

    members: list[list[Token]]
    labels: set[str]
    ranges: dict[str, Container[int]]  # of i and j, where one is stated after it
    background: bool = False


@dataclass
class _Piece:
    hard: bool  # whether punctuation stands before it, and not only a break in the layout
    rows: list[set[str]]  # the labels of each numbered row that it stands in
    tokens: list[Token] = field(default_factory=list)
    ranges: dict[str, Container[int]] = field(default_factory=dict)


def split_statements(tokens: Tokens) -> list[RawStatement]:
    merged: list[_Piece] = []
    for piece in _Cutter(tokens).pieces():
        if merged and not (piece.hard or _begins_statement(merged[-1].tokens, piece.tokens)):
            merged[-1].tokens += piece.tokens
            merged[-1].rows += piece.rows
        else:
            merged.append(piece)
    return [
        RawStatement(_members(piece.tokens), set().union(*piece.rows), piece.ranges)
        for piece in merged
    ]


def is_matrix_mark(text: str, which: str) -> bool:
    """Whether `text` is the \\begin or \\end, as `which` says, of a matrix."""
    return text.startswith(f"\\{which}{{") and text[len(which) + 2 : -1].rstrip("*") in _MATRICES


def labels_in(tokens: Tokens) -> list[str]:
    return [token.text[7:-1] for token in tokens if token.text.startswith("\\label{")]


def has_equals(tokens: Tokens) -> bool:
    return any(token.text in _EQUALS for token in tokens)


class _Cutter:
    """Cuts at whatever might end a statement."""

    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens
        self._pieces: list[_Piece] = []
        self._brackets = self._matrices = self._frames = 0
        self._cut = self._hard = True
        self._row: set[str] = set()
        self._numbered = True

    def pieces(self) -> list[_Piece]:
        at = 0
        while at < len(self._tokens):
            skipped = self._layout(at) or self._separator(at)
            if not skipped:
                self._keep(self._tokens[at])
            at += skipped or 1
        return self._pieces

    def _text(self, at: int) -> str:
        return self._tokens[at].text if 0 <= at < len(self._tokens) else ""

    def _layout(self, at: int) -> int:
        """How many tokens here only arrange the display."""
        text, following = self._text(at), self._text(at + 1)
        if text.startswith("\\label{"):
            self._row.update(labels_in([self._tokens[at]]))
        elif text in ("\\nonumber", "\\notag"):
            self._numbered = False
        elif _FRAME.fullmatch(text) or (
            text == "\\end{array}" and self._frames and not self._matrices
        ):
            self._frames += 1 if text.startswith("\\begin") else -1
            return 1 + (text == "\\begin{alignedat}")
        elif text == "\\{" and self._cut and following in ("\\begin{array}", "\\begin{aligned}"):
            self._frames += 1  # a system of equations behind a brace
            return 2 + (following == "\\begin{array}")
        elif not (text == ":" and following == "="):
            return 0
        return 1

    def _separator(self, at: int) -> int:
        """How many tokens here may part two statements."""
        text, following = self._text(at), self._text(at + 1)
        if text in ("&", "\\\\") and self._matrices:
            return 0
        if text == "\\\\" and not self._frames:  # a row without a number belongs to the next
            self._row, self._numbered = set() if self._numbered else self._row, True
        if self._brackets or self._matrices:
            return int(text in _SOFT_BREAKS)
        if text in _SOFT_BREAKS:
            self._cut |= not (text == "&" and following in _EQUALS)
            self._hard |= text == following == "\n"
            return 1
        length = self._punctuation(at) or (self._cut and self._remark(at))
        if length:
            self._cut = self._hard = True
        return length

    def _punctuation(self, at: int) -> int:
        text, following = self._text(at), self._text(at + 1)
        if text in (",", ";") or (text == "." and not following.isdigit()):
            return 1
        words = text in _PROSE and following == "{"
        return 2 if words and _CONNECTIVES.fullmatch(flat(self._tokens[at + 1].inner)) else 0

    def _remark(self, at: int) -> int:
        ahead = [token.text for token in self._tokens[at : at + _LOOKAHEAD]]
        found = _RANGE.match("".join(ahead).rstrip("\n"))
        if found:
            for piece in self._pieces:
                piece.ranges.setdefault(ahead[0], _range_of(found[0]))
        if self._text(at - 1) in ("\\quad", "\\qquad") and not self._hard:
            found = found or _NUMBERING.match("".join(ahead))
        return (
            next(n for n in range(1, len(ahead) + 1) if len("".join(ahead[:n])) >= found.end())
            if found
            else 0
        )

    def _keep(self, token: Token) -> None:
        if self._cut:
            self._pieces.append(_Piece(self._hard, []))
            self._cut = self._hard = False
        piece, text = self._pieces[-1], token.text
        piece.tokens += without_breaks([token])
        if not (piece.rows and piece.rows[-1] is self._row):
            piece.rows.append(self._row)
        self._brackets += (text in ("(", "[", "\\{")) - (text in (")", "]", "\\}"))
        self._matrices += is_matrix_mark(text, "begin") - is_matrix_mark(text, "end")


def _range_of(text: str) -> Container[int]:
    """What i=1,2 or i=2,\\dots,r allows."""
    numbers = [int(each) for each in re.findall(r"\d+", text)]
    if text[-1].isdigit():
        return range(numbers[0], numbers[-1] + 1) if "dots" in text else numbers
    return range(numbers[0], sys.maxsize)


def _begins_statement(before: Tokens, piece: Tokens) -> bool:
    if {before[-1].text, piece[0].text} & (_OPERATORS | _EQUALS):
        return False
    opens_matrix = is_matrix_mark(piece[0].text, "begin")
    if not has_equals(before):  # a lone matrix, and then an abbreviation for it
        return has_equals(piece) and not opens_matrix
    # After p' = 1 - p, a matrix on a line of its own is the claim, not a factor.
    primed = any(token.text == "'" for token in _members(before)[0])
    if opens_matrix and not has_equals(piece):
        return primed
    return has_equals(piece)


def _members(tokens: Tokens) -> list[list[Token]]:
    members: list[list[Token]] = [[]]
    for token in tokens:
        if token.text in _EQUALS:
            members.append([])
        else:
            members[-1].append(token)
    return members
