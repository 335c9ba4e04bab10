"""The right value of everything that can be claimed, all in one list of steps."""

from functools import cached_property

from symagg.algebra import tree
from symagg.algebra.grid import Grid, Index
from symagg.algebra.tree import Expr, Name
from symagg.derive import longrun, stochastic
from symagg.derive.derivation import Case, Derivation, Derivations
from symagg.derive.elimination import all_pivots
from symagg.derive.steps import LATER, NOW, Input, Mark
from symagg.derive.time_slice import TimeSlice, name_at
from symagg.derive.variables import add_states, global_variables


class DerivedQuantities:
    """Steps are added only for what a claim mentions."""

    def __init__(self, derivations: Derivations, case: Case) -> None:
        self.derivations = derivations
        self.case = case = derivations.case(case)
        spec = derivations.spec
        self.shape: Index | None = None  # of M̄, unless an environment has yet to be chosen
        self.steps = derivations.new_steps()
        self.count: Expr | None = None if case.k is None else tree.number(case.k)
        if spec.shares_processes or case.environment:
            self.shape = self.derivation.matrix.shape
            # A claim may use any value at the next step, and a counterexample must be admissible.
            self.steps, self._later = self.derivation.with_next_step()
        if derivations.k_name in self.steps.inputs:
            self.count = Name(derivations.k_name)

    @property
    def derivation(self) -> Derivation:
        return self.derivations.derive(self.case)

    @cached_property
    def matrix(self) -> Grid:
        self.derivations.require_residue(self.case)
        return self.derivation.matrix

    def parameter(self, name: str, later: bool = False) -> Expr:
        own = name_at(self.derivations.spec, name, LATER if later else NOW)
        if self.steps.parameter(own) is None:  # declared, but used nowhere in these steps
            self.steps.inputs[own] = Input(name, range=self.derivations.spec.parameters[name].range)
        return Name(own)

    def names_by_environment(self, name: str) -> dict[str, str]:
        times = self.derivations.environment_times.items()
        return {
            environment: name_at(self.derivations.spec, name, time) for environment, time in times
        }

    def in_environment(self, name: str) -> Expr:
        """A parameter under its name in one environment, such as F12_wet."""
        if self.steps.parameter(name) is None:
            for time_slice in self.derivations.in_each_environment(self.case, self.steps)[
                2
            ].values():
                time_slice.declare(list(time_slice.names))
                time_slice.require_admissible()
        return Name(name)

    @property
    def later(self) -> TimeSlice:
        """The model at the next step."""
        return self.derivation.now if self.derivation.is_constant else self._later

    @cached_property
    def next_states(self) -> Grid:
        """M V T^k y."""
        derivation = self.derivation
        self.derivations.require_residue(self.case)
        turned = derivation.now.T_power(derivation.count) @ self.variables
        return derivation.now.slow @ (derivation.V @ turned)

    def state(self, index: int) -> Expr:
        return self._states[index]

    @cached_property
    def variables(self) -> Grid:
        rows = global_variables(self.derivation, self._states).to_rows()
        return Grid.column(
            self.steps.define(row[0], Mark("y", "", str(i + 1))) for i, row in enumerate(rows)
        )

    @cached_property
    def next_variables(self) -> Grid:
        return self.matrix @ self.variables

    def steady(self, quantity: str) -> Expr:
        return getattr(self._long_run, quantity).grid[0, 0]

    def steady_vector(self, quantity: str) -> Grid:
        return getattr(self._long_run, quantity).grid

    def characteristic(self) -> Expr:
        """det(λI − M̄) at `free_rate`."""
        return tree.multiply(*all_pivots(self.steps, self._long_run.matrix, self.free_rate))

    @cached_property
    def free_rate(self) -> Expr:
        """λ as the variable of the characteristic polynomial."""
        return self.steps.unknown(Mark("lambda"))

    def derivative(self, parameter: str, relative: bool) -> Expr:
        return self._long_run.sensitivity(parameter, relative).grid[0, 0]

    @property
    def cycle_size(self) -> int:
        """The size of the product over the cycle, or 0 if there is no cycle."""
        spec = self.derivations.spec
        if spec.process is None or spec.process.kind != "cycle":
            return 0
        first = spec.environment(spec.process.sequence[0])
        return self.derivations.count_variables(first)

    def cycle_product(self) -> Grid:
        return longrun.cycle_product(self.derivations, self.case, self.steps).grid

    def random(self, which: int) -> Expr:
        """log λs for 0, and σ² for 1."""
        return self._random_run[which]

    @cached_property
    def _states(self) -> list[Expr]:
        return add_states(self.steps, self.derivation)

    @cached_property
    def _long_run(self) -> longrun.LongRun:
        return longrun.LongRun(self.derivations, self.case, self.steps)

    @cached_property
    def _random_run(self) -> list[Expr]:
        return [
            each.grid[0, 0]
            for each in stochastic.stochastic_growth(self.derivations, self.case, self.steps)
        ]
