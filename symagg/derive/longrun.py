"""What the reduced model does in the long run, as formulas where there are any."""

from functools import cached_property

import numpy as np

from symagg.algebra import tree
from symagg.algebra.graph import find_classes
from symagg.algebra.grid import Grid
from symagg.algebra.tree import Expr, Name
from symagg.derive.admissible import default_point
from symagg.derive.anchors import weighty_state
from symagg.derive.closed import characteristic_coefficients
from symagg.derive.derivation import Case, Derivations
from symagg.derive.derivatives import Differentiator
from symagg.derive.elimination import eliminate
from symagg.derive.evaluate import Evaluation
from symagg.derive.quantity import Quantity
from symagg.derive.steps import LATER, Mark, Steps
from symagg.derive.vectors import define_root
from symagg.errors import ModelError, SymaggError, listing, unknown

_LEAST_SHARE = 1e-6  # in l·r, for the first variable to be the anchor


class LongRun:
    """The dominant eigenvalue λ of one reduced matrix, and what follows from it.

    In a cycle of environments the matrix is the product over the cycle.
    """

    def __init__(self, derivations: Derivations, case: Case, steps: Steps | None = None) -> None:
        """`steps`, if given, is a copy of the derivation's to which these are added."""
        spec = derivations.spec
        in_cycle = spec.process is not None and spec.process.kind == "cycle"
        if in_cycle and case.environment is None:
            _require_cyclic_basis(derivations)
            product = cycle_product(derivations, case, steps)
            self.steps, matrix, letter = product.steps, product.grid, "h"
        else:
            require_one_matrix(derivations, case, "λ")
            derivation = derivations.derive(case)
            # With the parameters held still, U at the next step is U.
            matrix = derivation.now.reduce(derivation.U, derivation.count)
            self.steps = steps or derivation.steps.copy()
            letter = "m" if derivation.U_next == derivation.U else "h"  # then it is not M̄ itself
        self.matrix = name_entries(self.steps, matrix, letter)

    @cached_property
    def growth_rate(self) -> Quantity:
        rate = self._rate
        formula = self.steps.formulas().get(rate.text, rate)
        return Quantity("growth_rate", "lambda", self.steps, Grid.column([formula]), is_scalar=True)

    @cached_property
    def characteristic_polynomial(self) -> Quantity:
        """det(λI − M̄), in a λ that is free."""
        steps = self.steps.copy()
        root = define_root(steps, self.matrix, Mark("lambda")).text
        entries = [n for n in tree.names(*self.matrix.cells.values()) if n in steps.definitions]
        grid = Grid.column(characteristic_coefficients(steps, root, keep=entries))
        del steps.definitions[root]
        return Quantity(
            "characteristic", "chi", steps, grid, True, variable=steps.unknown(Mark("lambda"))
        )

    @cached_property
    def stable_structure(self) -> Quantity:
        """r, with Σr = 1."""
        right, _ = self._vectors
        total = self.steps.share(tree.add(right))
        return Quantity(
            "structure", "r", self.steps, Grid.column(tree.divide(x, total) for x in right)
        )

    @cached_property
    def reproductive_value(self) -> Quantity:
        """l, with l·r = 1."""
        right, left = self._vectors
        scale = self.steps.share(
            tree.divide(tree.add(right), tree.add(map(tree.multiply, left, right)))
        )
        return Quantity(
            "value", "l", self.steps, Grid.column(tree.multiply(scale, x) for x in left)
        )

    def sensitivity(self, parameter: str, relative: bool = False) -> Quantity:
        """∂λ/∂θ, or the elasticity θ/λ·∂λ/∂θ, with the constraints kept."""
        free = [n for n, each in self.steps.inputs.items() if each.parameter and each.time != LATER]
        if parameter not in free:
            raise SymaggError(unknown("free parameter", parameter, free))
        if self.matrix.rows > 2:
            self._require_irreducible()
        slope = Differentiator(self.steps).by_inputs(self._rate).get(parameter, tree.ZERO)
        if relative:
            slope = tree.divide(tree.multiply(Name(parameter), slope), self._rate)
        kind = "elasticity" if relative else "sensitivity"
        return Quantity(
            kind, f"{kind}_{parameter}", self.steps, Grid.column([slope]), True, parameter
        )

    @cached_property
    def _rate(self) -> Name:
        return define_dominant_eigenvalue(self.steps, self.matrix, Mark("lambda"))

    @cached_property
    def _vectors(self) -> tuple[list[Expr], list[Expr]]:
        self._require_irreducible()
        anchor = self._anchor()
        order = sorted(range(self.matrix.rows), key=lambda variable: variable != anchor)
        matrix = self.matrix.select(order, order)
        right, left = (eliminate(self.steps, m, self._rate) for m in (matrix, matrix.transpose()))
        places = [order.index(variable) for variable in range(len(order))]
        return [right.vector[at] for at in places], [left.vector[at] for at in places]

    def _anchor(self) -> int:
        """A variable that matters at the model's values, so that the formulas are not 0/0 there."""
        point = default_point(self.steps)
        counts = {name: 1 for name, each in self.steps.inputs.items() if each.is_count}
        values = {name: np.float64(value) for name, value in (counts | point).items()}
        if not values.keys() >= set(self.steps.needed(self.matrix.cells.values())[0]):
            return 0
        numbers = np.nan_to_num(Evaluation(self.steps, values).matrix(self.matrix), posinf=0)
        return weighty_state(numbers, _LEAST_SHARE)

    def _require_irreducible(self) -> None:
        if len(find_classes(self.matrix.rows, self.matrix.cells)) > 1:
            raise ModelError("the reduced matrix is reducible, so this has no single formula")


