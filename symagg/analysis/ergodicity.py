"""Whether the population's structure forgets its past, decided on patterns of zeros.

The definitions are those of Blasco et al. (§4, §6) and Sanz & Bravo de la Parra (2001, §4): the
products of allowable matrices are weakly ergodic if they tend to positive matrices of rank one.
"""

import math
from dataclasses import dataclass
from functools import reduce
from graphlib import CycleError, TopologicalSorter
from operator import or_

import numpy as np

from symagg.algebra.arithmetic import Array
from symagg.algebra.graph import classes_of
from symagg.analysis.system import Blocks

YES, NO, UNDECIDED = "yes", "no", "not decided"
_MOST_SUPPORTS = 30_000
_MOST_BIRKHOFF_WORK = 3e7

Node = tuple[int, int]  # an environment, and the set of variables that are not 0, as bits


@dataclass(frozen=True)
class Finding:
    """`verdict` is "yes", "no" or "not decided". `witness` is a pattern or a sequence."""

    verdict: str
    reason: str
    witness: object = None

    def __str__(self) -> str:
        return f"{self.verdict}: {self.reason}"


@dataclass(frozen=True)
class Ergodicity:
    """Over any `horizon` steps, Hilbert's distance between two structures shrinks by `birkhoff`."""

    weak: Finding
    strong: Finding
    ergodic_set: Finding
    full_model: Finding
    horizon: int | None
    birkhoff: float | None


def ergodicity(
    blocks: Blocks, names: list[str], kind: str, row_allowable: bool, valued: bool
) -> Ergodicity:
    """`kind` is that of the chain, or "varying". Unless `valued`, `blocks` are patterns only."""
    patterns = {at: matrix > 0 for at, matrix in blocks.items()}
    allowable = all(each.any(axis=0).all() and each.any(axis=1).all() for each in patterns.values())
    common = _combined(patterns, np.logical_and)
    condition_e = common is not None and is_primitive(common)
    ergodic_set, horizon = _ergodic_set(patterns, names, condition_e)
    if not allowable:
        weak = Finding(
            UNDECIDED,
            "the reduced matrix has a row or a column of zeros, so the theorems do not apply",
        )
    elif condition_e and common is not None:
        same = all((each == common).all() for each in patterns.values())
        reason = (
            "the pattern of the reduced matrix is primitive"
            if same
            else "the entries that all reduced matrices have form a primitive pattern (condition E)"
        )
        weak = Finding(YES, reason, common.astype(int).tolist())
    else:
        weak = _beyond_condition_e(patterns, kind, ergodic_set, names)
    if weak.verdict == YES and not row_allowable:
        full = Finding(
            UNDECIDED, "the slow matrix has a row of zeros, so the result does not carry over"
        )
    elif weak.verdict == YES:
        full = Finding(YES, "for large k, since the slow matrix has no row of zeros")
    else:
        full = Finding(weak.verdict if row_allowable else UNDECIDED, "as for the reduced model")
    coefficient = _worst_coefficient(blocks, horizon) if horizon and valued else None
    return Ergodicity(
        weak, _strong(weak, kind, patterns, names), ergodic_set, full, horizon, coefficient
    )


def is_primitive(pattern: Array) -> bool:
    classes = classes_of(pattern)
    return len(classes) == 1 and classes[0].period == 1


def birkhoff(matrix: Array) -> float:
    """Birkhoff's contraction coefficient of a positive matrix."""
    logs = np.log(matrix)
    gaps = logs[:, :, None] - logs[:, None, :]
    return math.tanh(float((gaps.max(axis=0) - gaps.min(axis=0)).max()) / 4)


def _combined(patterns: Blocks, operation: np.ufunc) -> Array | None:
    (shape, *others) = {each.shape for each in patterns.values()}
    return None if others or shape[0] != shape[1] else operation.reduce(list(patterns.values()))


