r"""Scans a formula in LaTeX.

Whether `F_1^2` is a symbol or a power, and `S_1(n+1)` a time or a product, depends on the model. So
the scanner asks a lexicon, and hands the grammar finished atoms.
"""

import re
from collections.abc import Callable, Iterator

from symagg.algebra import identity, tree
from symagg.algebra.printing import plain
from symagg.algebra.tree import Expr, Power, Quotient, Sum
from symagg.errors import ReadError, shorten
from symagg.notation.expression import parse_number
from symagg.notation.glyphs import bare_text, scan_argument
from symagg.notation.tokens import Source, Token, Tokens, commands, flat
from symagg.verify.formulas.grammar import (
    CLOSING,
    Item,
    WrittenFactor,
    assemble,
    item,
    two_readings,
)
from symagg.verify.statements.equations import is_matrix_mark
from symagg.verify.statements.statement import OWN, matrix_node

_SIMPLE = (
    dict.fromkeys("+-", "SIGN")
    | dict.fromkeys(("*", "\\times", "\\cdot", "\\ast"), "TIMES")
    | {"/": "SLASH", "\\div": "SLASH", ",": "COMMA"}
    | dict.fromkeys(CLOSING, "OPEN")
    | dict.fromkeys(CLOSING.values(), "CLOSE")
)
_FRACTIONS = commands("frac dfrac tfrac cfrac nicefrac sfrac")
_FUNCTIONS = {"exp": "exp", "log": "log", "ln": "log"}
TRANSPOSITIONS = ("T", "\\top", "\\intercal")
_ADVICE = {
    "\\sum": "write the sum out for this model's size",
    "\\prod": "write the product out for this model's size",
    "\\begin{vmatrix}": "that is a determinant",
    "&": "an & outside a matrix",
    "_": "a subscript belongs right after its letter",
    "'": "a prime belongs right after its letter",
    "|": "absolute values are not read",
}

# At a position in some tokens: the formula that a symbol there stands for, and the position after.
SymbolScanner = Callable[[Tokens, int], tuple[Expr, int] | None]


