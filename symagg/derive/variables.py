"""The global variables y = U x, as formulas in the states."""

from dataclasses import dataclass

from symagg.algebra import tree
from symagg.algebra.grid import Grid
from symagg.algebra.tree import Expr
from symagg.derive.derivation import Derivation
from symagg.derive.steps import Mark, Steps
from symagg.errors import listing


@dataclass(frozen=True)
class Variable:
    group: int
    states: range  # of its group, in the full model
    description: str


def describe_variables(derivation: Derivation) -> list[Variable]:
    variables, start = [], 0
    now = derivation.now
    for index, (group, structure) in enumerate(
        zip(derivation.spec.groups, now.structures, strict=True)
    ):
        states, start = range(start, start + len(group.states)), start + len(group.states)
        for each in structure.dominant:
            for phase in range(each.period):
                members = [s for s in each.states if each.phases[s] == phase]
                detail = listing(
                    group.states[s] for s in ([phase] if structure.is_one_cycle else members)
                )
                if now.basis == "jordan" and each.period > 1 and not structure.is_one_cycle:
                    detail = f"mode {phase + 1} of the class of {group.states[each.states[0]]}"
                alone = len(structure.dominant) == each.period == 1
                variables.append(Variable(index, states, group.name + f" ({detail})" * (not alone)))
    return variables


def add_states(steps: Steps, derivation: Derivation) -> list[Expr]:
    """Make each x^{ij}, state j of group i, an input of `steps`."""
    groups = enumerate(derivation.spec.groups, start=1)
    marks = (Mark("x", "", f"{i},{j + 1}") for i, group in groups for j in range(len(group.states)))
    return [steps.unknown(mark) for mark in marks]


def global_variables(derivation: Derivation, states: list[Expr]) -> Grid:
    rows = derivation.U.by_row()
    return Grid.column(
        tree.add(tree.multiply(u, states[j]) for j, u in row.items()) for row in rows
    )
