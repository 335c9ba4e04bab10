"""Decides what kind of block a group has: which classes of states last, and their spectral radius.

The radius is 1 only where that is proved. Otherwise it is a formula if the columns have a common
sum, and a named root if they do not.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from symagg.algebra import identity, tree
from symagg.algebra.arithmetic import FLOATS, is_nonzero, to_float
from symagg.algebra.grid import Grid
from symagg.algebra.printing import plain
from symagg.algebra.tree import Expr
from symagg.derive.elimination import all_pivots
from symagg.derive.graph import StateClass, find_classes
from symagg.derive.settling import settle
from symagg.derive.steps import Steps
from symagg.errors import ModelError, listing, shorten
from symagg.model.parts import Group
from symagg.model.spec import Spec
from symagg.model.sums import common_column_sum, misread_as_migration

_TIE = 1e-10  # radii this close in doubles are equal or cannot be told apart


@dataclass(frozen=True)
class Structure:
    matrix: Grid  # the block or its limit, without the entries that are identically 0
    classes: list[StateClass]
    dominant: list[StateClass]
    radius: Expr | None  # None for a named root
    conservative: bool  # whether every column sums to the radius
    interior: tuple[str, ...] = ()  # parameters that the limit needs strictly inside their range

    @property
    def stochastic(self) -> bool:
        return self.conservative and self.radius == tree.ONE

    @property
    def is_one_cycle(self) -> bool:
        """Whether the period is the size, so that there is nothing to reduce."""
        return self.dominant[0].period == self.matrix.rows

    def part(self, each: StateClass) -> Grid:
        return self.matrix.select(each.states, each.states)


def find_structure(spec: Spec, group: Group, values: Mapping[str, Fraction]) -> Structure:
    """`values` are used only to tell which class grows fastest, where the formulas do not."""
    changes = spec.fast_step in tree.names(*group.matrix.cells.values())
    limit, interior = settle(spec, group.matrix) if changes else (group.matrix, ())
    matrix = limit.map(lambda cell: tree.ZERO if identity.vanishes(cell, spec.solutions) else cell)
    classes = find_classes(matrix.rows, matrix.cells)
    if not any(each.period for each in classes):
        raise ModelError("no state leads back to itself, so P^k is 0 for large k")
    total = common_column_sum(matrix, spec.solutions)
    trusted = total == tree.ONE or group.as_written
    if not trusted and (doubt := misread_as_migration(matrix, spec.solutions)):
        raise ModelError(f"{doubt} (or as_written = true if it is meant as it stands)")
    if total is not None:
        closed = [each for each in classes if not each.downstream]
        structure = Structure(matrix, classes, closed, total, True, interior)
    else:
        dominant, radius = _Contest(spec, matrix, values).winners(classes, group)
        structure = Structure(matrix, classes, dominant, radius, False, interior)
    _require_separate(structure, group)
    _require_constraint_met(spec, structure, group)
    _require_known_combination(structure, group, changes)
    return structure


class _Contest:
    """Finds the classes whose spectral radius is the block's."""

    def __init__(self, spec: Spec, matrix: Grid, values: Mapping[str, Fraction]) -> None:
        self._spec = spec
        self._matrix = matrix
        free = [name for name in spec.parameters if name not in spec.solutions]
        self._unknown = {name for name in free if name not in values}
        self._point = {
            name: np.float64(
                to_float(values[name]) if name in values else identity.generic_value(name)
            )
            for name in self._free_names(matrix)
        }
        for name, solution in spec.solutions.items():
            if self._point.keys() >= set(tree.names(solution)):
                with np.errstate(all="ignore"):
                    self._point[name] = FLOATS.evaluate(solution, self._point)

    def winners(
        self, classes: list[StateClass], group: Group
    ) -> tuple[list[StateClass], Expr | None]:
        rivals = [each for each in classes if each.period]
        parts = [self._matrix.select(each.states, each.states) for each in rivals]
        radii = [self._radius(part) for part in parts]
        if len(rivals) == 1:
            return rivals, radii[0]
        sizes = [
            1.0 if radius == tree.ONE else self._size(part)
            for part, radius in zip(parts, radii, strict=True)
        ]
        leader, certain = self._leader(parts, radii, sizes)
        tied = [i for i, size in enumerate(sizes) if abs(size - sizes[leader]) <= _TIE * size]
        equal = [
            i for i in tied if self._same_radius(parts[i], parts[leader], radii[i], radii[leader])
        ]
        if (tied != equal and radii[leader] != tree.ONE) or (
            not certain and len(equal) < len(rivals)
        ):
            names = [f"({listing(group.states[s] for s in each.states)})" for each in rivals]
            raise ModelError(
                f"cannot tell which of the classes of states {listing(names)} grows fastest; "
                "give the parameters values at which one of them clearly does"
            )
        known = [radii[i] for i in equal if radii[i] is not None]
        return [rivals[i] for i in equal], known[0] if known else None

    def _leader(
        self, parts: list[Grid], radii: list[Expr | None], sizes: list[float]
    ) -> tuple[int, bool]:
        """The class that is taken to dominate, and whether there are grounds for that."""
        everyone = range(len(parts))
        valued = [i for i in everyone if not self._unknown.intersection(self._free_names(parts[i]))]
        units = [i for i in everyone if radii[i] == tree.ONE]
        for i in units:  # a constraint says what the author means the radius to be
            if self._spec.solutions.keys() & tree.names(*parts[i].cells.values()):
                return i, True
        if units or len(valued) == len(parts):
            best = max(valued + units, key=sizes.__getitem__)
            return (units[0] if units and sizes[best] <= 1 + _TIE else best), True
        cycles = [i for i in everyone if parts[i].rows > 1]
        return (cycles[0], True) if len(cycles) == 1 else (0, False)

    def _radius(self, part: Grid) -> Expr | None:
        total = common_column_sum(part, self._spec.solutions)
        if total is not None:
            return total
        steps, (*others, last) = _pivots(self._spec, part, tree.ONE)
        if not identity.vanishes(last, steps):
            return None
        # 1 is an eigenvalue. Where there are parameters, that it dominates is a stated condition.
        numeric = not tree.names(*part.cells.values())
        if numeric and not all(identity.at_generic_point(each, steps) > 0 for each in others):
            return None
        return tree.ONE

    def _same_radius(
        self, part: Grid, other: Grid, radius: Expr | None, others: Expr | None
    ) -> bool:
        if radius is not None and others is not None:
            return identity.vanishes(tree.subtract(radius, others), self._spec.solutions)
        if known := radius or others:
            definitions, pivots = _pivots(self._spec, other if radius else part, known)
            return identity.vanishes(pivots[-1], definitions)
        if part == other:
            return True
        steps = Steps(frozenset(self._spec.parameters))
        trial = tree.Name(steps.fresh("lambda"))
        first, second = (tree.multiply(*all_pivots(steps, each, trial)) for each in (part, other))
        return identity.vanishes(
            tree.subtract(first, second), self._spec.solutions | steps.formulas()
        )

    def _size(self, part: Grid) -> float:
        numbers = np.nan_to_num(FLOATS.matrix(part, self._point), posinf=0, neginf=0)
        return float(np.abs(np.linalg.eigvals(numbers)).max())

    def _free_names(self, part: Grid) -> set[str]:
        names = set(tree.names(*part.cells.values()))
        for name, solution in reversed(self._spec.solutions.items()):
            if name in names:
                names.update(tree.names(solution))
        return names - self._spec.solutions.keys()


