"""What a file of claims says, whichever grammar read it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from symagg.algebra.tree import Call, Expr

OWN = "@"  # begins the name of what symagg derives, which no parameter's name can shadow


@dataclass(frozen=True)
class Meaning:
    """`suffixes` holds what the symbol means before a bracket such as (n+1)."""

    expr: Expr
    is_scalar: bool = True
    suffixes: dict[str, Expr] = field(default_factory=dict)


@dataclass(frozen=True)
class Statement:
    """A chain a = b = c, or a lone formula. Abbreviations are written out."""

    members: list[Expr]
    place: str
    left: str = ""  # the first member as it was typed


@dataclass
class Statements:
    """`idle` holds what looked like an abbreviation, but was never used."""

    claims: list[Statement] = field(default_factory=list)
    idle: list[Statement] = field(default_factory=list)


def matrix_node(rows: Sequence[Sequence[Expr]]) -> Expr:
    """Until it is judged, a matrix travels inside a formula as a call."""
    return Call("matrix", tuple(Call("row", tuple(row)) for row in rows))


def transposed(expr: Expr) -> Expr:
    return Call("transpose", (expr,))


def is_matrix(expr: Expr) -> bool:
    return isinstance(expr, Call) and expr.function == "matrix"