class Parser:
    def __init__(self, source: Source, symbols: SymbolScanner) -> None:
        self._source = source
        self._symbols = symbols

    def parse(self, tokens: Tokens, near: Token | None) -> Expr:
        """`near` is where to point if there are no tokens."""
        if not tokens:
            raise self._source.error(near, "a formula is missing")
        overs = [at for at, token in enumerate(tokens) if token.text == "\\over"]
        if len(overs) == 1:
            above, below = tokens[: overs[0]], tokens[overs[0] + 1 :]
            return Quotient(self.parse(above, tokens[0]), self.parse(below, tokens[-1]))
        return assemble(self._source, self._scan(tokens), tokens)

    def _scan(self, tokens: Tokens) -> Iterator[Item]:
        at = 0
        while at < len(tokens):
            token, start = tokens[at], at
            if token.text == "{" and not token.inner:
                at += 1
            elif token.text in _SIMPLE:
                at += 1
                yield item(_SIMPLE[token.text], token.text, WrittenFactor(tree.ZERO, token))
            elif token.text == "^":
                argument, at = scan_argument(self._source, tokens, start)
                self._require_braced(tokens, at)
                if bare_text(argument.inner) in TRANSPOSITIONS and not self._is_scalar_symbol(
                    argument
                ):
                    yield item("TRANSPOSE", "", WrittenFactor(tree.ZERO, token))
                else:
                    yield item(
                        "EXPONENT", "", WrittenFactor(self.parse(argument.inner, token), token)
                    )
            elif function := _function(tokens, at):
                at = function[1]
                yield item("FUNCTION", function[0], WrittenFactor(tree.ZERO, token))
            else:
                factor, at = self._atom(tokens, at)
                yield item("ATOM", "", factor)

    def _is_scalar_symbol(self, argument: Token) -> bool:
        """Whether a T is the author's own, and so an exponent."""
        if flat(argument.inner) != "T":
            return False
        try:
            found = self._symbols(argument.inner, 0)
        except ReadError:
            return False
        return found is not None and found[0] != tree.Name(OWN + "T")

    def _atom(self, tokens: Tokens, at: int) -> tuple[WrittenFactor, int]:
        token = tokens[at]
        if _is_digit(token) or token.text == ".":
            return self._number(tokens, at)
        if found := self._symbols(tokens, at):
            self._require_braced(tokens, found[1])
            return WrittenFactor(found[0], token), found[1]
        if token.text in _FRACTIONS:
            above, end = scan_argument(self._source, tokens, at)
            below, end = scan_argument(self._source, tokens, end - 1)
            parts = self.parse(above.inner, above), self.parse(below.inner, below)
            numeric = all(isinstance(part, tree.Number) for part in parts)
            return WrittenFactor(Quotient(*parts), token, "fraction" * numeric), end
        if token.text == "\\sqrt":
            return self._root(tokens, at)
        if token.text == "\\cos":
            return self._cosine(tokens, at)
        if is_matrix_mark(token.text, "begin"):
            return self._matrix(tokens, at)
        if token.text == "{":
            return WrittenFactor(self._group(tokens, at), token), at + 1
        advice = _ADVICE.get(token.text) or "it is not part of the formulas that are read"
        raise self._source.error(token, f"unexpected {token.text}: {advice}")

    def _require_braced(self, tokens: Tokens, end: int) -> None:
        """TeX gives p_12 the subscript 1, which its author may not have meant."""
        if 2 <= end < len(tokens) and tokens[end - 2].text in ("_", "^"):
            mark, first, second = tokens[end - 2 : end + 1]
            if _is_digit(first) and _is_digit(second) and second.offset <= first.offset + 1:
                one, both = f"{mark.text}{first.text}", f"{mark.text}{{{first.text}{second.text}}}"
                raise self._source.error(
                    mark, two_readings(f"{one} times {second.text}", both, "use braces")
                )

    def _number(self, tokens: Tokens, at: int) -> tuple[WrittenFactor, int]:
        first, text, end = tokens[at], "", at
        while end < len(tokens) and (end == at or _touches(tokens[end - 1], tokens[end])):
            mark = flat(tokens[end].inner) if tokens[end].text == "{" else tokens[end].text
            is_mark = mark == "." or (mark == "," and tokens[end].text == "{")
            if not (_is_digit(tokens[end]) or is_mark):
                break
            text, end = text + mark, end + 1
        if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
            readings = text.replace(",", "."), text.replace(",", "")
            raise self._source.error(first, two_readings(*readings, "write one of these"))
        if not re.fullmatch(r"\d*[.,]?\d+", text):
            raise self._source.error(first, f"{shorten(text)} is not a number")
        return WrittenFactor(parse_number(text.replace(",", ".")), first, "number"), end

    def _root(self, tokens: Tokens, at: int) -> tuple[WrittenFactor, int]:
        texts = [token.text for token in tokens[at + 1 : at + 12]]
        close = at + 1 + texts.index("]") if texts[:1] == ["["] and "]" in texts else at
        argument, end = scan_argument(self._source, tokens, close)
        radicand = self.parse(argument.inner, argument)
        if close == at:
            return WrittenFactor(tree.call("sqrt", radicand), tokens[at]), end
        degree = self.parse(tokens[at + 2 : close], tokens[at])
        return WrittenFactor(Power(radicand, Quotient(tree.ONE, degree)), tokens[at]), end

    def _cosine(self, tokens: Tokens, at: int) -> tuple[WrittenFactor, int]:
        r"""Only \cos(\frac{2\pi}{7}) and its like, which the Jordan basis has."""
        bracketed = [token.text for token in tokens[at + 1 : at + 6 : 4]] == ["(", ")"]
        angle = tokens[at + 1 + bracketed : at + 4 + bracketed]
        found = re.fullmatch(
            r"\\[dt]?frac\|(\d{0,6})\\pi\|([1-9]\d{0,5})", "|".join(flat([t]) for t in angle)
        )
        if not found:
            raise self._source.error(tokens[at], r"a cosine is read only as \cos\frac{m\pi}{n}")
        turn = Quotient(parse_number(found[1] or "1"), parse_number(found[2]))
        return WrittenFactor(
            tree.call("cospi", identity.tidy(turn)), tokens[at]
        ), at + 4 + 2 * bracketed

    def _group(self, tokens: Tokens, at: int) -> Expr:
        """Braces group for TeX but draw nothing, so on the page {a+b}c is a + bc."""
        inner = self.parse(tokens[at].inner, tokens[at])
        before, after = (flat(tokens[max(at - 1, 0) : at]), flat(tokens[at + 1 : at + 2]))
        apart = before in ("", "+", ",", *CLOSING) and after in (
            "",
            "+",
            "-",
            ",",
            *CLOSING.values(),
        )
        binds = isinstance(inner, Sum) or (
            isinstance(inner, tree.Product) and (after == "^" or before == "/")
        )
        if binds and not apart and not _is_one_bracket(tokens[at].inner):
            mend = "braces do not show on the page, so use brackets"
            raise self._source.error(
                tokens[at],
                two_readings(f"({plain(inner)})", f"{plain(inner)} with no bracket", mend),
            )
        return inner

    def _matrix(self, tokens: Tokens, at: int) -> tuple[WrittenFactor, int]:
        opening, start = tokens[at], at + 1
        if (
            tokens[start : start + 1]
            and tokens[start].text == "["
            and opening.text.endswith(("array}", "*}"))
        ):
            start += 3  # the placement, as in [c]
        start += opening.text == "\\begin{array}"
        ending = opening.text.replace("begin", "end", 1)
        end = next((i for i in range(start, len(tokens)) if tokens[i].text == ending), None)
        if end is None:
            raise self._source.error(opening, f"{ending} is missing")
        rows: list[list[tuple[Token, list[Token]]]] = [[(opening, [])]]
        for token in tokens[start:end]:
            if token.text in ("\\\\", "\\cr"):
                rows.append([(token, [])])
            elif token.text == "&":
                rows[-1].append((token, []))
            else:
                rows[-1][-1][1].append(token)
        filled = [row for row in rows if len(row) > 1 or row[0][1]] or rows
        for row in filled:
            if len(row) != len(filled[0]):
                raise self._source.error(
                    row[0][0],
                    f"this row has {len(row)} entries, and the first has {len(filled[0])}",
                )
        cells = [[self.parse(cell, near) for near, cell in row] for row in filled]
        return WrittenFactor(matrix_node(cells), opening, "bracket"), end + 1


def _function(tokens: Tokens, at: int) -> tuple[str, int] | None:
    if tokens[at].text[1:] in _FUNCTIONS:
        return _FUNCTIONS[tokens[at].text[1:]], at + 1
    if tokens[at].text in commands("operatorname mathrm text"):
        name = _FUNCTIONS.get(flat(tokens[at + 1 : at + 2]))
        return (name, at + 2) if name else None
    return None


def _is_digit(token: Token) -> bool:
    return len(token.text) == 1 and token.text in "0123456789"


def _touches(before: Token, token: Token) -> bool:
    return token.offset <= before.offset + (3 if before.text == "{" else 1)


def _is_one_bracket(tokens: Tokens) -> bool:
    depth = 0
    for token in tokens[:-1]:
        depth += (token.text in CLOSING) - (token.text in CLOSING.values())
        if not depth:
            return False
    return len(tokens) > 1
