"""A matrix of formulas as it will be shown."""

from dataclasses import dataclass, field, replace

from symagg.algebra import tree
from symagg.algebra.arithmetic import Array
from symagg.algebra.grid import Grid
from symagg.algebra.tree import Expr, Name
from symagg.derive.evaluate import Evaluation
from symagg.derive.quantity import Quantity
from symagg.derive.steps import Root, Step, Steps


@dataclass(frozen=True)
class Written:
    """`grid`, with the definitions of the names in it. Each definition follows those it uses."""

    grid: Grid
    form: str
    definitions: dict[str, Step] = field(default_factory=dict)
    roots: dict[str, Expr] = field(default_factory=dict)  # each is the largest zero of its formula
    note: str = ""

    @property
    def formulas(self) -> dict[str, Expr]:
        return {
            n: s.formula for n, s in self.definitions.items() if not isinstance(s.formula, Root)
        }

    def of(self, quantity: Quantity) -> "Written":
        return replace(self, grid=quantity.shaped(self.grid))

    @property
    def is_root(self) -> bool:
        """Whether this is a named root and no more, so that its equation says it all."""
        cell = self.grid[0, 0]
        return self.grid.shape == (1, 1) and cell == Name(next(reversed(self.roots), ""))

    def numbers(self, evaluation: Evaluation, count: int) -> Array:
        """The value of exactly what is written, for the cross-check."""
        formulas = self.formulas
        used = tree.names(*self.grid.cells.values(), *formulas.values())
        leaves = [name for name in used if name not in formulas]
        values = dict(zip(leaves, evaluation.compute(map(Name, leaves)), strict=True))
        definitions = {name: self.definitions[name] for name in formulas}
        return type(evaluation)(Steps(definitions=definitions), values).matrix(self.grid, (count,))
