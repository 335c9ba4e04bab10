"""Tells which points are admissible, and why one is not."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from symagg.algebra import tree
from symagg.algebra.arithmetic import Array, to_float
from symagg.algebra.graph import find_classes
from symagg.algebra.printing import plain
from symagg.algebra.tree import Expr
from symagg.derive.evaluate import Evaluation
from symagg.derive.steps import VALUE, Condition, Pattern, Steps
from symagg.errors import InadmissibleError, listing, shorten

CONSTRAINT_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Faults:
    mask: Array  # of the points that are not admissible
    message: str  # about the first of them


def find_faults(
    evaluation: Evaluation,
    count: int,
    conditions: Sequence[Condition],
    patterns: Sequence[Pattern],
) -> Faults | None:
    """Judge the `count` points of `evaluation`."""
    mask, first, message = np.zeros(count, dtype=bool), count, ""
    for broken, explain in _breaches(evaluation, count, conditions, patterns):
        mask |= broken
        if (index := int(broken.argmax())) < first:
            first, message = index, explain(index)
    return Faults(mask, message) if first < count else None


def holds(condition: Condition, value: Any) -> Any:
    above = value > condition.low if condition.strict else value >= condition.low
    return above & (value <= condition.high) & np.isfinite(value)


def agreement(steps: Steps, name: str, given: Expr) -> Condition:
    """That a value given for a fixed parameter is the one that its constraint gives."""
    gap = tree.subtract(given, tree.Name(name))
    scale = tree.call("sqrt", tree.add([tree.ONE, tree.multiply(given, given)]))
    formula = shorten(plain(steps.formulas()[name]))
    message = (
        f"the value of {name} breaks its constraint, {name} = {formula}; leave it out or mend it"
    )
    return Condition(tree.divide(gap, scale), message, -CONSTRAINT_TOLERANCE, CONSTRAINT_TOLERANCE)


def default_values(steps: Steps) -> dict[str, Fraction]:
    """The inputs that have values in the model."""
    values = {n: each.default for n, each in steps.inputs.items() if each.default is not None}
    inherited = {n: each.fallback for n, each in steps.inputs.items() if each.fallback in values}
    return values | {name: values[str(source)] for name, source in inherited.items()}


def default_point(steps: Steps) -> dict[str, float]:
    return {name: to_float(value) for name, value in default_values(steps).items()}


def require_admissible_defaults(steps: Steps) -> None:
    """Check the model's own values, as far as it has any."""
    point = default_point(steps)
    conditions, patterns = steps.checks(point)
    for name in steps.fixed:
        given = steps.parameter(name)
        if given and given.default is not None and name in steps.computable(point):
            conditions.append(agreement(steps, name, tree.number(given.default)))
    evaluation = Evaluation(steps, {name: np.float64(value) for name, value in point.items()})
    faults = find_faults(evaluation, 1, conditions, patterns)
    if faults:
        raise InadmissibleError(f"at the model's values, {faults.message}")


def _breaches(
    evaluation: Evaluation, count: int, conditions: Sequence[Condition], patterns: Sequence[Pattern]
) -> Iterator[tuple[Array, Any]]:
    """Each condition that fails somewhere: where, and a function that explains it at one point."""
    values = evaluation.compute(condition.expr for condition in conditions)
    undefined = []
    for condition, value in zip(conditions, values, strict=True):
        if not (fine := holds(condition, value)).all():
            column = np.broadcast_to(value, count)
            breach = np.broadcast_to(~fine, count), partial(_explain, evaluation, condition, column)
            # A condition on later steps often fails only because of a zero that a pattern names.
            if isinstance(condition.expr, tree.Name) or np.isfinite(value).all():
                yield breach
            else:
                undefined.append(breach)
    for pattern in patterns:
        yield from _pattern_breaches(evaluation, count, pattern)
    yield from undefined


def _explain(evaluation: Evaluation, condition: Condition, column: Array, index: int) -> str:
    value = float(column[index])
    subject, mark, _ = condition.message.partition(VALUE)
    is_input = (
        isinstance(condition.expr, tree.Name) and condition.expr.text in evaluation.steps.inputs
    )
    if not math.isfinite(value) and mark:
        cause = (
            "is not a finite number"
            if is_input
            else "is undefined: a denominator is zero, or it overflows"
        )
        return f"{subject}{value} {cause}"
    message = condition.message.replace(VALUE, f"{value:.6g}")
    if is_input:
        return message
    return message + quote_point(evaluation, [condition.expr], index)


def quote_point(evaluation: Evaluation, exprs: Sequence[Expr], index: int) -> str:
    """The values of the inputs behind `exprs`, in brackets."""
    leaves, _ = evaluation.steps.needed(exprs)
    shown = [f"{name} = {_at(evaluation.values, name, index):.6g}" for name in leaves]
    return f" ({listing(shown)})" if shown else ""


def _at(values: Mapping[str, Any], name: str, index: int) -> float:
    value = values[name]
    return float(value[index] if np.ndim(value) else value)


def _pattern_breaches(
    evaluation: Evaluation, count: int, pattern: Pattern
) -> Iterator[tuple[Array, Any]]:
    cells = pattern.cells.cells
    values = evaluation.compute(cells.values())
    floors = map(evaluation.steps.floor, cells.values())
    zero = [np.broadcast_to(v <= floor, count) for v, floor in zip(values, floors, strict=True)]
    vanishing = {at: where for at, where in zip(cells, zero, strict=True) if where.any()}
    if not vanishing:
        return
    kinds, kind_of = np.unique(np.array(list(vanishing.values())).T, axis=0, return_inverse=True)
    period = find_classes(pattern.cells.rows, cells)[0].period
    for number, kind in enumerate(kinds):
        lost = [at for at, is_zero in zip(vanishing, kind, strict=True) if is_zero]
        classes = find_classes(pattern.cells.rows, cells.keys() - lost)
        if len(classes) > 1 or classes[0].period != period:
            change = "its classes of states" if len(classes) > 1 else "its period"
            zeros = listing((f"{shorten(plain(cells[at]), 30)} = 0" for at in lost), 4)
            message = (
                f"{pattern.place}: {zeros} changes {change}, so the formulas do not hold or have a "
                "zero denominator; write 0 in the matrix itself to derive that case"
            )
            yield kind_of.reshape(-1) == number, lambda _, message=message: message
