"""The equilibria of the reduced model in closed form, for general values of the parameters.

Each face of the orthant is solved by itself. If a sum of the totals is conserved, its value is a
further input, N.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from symagg import progress
from symagg.algebra import tree
from symagg.algebra.grid import Grid
from symagg.algebra.orthant import faces, vanishing_sums, weighted_sum
from symagg.algebra.positive_solutions import Branch, positive_solutions
from symagg.algebra.printing import plain
from symagg.algebra.signs import Constants, SignedField
from symagg.algebra.tree import Expr, Name
from symagg.derive.closed import closed_forms
from symagg.derive.equations import ReducedEquations
from symagg.derive.quantity import Quantity
from symagg.derive.steps import Mark
from symagg.errors import ModelError, TooLargeError, listing

_MOST_TERMS = 300  # in the equations. Past this they are solved in u and v.
_LONGEST_FORMULA = 600  # names and numbers
_MOST_FACES = 64


@dataclass(frozen=True)
class ClosedEquilibrium:
    """A formula for each total. It may use those that are `radicals`, and those that are `free`."""

    present: tuple[str, ...]
    formulas: dict[str, Expr]
    radicals: dict[str, Expr]
    free: tuple[str, ...]  # along a continuum
    conditions: tuple[Expr, ...]  # it exists where all are positive

    @property
    def explicit(self) -> dict[str, Expr]:
        """With each radical written out."""
        return {name: tree.substitute(x, self.radicals) for name, x in self.formulas.items()}


class ClosedEquilibria:
    """Adds to the steps of `equations`. Raises TooLargeError if those have no closed form."""

    def __init__(self, equations: ReducedEquations) -> None:
        self.equations, self.steps, self.totals = equations, equations.steps, equations.totals
        changes = self._changes()
        self.conserved: dict[str, list[Fraction]] = {}
        sums = vanishing_sums(changes)
        for number, weights in enumerate(sums, start=1):
            level = self.steps.unknown(Mark("N", str(number) if len(sums) > 1 else ""))
            self.conserved[level.text] = weights
            changes.append(tree.subtract(weighted_sum(weights, self.totals), level))
        constants = Constants(positive=self._positive(changes), are_general=True)
        self.found: list[ClosedEquilibrium] = []
        self.unsolved: list[tuple[str, ...]] = []  # the totals present in others that may exist
        own = [each for each in faces(changes, self.totals, constants) if each.equations]
        if len(own) > _MOST_FACES:
            raise TooLargeError(f"there are over {_MOST_FACES} sets of totals that may coexist")
        for face in progress.counting("solving in closed form", own):
            for branch in positive_solutions(Branch(face.present, face.equations or (), constants)):
                self._add(face.present, branch)
        self.found.sort(key=lambda each: face_order(self.totals, each.present))

    @cached_property
    def quantity(self) -> Quantity:
        """One row for each equilibrium, and one column for each total."""
        if not self.found:
            reason = (
                "no equilibrium has a closed form" if self.unsolved else "it has no equilibrium"
            )
            raise ModelError(f"for general parameters {reason}; `analyze` works at their values")
        rows = [[each.explicit[name] for name in self.totals] for each in self.found]
        notes = ["These are all, for general values of the parameters."]
        if self.unsolved:
            places = "; ".join(listing(each) for each in dict.fromkeys(self.unsolved))
            notes = [
                f"There may be others, for which no closed form was found (present: {places}). "
                "`analyze` finds them at given values."
            ]
        grid = Grid.from_rows(rows)
        return Quantity("equilibria", "equilibria", self.steps, grid, notes=(*self.notes, *notes))

    @property
    def notes(self) -> list[str]:
        return [
            f"{name} = {plain(weighted_sum(weights, self.totals))} is conserved."
            for name, weights in self.conserved.items()
        ]

    def _changes(self) -> list[Expr]:
        steps, column = self.steps, self.equations.column
        changes = changes_of(column, self.totals, self.equations.spec.is_continuous)
        try:
            return closed_forms(steps, changes, terms=_MOST_TERMS)
        except TooLargeError:
            constant = steps.computable(steps.inputs.keys() - self.totals)
            named = [n for n, step in steps.definitions.items() if not step.is_intermediate]
            return closed_forms(steps, changes, constant.intersection(named), 10 * _MOST_TERMS)

    def _positive(self, changes: list[Expr]) -> frozenset[str]:
        def is_positive(name: str) -> bool:
            if name in self.conserved:
                return min(self.conserved[name]) >= 0
            given = self.steps.parameter(name)
            return given is None or given.range[0] >= 0  # the others are parts of u and v

        return frozenset(filter(is_positive, tree.names(*changes)))

    def _add(self, present: tuple[str, ...], branch: Branch) -> None:
        size = tree.size(*branch.solved.values(), *branch.radicals.values())
        if branch.obstacle or size > _LONGEST_FORMULA:
            self.unsolved.append(present)
            return
        conditions = _simplest([*branch.conditions, *branch.solved.values()], branch)
        if conditions is not None:
            own = branch.solved | {name: Name(name) for name in branch.unknowns}
            formulas = {name: own.get(name, tree.ZERO) for name in self.totals}
            self.found.append(
                ClosedEquilibrium(present, formulas, branch.radicals, branch.unknowns, conditions)
            )


def changes_of(column: Grid, totals: Sequence[str], is_continuous: bool) -> list[Expr]:
    """What is 0 at an equilibrium."""
    if is_continuous:
        return [column[i, 0] for i in range(column.rows)]
    return [tree.subtract(column[i, 0], Name(name)) for i, name in enumerate(totals)]


def face_order(totals: Sequence[str], present: Sequence[str]) -> tuple[int, list[int]]:
    return len(present), list(map(totals.index, present))


def _simplest(conditions: list[Expr], branch: Branch) -> tuple[Expr, ...] | None:
    """Without the factors whose sign is known. None if they cannot all be positive."""
    signed = SignedField(conditions, branch.unknowns, branch.constants)
    known: list[tuple[Any, int]] = []

    def undecided(expr: Expr) -> tuple[int, list[Any]]:
        value = signed.value(expr)
        sign, rest = 1 if value.coefficient > 0 else -1, []
        for factor in (factor for factor, power in signed.factors(value) if power % 2):
            own = signed.sign(factor) or next((s for f, s in known if f == factor), 0)
            if own:
                sign *= own
            else:
                rest.append(factor)
        return sign, rest

    def in_turn(pending: list[Expr]) -> Iterator[tuple[int, list[Any]]]:
        while pending:
            pending.sort(key=lambda each: len(undecided(each)[1]))
            yield undecided(pending.pop(0))

    found = []
    for sign, factors in in_turn(list(conditions)):
        if not factors and sign < 0:
            return None
        if len(factors) == 1:
            known.append((factors[0], sign))
        if factors:
            values = [
                signed.field.number(Fraction(sign)),
                *map(signed.field.from_polynomial, factors),
            ]
            found.append(signed.spell(signed.field.product(values)))
    return tuple(dict.fromkeys(found))