def cycle_product(derivations: Derivations, case: Case, steps: Steps | None = None) -> Quantity:
    """M̄ over one turn of the cycle, from its first environment back to it."""
    process = derivations.spec.process
    if process is None or process.kind != "cycle":
        raise ModelError("the model has no `cycle` in its [environment_process]")
    derivations.require_residue(case)
    steps, count, time_slices = derivations.in_each_environment(case, steps)
    product = None
    for now, later in zip(
        process.sequence, (*process.sequence[1:], process.sequence[0]), strict=True
    ):
        matrix = time_slices[now].reduce(time_slices[later].U, count).map(steps.share)
        product = matrix if product is None else (matrix @ product).map(steps.share)
    assert product is not None
    return Quantity("product", "product", steps, product)


def require_one_matrix(derivations: Derivations, case: Case, subject: str) -> None:
    """`case` must settle on one non-negative matrix, for `subject` to be defined."""
    derivations.require_residue(case)
    names = derivations.spec.environment_names
    if names and case.environment is None:
        raise SymaggError(f"{subject} belongs to one environment; choose {listing(names)}")
    if case.next_environment:
        raise SymaggError(f"{subject} belongs to one environment, not to a pair")
    _require_cyclic_basis(derivations)


def _require_cyclic_basis(derivations: Derivations) -> None:
    if derivations.basis != "cyclic" and derivations.period > 1:
        raise SymaggError("the long run is derived in the cyclic basis, which is not negative")


def define_dominant_eigenvalue(steps: Steps, matrix: Grid, mark: Mark) -> Name:
    """In radicals for up to two variables. Cubic ones give NaN in real arithmetic."""
    if matrix.rows > 2:
        return define_root(steps, matrix, mark)
    if matrix.rows == 1:
        return steps.define(matrix[0, 0], mark)
    (a, b), (c, d) = matrix.to_rows()
    gap = tree.add([a, d]) if tree.is_zero(a) or tree.is_zero(d) else tree.subtract(a, d)
    square = tree.ZERO if tree.is_zero(gap) else tree.power(gap, tree.number(2))
    root = tree.call("sqrt", tree.add([square, tree.multiply(tree.number(4), b, c)]))
    return steps.define(tree.divide(tree.add([a, d, root]), tree.number(2)), mark)


def name_entries(steps: Steps, matrix: Grid, letter: str) -> Grid:
    """`matrix` with a step for each entry that is not a number."""
    cells = dict(matrix.cells)
    for (i, j), cell in matrix.cells.items():
        if not isinstance(cell, tree.Number):
            cells[i, j] = steps.define(cell, Mark(letter, f"{i + 1},{j + 1}"))
    return Grid(*matrix.shape, cells)