def _beyond_condition_e(
    patterns: Blocks, kind: str, ergodic_set: Finding, names: list[str]
) -> Finding:
    if kind in ("constant", "varying", "cycle"):
        order = [patterns[(b + 1) % len(names), b] for b in range(len(names))]
        product = reduce(lambda before, step: step.astype(int) @ before.astype(int) > 0, order)
        what = "the pattern of the " + (
            "product over the cycle" if kind == "cycle" else "reduced matrix"
        )
        verdict = YES if is_primitive(product) else NO
        return Finding(
            verdict, f"{what} is {'not ' * (verdict == NO)}primitive", product.astype(int).tolist()
        )
    if ergodic_set.verdict == YES:
        return ergodic_set
    union = _combined(patterns, np.logical_or)
    if union is not None and not is_primitive(union):
        return Finding(
            NO,
            "even all entries of all reduced matrices together form no primitive pattern",
            union.astype(int).tolist(),
        )
    return Finding(
        UNDECIDED,
        "condition E fails and the set is not known to be ergodic; both are only sufficient",
        ergodic_set.witness,
    )


def _strong(weak: Finding, kind: str, patterns: Blocks, names: list[str]) -> Finding:
    if kind == "constant" or weak.verdict == NO:
        return weak
    if all(each.shape == (1, 1) for each in patterns.values()):
        return Finding(weak.verdict, "there is one variable, so its structure cannot change")
    if kind == "varying":
        return Finding(
            weak.verdict, f"if the parameters settle at these values; {weak.reason}", weak.witness
        )
    limits = [names[a] for (a, b), each in patterns.items() if a == b and is_primitive(each)]
    settling = f"; it holds if the environment settles in {' or '.join(limits)}" * bool(limits)
    return Finding(
        UNDECIDED, f"the structure need not settle while the environment changes{settling}", limits
    )


def _ergodic_set(
    patterns: Blocks, names: list[str], condition_e: bool
) -> tuple[Finding, int | None]:
    """Follow the variables that one individual's descendants reach, under every sequence."""
    sizes = {b: each.shape[1] for (_, b), each in patterns.items()}
    onward: dict[int, list[tuple[int, list[int]]]] = {b: [] for b in sizes}
    for (a, b), each in patterns.items():
        onward[b].append(
            (a, [sum(1 << int(i) for i in np.flatnonzero(column)) for column in each.T])
        )
    pending = [(b, 1 << i) for b, size in sizes.items() for i in range(size)]
    graph: dict[Node, list[Node]] = {}
    while pending:
        if len(graph) > _MOST_SUPPORTS:
            found = (
                Finding(YES, "condition E holds")
                if condition_e
                else Finding(UNDECIDED, "there are too many patterns to follow")
            )
            return found, None
        if (node := pending.pop()) not in graph:
            members = [i for i in range(sizes[node[0]]) if node[1] >> i & 1]
            reached = (
                (a, reduce(or_, (columns[i] for i in members), 0)) for a, columns in onward[node[0]]
            )
            graph[node] = [(a, support) for a, support in reached if support != (1 << sizes[a]) - 1]
            pending += graph[node]
    try:
        steps: dict[Node, int] = {}
        for node in TopologicalSorter(graph).static_order():
            steps[node] = 1 + max((steps[later] for later in graph[node]), default=0)
    except CycleError as error:
        word = _shortest_repeat([names[environment] for environment, _ in error.args[1][:0:-1]])
        under = f" while {', '.join(word)} repeats" * (len(names) > 1)
        return Finding(NO, f"no product is ever positive{under}", word), None
    horizon = max(steps.values())
    # A zero row keeps the last step of any product from being positive.
    if not all(each.any(axis=1).all() for each in patterns.values()):
        return Finding(NO, "a reduced matrix has a row of zeros"), None
    return Finding(
        YES, f"every product of {horizon} successive reduced matrices is positive", horizon
    ), horizon


def _shortest_repeat(word: list[str]) -> list[str]:
    return next(word[:n] for n in range(1, len(word) + 1) if word == word[:n] * (len(word) // n))


def _worst_coefficient(blocks: Blocks, horizon: int) -> float | None:
    size = max(max(each.shape) for each in blocks.values())
    products = [(a, matrix) for (a, _), matrix in blocks.items()]
    for _ in range(horizon - 1):
        products = [
            (a, step @ m / m.max())
            for at, m in products
            for (a, b), step in blocks.items()
            if b == at
        ]
        if len(products) * max(size, 10) ** 3 > _MOST_BIRKHOFF_WORK:
            return None
    return max(birkhoff(m) if m.all() else 1.0 for _, m in products)
