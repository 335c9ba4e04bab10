"""Holds the formula of a quantity against the number that the analysis finds for it.

The formula comes from eliminating variables, and the number from iterating on the reduced matrix.
That matrix is itself held against the full model by `crosscheck`.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from symagg.algebra.arithmetic import Array
from symagg.analysis.analysis import Analysis
from symagg.analysis.results import Results
from symagg.crosscheck.comparison import TOLERANCE, CrossCheck, relative_error
from symagg.derive.admissible import default_values
from symagg.derive.derivation import Case, Derivations
from symagg.derive.point import in_balls
from symagg.derive.quantity import Quantity
from symagg.derive.sampling import as_fractions, sample
from symagg.derive.steps import LATER
from symagg.errors import InadmissibleError, SymaggError
from symagg.render.written import Written

_ROUNDING = 1e-13  # of terms that cancel, in a quantity that is 0


@dataclass(frozen=True)
class _Numbers:
    """The analysis at one `point`. In a cycle, formulas are those of the product over it."""

    analysis: Analysis
    quantity: Quantity
    point: Mapping[str, Fraction]

    @property
    def results(self) -> Results:
        return self.analysis._results

    @property
    def length(self) -> int:
        return len(self.results.system.chain.names)

    def product(self) -> Array:
        blocks = self.results.system.reduced.blocks
        in_turn = (blocks[(b + 1) % self.length, b] for b in range(self.length))
        return reduce(lambda before, step: step @ before, in_turn)

    def characteristic(self) -> float:
        matrix, variable = self.product(), str(getattr(self.quantity.variable, "text", ""))
        return float(np.linalg.det(float(self.point[variable]) * np.eye(len(matrix)) - matrix))

    def sensitivity(self) -> float:
        by, derivatives = (
            self.quantity.steps.inputs[str(self.quantity.parameter)],
            self.results.derivatives,
        )
        slope = derivatives.sensitivities[str(by.parameter)]
        if by.time and by.time.environment:
            slope = derivatives.by_environment.get((str(by.parameter), by.time.environment), 0.0)
        return self.length * self.analysis.growth_rate ** (self.length - 1) * slope

    def elasticity(self) -> float:
        value = float(self.point[str(self.quantity.parameter)])
        return value * self.sensitivity() / self.analysis.growth_rate**self.length


# Any other quantity is the attribute of `Analysis` that has its name.
_EXPECTED: dict[str, Callable[[_Numbers], Any]] = {
    "cycle_product": _Numbers.product,
    "growth_rate": lambda at: at.analysis.growth_rate**at.length,
    "characteristic_polynomial": _Numbers.characteristic,
    "sensitivity": _Numbers.sensitivity,
    "elasticity": _Numbers.elasticity,
    "survival_matrix": lambda at: at.results.vital_rates.S.value,
    "birth_matrix": lambda at: at.results.vital_rates.F.value,
}


@dataclass(frozen=True)
class FormulaCheck:
    """`name` is that of the quantity in the catalogue."""

    derivations: Derivations
    case: Case
    name: str
    quantity: Quantity

    def run(self, forms: Sequence[Written], points: int, seed: int) -> tuple[CrossCheck, list[str]]:
        """The check, and a caveat if the formula says nothing at the model's own values."""
        errors, caveats, at_values = [], [], False
        for point, is_own in self._points(points, seed):
            evaluation = in_balls(self.quantity.steps, point)
            found = [form.numbers(evaluation, 1)[0] for form in forms]
            if is_own and not np.isfinite(found).all():
                caveats.append("This formula is 0/0 or undefined at the model's own values.")
                continue
            try:
                expected, allowance = self._expected(point)
            except SymaggError as error:
                if is_own:
                    caveats.append(
                        f"This formula does not hold at the model's own values: {error}."
                    )
                continue
            at_values |= is_own
            errors.append(max(_error(each, expected, allowance) for each in found))
        if not errors:
            raise InadmissibleError("no point was found at which this formula can be checked")
        return CrossCheck(
            {f"the formula for {self.name}": max(errors)}, len(errors), at_values
        ), caveats

    def _points(self, count: int, seed: int) -> Iterator[tuple[dict[str, Fraction], bool]]:
        """Each with whether its parameters have the model's own values."""
        steps = self.quantity.steps
        own, parameters = (
            default_values(steps),
            [n for n, each in steps.inputs.items() if each.parameter],
        )
        if own.keys() >= set(parameters):
            yield dict.fromkeys(steps.inputs, Fraction(2)) | own, True
        try:
            drawn = sample(steps, count, seed) if steps.inputs else {}
        except InadmissibleError:
            return
        for index in range(len(next(iter(drawn.values()), []))):
            yield as_fractions(drawn, index), False

    def _expected(self, point: Mapping[str, Fraction]) -> tuple[Array, float]:
        """The number, and the relative error that it may have itself."""
        k = self.case.k or int(point.get(self.derivations.k_name, 1))
        analysis = Analysis(self._at(point), Case(self.case.environment, k=k), {}, 0)
        numbers = _Numbers(analysis, self.quantity, point)
        if self.name in _EXPECTED:
            expected = _EXPECTED[self.name](numbers)
        else:
            expected = getattr(analysis, self.name)
        spectrum = numbers.results.system.reduced.spectrum
        return np.asarray(expected, dtype=float), 10 * spectrum.error if spectrum else 0.0

    def _at(self, point: Mapping[str, Fraction]) -> Derivations:
        """The model with these values for its own, in each environment."""
        spec, inputs = self.derivations.spec, self.quantity.steps.inputs
        environments = []
        for environment in spec.environments:
            values = {n: x for n, x in environment.values.items() if n not in spec.solutions}
            for name, given in inputs.items():
                only_in = given.time.environment if given.time else None
                if given.parameter and given.time != LATER and only_in in (None, environment.name):
                    values[given.parameter] = point[name]
            environments.append(replace(environment, values=values))
        parameters = {
            name: replace(each, value=None) if name in spec.solutions else each
            for name, each in spec.parameters.items()
        }
        return Derivations(replace(spec, environments=tuple(environments), parameters=parameters))


def _error(found: Array, expected: Array, allowance: float) -> float:
    if found.size != expected.size:
        return np.inf
    found, expected = found.ravel(), expected.ravel()
    if (np.abs(found - expected) <= _ROUNDING).all() and np.abs(
        expected
    ).max() < _ROUNDING / TOLERANCE:
        return 0.0
    error = relative_error(found, expected)
    return min(error, TOLERANCE) if error <= allowance else error
