"""Whether two formulas are equal: refuted by a point, proved, or only found to agree."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import islice
from typing import Any

from flint import arb

from symagg.algebra import tree
from symagg.algebra.arithmetic import (
    BALLS,
    Array,
    Balls,
    high_precision,
    is_defined,
    is_nonzero,
    to_fraction,
)
from symagg.algebra.printing import plain
from symagg.algebra.tree import Expr, Name, Number
from symagg.derive.admissible import default_values
from symagg.derive.evaluate import ExactEvaluation
from symagg.derive.sampling import as_fractions, sample
from symagg.derive.steps import Steps
from symagg.errors import SymaggError, TooLargeError
from symagg.verify.judgement.proof import prove
from symagg.verify.report.verdict import AGREES, PROVED, REFUTED

_SIMPLE_POINTS = 8
_GENERIC_POINTS = 12
_POINTS_BEFORE_PROOF = 3
_DIGITS = 50


@dataclass(frozen=True)
class Judgement:
    verdict: str
    method: str
    counterexample: dict[str, Fraction] | None = None
    claimed: str | None = None
    right: str | None = None


class _Rounded(Balls):
    """Takes a decimal as everything that rounds to it, and as at least `least` of itself wide."""

    def __init__(self, least: float) -> None:
        self._least = least

    def evaluate(self, expr: Expr, values: Mapping[str, Any]) -> Any:
        if isinstance(expr, tree.Power):
            return self.power(
                self.evaluate(expr.base, values), BALLS.evaluate(expr.exponent, values)
            )
        decimals = sum(isinstance(node, Number) and bool(node.places) for node in tree.walk(expr))
        if not tree.names(expr) and (decimals > 1 or isinstance(expr, tree.Sum)):
            return BALLS.evaluate(expr, values)  # arithmetic on decimals is working, and is exact
        value = super().evaluate(expr, values)
        if not (isinstance(expr, Number) and expr.places):
            return value
        return arb(value) + arb(0, max(0.5 * 10.0**-expr.places, self._least * float(expr.value)))


class Judge:
    """Make it once `steps` holds all that the claims need: its points are drawn for those."""

    def __init__(self, steps: Steps, seed: int) -> None:
        self.steps = steps
        self._seed = seed
        self._points: list[ExactEvaluation] = []
        self._unseen = self._draw()

    def compare(self, truth: Expr, claim: Expr) -> Judgement:
        if refutation := self._refute(truth, claim, _POINTS_BEFORE_PROOF)[0]:
            return refutation
        try:
            if prove(self.steps, truth, claim):
                return Judgement(PROVED, "an exact identity")
            reason = "no exact proof was found, as happens with exp, log and roots"
        except TooLargeError:
            reason = "it is too large to prove"
        refutation, agreed = self._refute(truth, claim, None)
        if not (refutation or agreed):
            raise SymaggError("the claim cannot be evaluated precisely at any admissible point")
        points = f" at {agreed} seeded admissible points" * (agreed > 1)
        return refutation or Judgement(AGREES, f"to {_DIGITS} digits{points}; {reason}")

    def compare_rounded(self, truth: Expr, claim: Expr, at_values: bool, least: float) -> Judgement:
        """Judge decimals to the digits that they show, at the model's values if `at_values`."""
        exact = self.compare(truth, claim)
        if exact.verdict != REFUTED:
            return exact
        for point in [self._own_point] if at_values else islice(self._all_points(), _SIMPLE_POINTS):
            right, *_ = point.compute([truth, *map(Name, tree.names(claim))])
            with high_precision():
                claimed = _Rounded(least).evaluate(claim, point.values)
                if not is_defined(claimed) or is_nonzero(claimed - right):
                    shown = (
                        plain(claim)
                        if tree.literal(claim) is not None
                        else _shown(point.compute([claim])[0])
                    )
                    return Judgement(
                        REFUTED,
                        "by its value",
                        self._listed(point, claim),
                        shown,
                        _shown(right, True),
                    )
        return Judgement(AGREES, "to the digits shown" + ", at the model's values" * at_values)

    def has_values_for(self, truth: Expr) -> bool:
        inputs = self.steps.inputs
        return all(
            name in self._own_point.values
            for name in self.steps.needed([truth])[0]
            if name in inputs
        )

    @cached_property
    def floats(self) -> dict[str, Array]:
        """Points in general position."""
        return sample(self.steps, _GENERIC_POINTS, self._seed + 1)

    @cached_property
    def _own_point(self) -> ExactEvaluation:
        return self._evaluation(default_values(self.steps))

    def _refute(self, truth: Expr, claim: Expr, most: int | None) -> tuple[Judgement | None, int]:
        """A refutation if there is one, and at how many points the two agreed before it."""
        agreed, undefined = 0, None
        for point in islice(self._all_points(), most):
            right, claimed = point.compute([truth, claim])
            with high_precision():
                gap = claimed - right
                if is_nonzero(gap):
                    return self._refutation(point, truth, claim), agreed
                agreed += bool(arb(gap).rad() <= arb(10) ** -_DIGITS * (abs(arb(right)) + 1))
            if is_defined(right) and not is_defined(claimed):
                undefined = point
        # In simple fractions p − q may well be 0; in general position a right formula is defined.
        if most is None and undefined and (not agreed or undefined is self._points[-1]):
            return self._refutation(undefined, truth, claim), agreed
        return None, agreed

    def _refutation(self, point: ExactEvaluation, truth: Expr, claim: Expr) -> Judgement:
        values = _pair(*point.compute([claim, truth]))
        return Judgement(REFUTED, "by a counterexample", self._listed(point, claim, truth), *values)

    def _all_points(self) -> Iterator[ExactEvaluation]:
        yield from self._points[:]
        for point in self._unseen:
            self._points.append(point)
            yield point

    def _draw(self) -> Iterator[ExactEvaluation]:
        if not self.steps.inputs:
            yield self._evaluation({})
            return
        for simple in (True, False):
            points = (
                sample(self.steps, _SIMPLE_POINTS, self._seed, simple) if simple else self.floats
            )
            for index in range(len(next(iter(points.values())))):
                yield self._evaluation(as_fractions(points, index))

    def _evaluation(self, point: dict[str, Fraction]) -> ExactEvaluation:
        return ExactEvaluation(
            self.steps, {name: BALLS.number(value) for name, value in point.items()}
        )

    def _listed(self, point: ExactEvaluation, *exprs: Expr) -> dict[str, Fraction]:
        """Every parameter at the point, those that `exprs` depend on first."""
        known = self.steps.computable(name for name in self.steps.inputs if name in point.values)
        names = [
            n
            for n in (*self.steps.needed(exprs)[0], *self.steps.inputs, *self.steps.fixed)
            if n in known
        ]
        values = dict(zip(names, map(to_fraction, point.compute(map(Name, names))), strict=True))
        return {name: value for name, value in values.items() if value is not None}


def _pair(claimed: Any, right: Any) -> tuple[str, str]:
    """Both values, with enough digits to tell them apart."""
    for digits in (12, 25, 100):
        texts = _shown(claimed, digits=digits), _shown(right, digits=digits)
        if texts[0] != texts[1]:
            break
    return texts


def _shown(value: Any, decimal: bool = False, digits: int = 12) -> str:
    if not is_defined(value):
        return "no value"
    exact = to_fraction(value)
    if exact is not None and not decimal and max(abs(exact.numerator), exact.denominator) < 10**40:
        return str(exact)
    with high_precision():
        text = arb(value).mid().str(digits, radius=False)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text
