"""The plain data that a model is made of."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from symagg.algebra.grid import Grid
from symagg.algebra.tree import Expr


@dataclass(frozen=True)
class Parameter:
    name: str
    latex: str
    value: Fraction | None = None
    range: tuple[float, float] = (0.0, math.inf)
    description: str = ""


@dataclass(frozen=True, eq=False)
class Group:
    """One block of the fast process."""

    name: str
    states: tuple[str, ...]
    matrix: Grid
    survival: tuple[Expr, ...] | None = None
    as_written: bool = False
    labelled: bool = False  # whether the user named the states


@dataclass(frozen=True, eq=False)
class Environment:
    """The processes in force. A model without environments has one of these, with no name."""

    name: str | None
    groups: tuple[Group, ...]
    slow: Grid
    values: dict[str, Fraction] = field(default_factory=dict)

    @property
    def processes(self) -> tuple[int, int]:
        """Equal for two environments that differ only in their values."""
        return id(self.groups), id(self.slow)

    def formulas(self) -> Iterator[Expr]:
        for group in self.groups:
            yield from group.matrix.cells.values()
            yield from group.survival or ()
        yield from self.slow.cells.values()


@dataclass(frozen=True)
class Process:
    """How environments follow one another, as a Markov chain whose states are `sequence`.

    `transition[a][b]` is the probability of a after b. A cycle may name an environment twice.
    """

    kind: str  # "independent", "markov" or "cycle"
    sequence: tuple[str, ...]
    transition: tuple[tuple[Fraction, ...], ...]


@dataclass(frozen=True)
class Constraint:
    left: Expr
    right: Expr
