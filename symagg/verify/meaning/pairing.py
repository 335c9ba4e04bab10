"""Turns a statement into pairs of a right formula and a claimed one, entry by entry."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

from symagg.algebra import tree
from symagg.algebra.grid import Grid
from symagg.algebra.tree import Call, Expr, Name, Negative, Power, Product, Quotient, Sum
from symagg.errors import ReadError
from symagg.verify.meaning.vocabulary import Value, Vocabulary
from symagg.verify.statements.statement import OWN, Statement, is_matrix

MATRIX = OWN + "Mbar"
_MOST_CELLS = 100_000


@dataclass(frozen=True)
class Pair:
    """`row` and `column` count from 0. `statement` numbers a chain, and a member of it."""

    statement: tuple[int, int]
    quantity: str
    row: int
    column: int
    name: str
    truth: Expr
    claim: Expr


class Pairing:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self._meanings: dict[str, Value] = {}

    def pairs(self, number: int, statement: Statement) -> Iterator[Pair]:
        left, *claims = self._oriented(statement.members)
        derived = self._vocabulary.derived
        if left == Name(OWN + "chi"):
            self._meanings[OWN + "lambda"] = derived.free_rate
        for link, member in enumerate(claims):
            target, claimed = self._without_populations(left, member)
            claim = _as_grid(self._value(claimed))
            if target == Name(OWN + "M") and claim.shape == derived.shape:
                target = Name(MATRIX)
            if target == Name(MATRIX) and derived.shape is None:
                derived.derivations.spec.environment(None)  # which asks for one
            truth = _as_grid(self._value(target))
            if 1 in claim.shape and claim.shape[::-1] == truth.shape:
                claim = claim.transpose()
            if claim.shape != truth.shape or truth.rows * truth.columns > _MOST_CELLS:
                raise ReadError(self._misfit(target, statement, claim, truth))
            for i, j in ((i, j) for i in range(truth.rows) for j in range(truth.columns)):
                yield Pair(
                    (number, link),
                    *self._place(target, statement, truth, i, j),
                    truth[i, j],
                    claim[i, j],
                )

    def _oriented(self, members: list[Expr]) -> list[Expr]:
        """What is claimed comes after what it is claimed of."""
        if len(members) == 1:
            return [Name(MATRIX), *members]
        first, last = members[0], members[-1]
        if first == tree.call("log", Name(OWN + "lambda_s")):
            return [Name(OWN + "log_lambda_s"), *members[1:]]
        return members[::-1] if tree.size(last) == 1 < tree.size(first) else members

    def _without_populations(self, left: Expr, right: Expr) -> tuple[Expr, Expr]:
        """y(n+1) = A y(n) claims that A is the reduced matrix."""
        if not (
            isinstance(right, Product)
            and all(n.startswith(OWN + "y") for n in tree.names(left, right.factors[-1]))
        ):
            return left, right
        derived = self._vocabulary.derived
        after, before = (_as_grid(self._value(each)) for each in (left, right.factors[-1]))
        if tree.names(left) and before == derived.variables and after == derived.next_variables:
            return Name(MATRIX), tree.multiply(*right.factors[:-1])
        return left, right

    def _place(
        self, target: Expr, statement: Statement, truth: Grid, i: int, j: int
    ) -> tuple[str, int, int, str]:
        if isinstance(target, Call) and is_matrix(target) and len(target.arguments) == truth.rows:
            target, truth = tree.children(target.arguments[i])[j], Grid.column([truth[i, j]])
            i = j = 0
        name = target.text.removeprefix(OWN) if isinstance(target, Name) else statement.left
        quantity = name
        if isinstance(target, Name) and target.text in self._vocabulary.entries:
            quantity, i, j = self._vocabulary.entries[target.text]
        elif truth.shape != (1, 1):
            name += f"[{i + 1}{f',{j + 1}' * (truth.columns > 1)}]"
        return "matrix" if quantity == "Mbar" else quantity, i, j, name

    def _misfit(self, target: Expr, statement: Statement, claim: Grid, truth: Grid) -> str:
        name = "the reduced matrix" if target == Name(MATRIX) else statement.left
        found = "a single formula" if claim.shape == (1, 1) else f"{claim.rows}×{claim.columns}"
        advice = "; say what it is, as in Mbar[1,2] = … or U = …" * (len(statement.members) == 1)
        return f"the claim is {found}, but {name} is {truth.rows}×{truth.columns}{advice}"

    def _value(self, expr: Expr) -> Value:
        """Carry out what involves matrices, and leave the rest as it was written."""
        if isinstance(expr, Name):
            value = self._meanings.get(expr.text) or self._vocabulary.value(expr.text)
        elif isinstance(expr, Call) and is_matrix(expr):
            value = Grid.from_rows(
                [[self._scalar(cell) for cell in tree.children(row)] for row in expr.arguments]
            )
        else:
            value = _combine(expr, [self._value(part) for part in tree.children(expr)])
        return value[0, 0] if isinstance(value, Grid) and value.shape == (1, 1) else value

    def _scalar(self, expr: Expr) -> Expr:
        value = self._value(expr)
        if isinstance(value, Grid):
            raise ReadError("an entry of a matrix is itself a matrix")
        return value


def _combine(expr: Expr, parts: list[Value]) -> Value:
    grids = [part for part in parts if isinstance(part, Grid)]
    if isinstance(expr, Call) and expr.function == "transpose":
        return grids[0].transpose() if grids else parts[0]
    if not grids:
        return tree.rebuild(expr, [part for part in parts if not isinstance(part, Grid)])
    first, last = grids[0], parts[-1]
    if isinstance(expr, Product):
        return reduce(_times, parts)
    if isinstance(expr, Negative):
        return first.map(tree.negate)
    if isinstance(expr, Quotient) and not isinstance(last, Grid):
        return first.map(lambda cell: Quotient(cell, last))
    if isinstance(expr, Power) and last == Name("T"):
        return first.transpose()
    if (
        isinstance(expr, Sum)
        and len(grids) == len(parts)
        and len({grid.shape for grid in grids}) == 1
    ):
        places = {at for grid in grids for at in grid.cells}
        return Grid.of(*first.shape, ((at, tree.add(grid[at] for grid in grids)) for at in places))
    raise ReadError("matrices can only be added, multiplied, scaled and transposed")


def _times(left: Value, right: Value) -> Value:
    if not isinstance(left, Grid):
        return (
            right.map(lambda cell: tree.multiply(left, cell))
            if isinstance(right, Grid)
            else tree.multiply(left, right)
        )
    if not isinstance(right, Grid):
        return left.map(lambda cell: tree.multiply(cell, right))
    if left.columns != right.rows:
        raise ReadError(
            f"a {left.rows}×{left.columns} matrix cannot take a {right.rows}×{right.columns} one"
        )
    product = left @ right
    return product[0, 0] if product.shape == (1, 1) else product


def _as_grid(value: Value) -> Grid:
    return value if isinstance(value, Grid) else Grid(1, 1, {(0, 0): value})
