"""How the atoms of a formula in LaTeX combine. What a reader could take in two ways is refused."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import lark

from symagg.algebra import tree
from symagg.algebra.bounds import require_shallow
from symagg.algebra.printing import plain
from symagg.algebra.tree import Expr, Negative, Power, Quotient, Sum
from symagg.errors import ReadError, shorten
from symagg.notation.expression import product_of
from symagg.notation.tokens import Source, Token, Tokens
from symagg.verify.statements.statement import matrix_node, transposed

_GRAMMAR = """
    ?start: sum
    sum: [SIGN] product (SIGN product)*
    product: run ((TIMES | SLASH) run)*
    run: factor+
    ?factor: atom
           | atom EXPONENT -> power
           | atom TRANSPOSE -> transpose
           | FUNCTION factor -> call
    atom: ATOM
        | OPEN sum (COMMA sum)* CLOSE -> brackets
    %declare ATOM CLOSE COMMA EXPONENT FUNCTION OPEN SIGN SLASH TIMES TRANSPOSE
"""
CLOSING = {"(": ")", "[": "]", "\\{": "\\}", "\\lbrack": "\\rbrack", "\\lbrace": "\\rbrace"}


def two_readings(first: str, second: str, mend: str) -> str:
    return f"this can be read in two ways, as {shorten(first)} or as {shorten(second)}; {mend}"


@dataclass(frozen=True)
class WrittenFactor:
    expr: Expr
    token: Token
    kind: str = ""  # "number", "fraction" of numbers, "bracket", "raised" bracket, or "open" call


class Item(lark.Token):
    """A token of the grammar, which carries what the scanner made of it."""

    __slots__ = ("factor",)
    factor: WrittenFactor


def assemble(source: Source, items: Iterable[Item], tokens: Tokens) -> Expr:
    """The formula that `items` make, which were scanned from `tokens`."""
    parser, last = _grammar().parse_interactive(""), tokens[0]
    try:
        for each in items:
            last = each.factor.token
            parser.feed_token(each)
    except lark.UnexpectedInput:
        raise source.error(last, f"unexpected {last.text}") from None
    try:
        parsed = parser.feed_eof()
    except lark.UnexpectedInput:
        unclosed = [token for token in tokens if token.text in CLOSING]
        if len(unclosed) > sum(token.text in CLOSING.values() for token in tokens):
            raise source.error(unclosed[0], "a bracket is not closed") from None
        raise source.error(last, "the formula ends too early") from None
    try:
        return _Assemble(source).transform(parsed)
    except lark.exceptions.VisitError as error:
        raise error.orig_exc from None


@lark.v_args(inline=True)
class _Assemble(lark.visitors.Transformer_NonRecursive[Item, Expr]):
    def __init__(self, source: Source) -> None:
        super().__init__()
        self._source = source

    def sum(self, *parts: Any) -> Expr:
        terms = [
            Negative(t) if sign == "-" else t
            for sign, t in zip(parts[::2], parts[1::2], strict=True)
        ]
        return Sum(tuple(terms)) if len(terms) > 1 else terms[0]

    def product(self, first: list[WrittenFactor], *rest: Any) -> Expr:
        factors, last = [factor.expr for factor in first], first[-1]
        for operator, run in zip(rest[::2], rest[1::2], strict=True):
            if operator.type == "TIMES":
                factors += (factor.expr for factor in run)
            elif last.kind == "open":
                raise self._reach(last, f"/{plain(run[0].expr)}")
            elif len(run) > 1:
                above, below, beside = product_of(factors), run[0].expr, run[1].expr
                readings = (
                    plain(Quotient(product_of([above, beside]), below)),
                    plain(Quotient(above, product_of([below, beside]))),
                )
                raise self._source.error(
                    operator.factor.token, two_readings(*readings, r"use \frac")
                )
            else:
                factors = [require_shallow(Quotient(product_of(factors), run[0].expr))]
            last = run[-1]
        return product_of(factors)

    def run(self, *factors: WrittenFactor) -> list[WrittenFactor]:
        for before, factor in pairwise(factors):
            if before.kind not in ("open", "number"):
                continue
            left, right = plain(before.expr), plain(factor.expr)
            if before.kind == "open" and factor.kind not in ("open", "call"):
                raise self._reach(before, f"*{right}")
            if before.kind == "number" and factor.kind == "number":
                raise self._source.error(
                    factor.token,
                    two_readings(left + right, f"{left}*{right}", "write one of these"),
                )
            if before.kind == "number" and factor.kind == "fraction":
                raise self._source.error(
                    before.token,
                    two_readings(f"{left} + {right}", f"{left}*{right}", r"write + or \cdot"),
                )
        return list(factors)

    def atom(self, scanned: Item) -> WrittenFactor:
        return scanned.factor

    def brackets(self, opening: Item, *parts: Any) -> WrittenFactor:
        if parts[-1] != CLOSING[opening]:
            raise self._source.error(parts[-1].factor.token, f"this does not close {opening}")
        inside = parts[0] if len(parts) == 2 else matrix_node([parts[:-1:2]])
        return WrittenFactor(require_shallow(inside), opening.factor.token, "bracket")

    def power(self, base: WrittenFactor, exponent: Item) -> WrittenFactor:
        return WrittenFactor(
            Power(base.expr, exponent.factor.expr), base.token, "raised" * (base.kind == "bracket")
        )

    def transpose(self, base: WrittenFactor, _: Item) -> WrittenFactor:
        return WrittenFactor(transposed(base.expr), base.token)

    def call(self, function: Item, argument: WrittenFactor) -> WrittenFactor:
        token = function.factor.token
        if argument.kind == "raised" and isinstance(argument.expr, Power):
            inner = Power(tree.call(str(function), argument.expr.base), argument.expr.exponent)
            readings = plain(inner), plain(tree.call(str(function), argument.expr))
            raise self._source.error(token, two_readings(*readings, "use more brackets"))
        return WrittenFactor(
            require_shallow(tree.call(str(function), argument.expr)),
            token,
            "call" if argument.kind == "bracket" else "open",
        )

    def _reach(self, call: WrittenFactor, rest: str) -> ReadError:
        """How far a function without brackets reaches is anyone's guess."""
        text = plain(call.expr)
        return self._source.error(
            call.token, two_readings(text + rest, f"{text[:-1]}{rest})", "use brackets")
        )


def item(kind: str, text: str, factor: WrittenFactor) -> Item:
    made = Item(kind, text)
    made.factor = factor
    return made


@cache
def _grammar() -> lark.Lark:
    return lark.Lark(_GRAMMAR, parser="lalr", lexer="basic")
