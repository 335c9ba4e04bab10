"""What a file of claims says, whichever grammar read it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from symagg.algebra.tree import Call, Expr, names, substitute, walk

OWN = "@"  # begins the name of what symagg derives, which no parameter's name can shadow


@dataclass(frozen=True)
class Meaning:
    """`suffixes` holds what the symbol means before a bracket such as (n+1)."""

    expr: Expr
    is_scalar: bool = True
    suffixes: dict[str, Expr] = field(default_factory=dict)
    is_function: bool = False  # then a bracket after it is an argument, and never a factor


@dataclass(frozen=True)
class Statement:
    """A chain a = b = c, or a lone formula. Abbreviations are written out."""

    members: list[Expr]
    place: str
    left: str = ""  # the first member as it was typed


@dataclass
class Statements:
    """What is defined but never used is in `named` if it is a matrix, and otherwise in `idle`."""

    claims: list[Statement] = field(default_factory=list)
    idle: list[Statement] = field(default_factory=list)
    named: list[Statement] = field(default_factory=list)

    def add_unused(self, definition: Statement, as_matrix: bool) -> None:
        last = replace(definition, members=definition.members[-1:])
        (self.named if as_matrix else self.idle).append(last)


def matrix_node(rows: Sequence[Sequence[Expr]]) -> Expr:
    """Until it is judged, a matrix travels inside a formula as a call."""
    return Call("matrix", tuple(Call("row", tuple(row)) for row in rows))


def transposed(expr: Expr) -> Expr:
    return Call("transpose", (expr,))


def is_matrix(expr: Expr) -> bool:
    return isinstance(expr, Call) and expr.function == "matrix"


def holds_matrix(expr: Expr) -> bool:
    return any(map(is_matrix, walk(expr)))


def shifted(expr: Expr, later: Mapping[str, Expr]) -> Expr | None:
    """`expr` one step later, if each of its names has a meaning then."""
    return substitute(expr, later) if later.keys() >= set(names(expr)) else None