def _pivots(spec: Spec, part: Grid, radius: Expr) -> tuple[dict[str, Expr], list[Expr]]:
    """The pivots of `radius`·I − `part`, with the definitions that they need."""
    steps = Steps(frozenset(spec.parameters))
    pivots = all_pivots(steps, part, radius)
    return spec.solutions | steps.formulas(), pivots


def _require_separate(structure: Structure, group: Group) -> None:
    for source in structure.dominant:
        for target in structure.dominant:
            if target.states[0] in source.downstream:
                feeder, fed = (listing(group.states[s] for s in c.states) for c in (source, target))
                raise ModelError(
                    f"the class of states ({feeder}) feeds the class ({fed}), and both have the "
                    "block's spectral radius, so P^k grows with k and has no limit"
                )


def _require_constraint_met(spec: Spec, structure: Structure, group: Group) -> None:
    """A constraint on a block is taken to mean that its radius is 1."""
    fixed = [
        name for name in tree.names(*structure.matrix.cells.values()) if name in spec.solutions
    ]
    if structure.radius == tree.ONE or group.as_written or not fixed:
        return
    steps = Steps(frozenset(spec.parameters))
    last = all_pivots(steps, structure.part(structure.dominant[0]), tree.ONE)[-1]
    wanted = identity.tidy(tree.subtract(tree.ONE, last), steps.formulas())
    shown = not steps.definitions.keys() & tree.names(wanted)
    refuted = is_nonzero(identity.at_generic_point(last, spec.solutions | steps.formulas()))
    raise ModelError(
        f"the constraint on {fixed[0]} {'does not' if refuted else 'cannot be proved to'} make 1 "
        f"an eigenvalue{f'; that needs {shorten(plain(wanted), 200)} = 1' * shown} "
        "(add as_written = true if the block is meant to grow or decline)"
    )


def _require_known_combination(structure: Structure, group: Group, changes: bool) -> None:
    periodic = any(each.period > 1 for each in structure.dominant)
    if group.survival and (periodic or not structure.stochastic):
        kind = "periodic" if structure.stochastic else "not column-stochastic"
        raise ModelError(
            f"survival at the fast scale needs an aperiodic stochastic block; this one is {kind}"
        )
    if changes and (periodic or len(structure.classes) > 1):
        raise ModelError(
            "a fast process that changes within the step needs a primitive limit, and this one's "
            f"is {'periodic' if periodic else 'reducible'}: the outcome depends on the early steps"
        )
