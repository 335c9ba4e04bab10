"""Everything that a claim may mention, under its names in plain text and its symbols in LaTeX."""

from collections.abc import Callable, Collection, Iterable
from functools import cache, partial

from symagg.algebra import tree
from symagg.algebra.grid import Grid
from symagg.algebra.tree import Expr, Name
from symagg.derive.steps import LATER, Mark
from symagg.derive.variables import describe_variables
from symagg.notation.glyphs import Glyph, Symbol, parse_symbol
from symagg.render.symbols import Notation
from symagg.verify.meaning.derived import DerivedQuantities
from symagg.verify.meaning.latex_claims import Lexicon
from symagg.verify.statements.statement import OWN, Meaning

Value = Expr | Grid
_MOST_INDEXED = 10_000  # entries of one matrix that get a symbol of their own


class Vocabulary:
    """What is derived is named OWN plus its name in plain text. Parameters come first."""

    def __init__(self, derived: DerivedQuantities, notation: Notation) -> None:
        self.derived = derived
        self.notation = notation
        self.plain: dict[str, Meaning] = {}
        self.entries: dict[str, tuple[str, int, int]] = {}  # of what, and where
        self._symbols: dict[Symbol, Meaning] = {}
        self._values: dict[str, Callable[[], Value]] = {}
        self._clocks = tuple(
            dict.fromkeys(
                c for c in (notation.clock, "n", "t") if (Glyph(c),) not in notation.symbols
            )
        )
        self.later: dict[str, Expr] = {}
        self.in_this_case: dict[str, Expr] = {}  # p_wet is p, if wet is the environment
        self._add_parameters()
        self._add_matrices()
        self._add_vectors()
        before = set(self._values)
        self._add_long_run()
        self.long_run = self._values.keys() - before
        for name, step in derived.steps.definitions.items():  # as they are printed
            if not step.is_intermediate:
                self.plain.setdefault(name, Meaning(Name(name)))

    @property
    def lexicon(self) -> Lexicon:
        slopes = {name: Name(f"{OWN}sensitivity_{name}") for name in self.notation.spec.parameters}
        return Lexicon(self._symbols, self._clocks, self.later, slopes)

    def forget(self, names: Collection[str]) -> None:
        """Leave these names of ours, and the rest of their vectors, to the author."""
        wholes = {self.entries[name][0] for name in names if name in self.entries}
        siblings = (name for name, (whole, _, _) in self.entries.items() if whole in wholes)
        meant = set(map(Name, [*names, *siblings]))
        self.plain = {key: each for key, each in self.plain.items() if each.expr not in meant}
        self._symbols = {key: each for key, each in self._symbols.items() if each.expr not in meant}

    def value(self, name: str) -> Value:
        return self._values[name]() if name in self._values else Name(name)

    def _add_parameters(self) -> None:
        spec, derived = self.notation.spec, self.derived
        for symbol, name in self.notation.symbols.items():
            now = self._lazy(name, partial(derived.parameter, name))
            times = self._times(now, now)
            if name in spec.varying:
                later = self._lazy(
                    name + LATER.suffix, partial(derived.parameter, name, later=True)
                )
                # With n a parameter as well, S(n+1) is refused for having two readings.
                times = self._times(now, later, (*self._clocks, "n", "t"))
                self.plain[name + LATER.suffix] = Meaning(later)
                if symbol[-1].sub in ("n", "t"):
                    shifted = symbol[-1]._replace(sub=symbol[-1].sub + "+1")
                    self._symbols[(*symbol[:-1], shifted)] = Meaning(later)
                for environment, own in derived.names_by_environment(name).items():
                    self.plain[own] = Meaning(self._lazy(own, partial(derived.in_environment, own)))
                    times[environment.replace(" ", "")] = Name(own)
                    if environment in (derived.case.environment, derived.case.next_environment):
                        is_now = environment == derived.case.environment
                        self.in_this_case[own] = now if is_now else later
            self.later[name] = later if name in spec.varying else now
            self.plain[name] = self._symbols[symbol] = Meaning(now, True, times)
        for symbol in self.notation.symbols:  # a word may be typed without \mathit
            word = symbol[0]
            if len(symbol) == 1 and word.base.isalpha() and len(word.base) > 1:
                letters = (*map(Glyph, word.base[:-1]), word._replace(base=word.base[-1]))
                if not all((letter,) in self._symbols for letter in letters):
                    self._symbols.setdefault(letters, self._symbols[symbol])
        if derived.count is not None:
            self._add(
                derived.derivations.k_name, [self._glyph("k")], lambda: derived.count or tree.ONE
            )

    def _add_matrices(self) -> None:
        derived, bar, small = self.derived, self._glyph("Mbar"), self._glyph("m")
        if derived.shape is None:
            return
        rows, columns = derived.shape
        single = derived.shape == (1, 1)
        matrix = self._add_matrix(
            "Mbar",
            [bar, small] if single else [bar],
            lambda: derived.matrix,
            (rows, columns),
            [small, self._glyph("M")],
        )
        for name in [name for name in self.plain if name.startswith("Mbar[")]:
            self.plain.setdefault(name.replace("Mbar", "M"), self.plain[name])
        if single:
            self.plain.setdefault("m", matrix)
        size = len(self.notation.spec.states)
        self._add("M", [self._glyph("M")], lambda: derived.derivation.now.slow, is_scalar=False)
        self._add_matrix(
            "U",
            [self._glyph("U")],
            lambda: derived.derivation.U,
            (columns, size),
            later=lambda: derived.derivation.U_next,
        )
        self._add_matrix("V", [self._glyph("V")], lambda: derived.derivation.V, (size, columns))
        self._add("T", [self._glyph("T")], lambda: derived.derivation.T, is_scalar=False)

    def _add_matrix(
        self,
        name: str,
        glyphs: list[Glyph],
        value: Callable[[], Grid],
        shape: tuple[int, int],
        entry_letters: Iterable[Glyph] = (),
        later: Callable[[], Grid] | None = None,
    ) -> Meaning:
        whole = self._add(name, self._timed(glyphs), value, is_scalar=shape == (1, 1), later=later)
        letters = [glyphs[0], *entry_letters]
        for i, j in (
            ((i, j) for i in range(shape[0]) for j in range(shape[1]))
            if shape[0] * shape[1] <= _MOST_INDEXED
            else ()
        ):
            places = _index_forms(i + 1, j + 1)
            own = f"{name}[{i + 1},{j + 1}]"
            symbols = [letter._replace(sub=place) for letter in letters for place in places]
            entry = self._add(
                own,
                symbols,
                partial(_cell, value, i, j),
                later=later and partial(_cell, later, i, j),
            )
            self.entries[OWN + own] = name, i, j
            whole.suffixes[places[0]] = entry.expr
        return whole

    def _add_vectors(self) -> None:
        derived = self.derived
        if derived.shape is None:
            return
        derivation = derived.derivation
        variables = describe_variables(derivation)
        same_size = derivation.U_next.shape == derivation.U.shape
        alone, right = len(variables) == 1, derivation.v.transpose()
        right_next = derived.later.v.transpose()
        for row, variable in enumerate(variables):
            index = str(row + 1)
            u, v = (each.select([row], variable.states) for each in (derivation.U, right))
            u_next = derivation.U_next.select([row], variable.states) if same_size else None
            self._add_vector("u", index, alone, u, u_next)
            v_next = right_next.select([row], variable.states) if same_size else None
            self._add_vector("v", index, alone, v, v_next)
            if not tree.is_one(derivation.gamma[row]):
                glyph = self._glyph("gamma")
                symbols = [glyph._replace(sub=index), glyph._replace(sup=index), *[glyph] * alone]
                self._add("gamma" + index, symbols, _fixed(derivation.gamma[row]))
        for number, pair in enumerate(
            zip(derivation.now.blocks, derived.later.blocks, strict=True), 1
        ):
            now, later = (_fixed(block.radius) for block in pair)
            if any(not tree.is_one(block.radius) for block in pair):
                self._add(
                    f"lambda{number}",
                    [self._glyph("lambda")._replace(sub=str(number))],
                    now,
                    later=later,
                )
        self._add_populations(len(variables))

    def _add_vector(
        self, letter: str, index: str, alone: bool, row: Grid, later: Grid | None
    ) -> None:
        """If its variable is `alone`, the index may be left out."""
        glyphs = [self._glyph(letter)._replace(sub=each) for each in (index, *[""] * alone)]
        following = _fixed(later.transpose()) if later else None
        self._add(letter + index, glyphs, _fixed(row.transpose()), False, following)
        for state in range(row.columns):
            own = Mark(letter, index, str(state + 1)).name
            symbols = [glyph._replace(sup=str(state + 1)) for glyph in glyphs]
            following = _fixed(later[0, state]) if later else None
            self._add(own, symbols, _fixed(row[0, state]), later=following)
            self.entries[OWN + own] = letter + index, state, 0

    def _add_populations(self, count: int) -> None:
        derived, x, y = self.derived, self._glyph("x"), self._glyph("y")
        groups = enumerate(self.notation.spec.groups, start=1)
        places = [(i, j + 1) for i, group in groups for j in range(len(group.states))]
        states = (
            lambda: Grid.column(map(derived.state, range(len(places)))),
            lambda: derived.next_states,
        )
        variables = (lambda: derived.variables, lambda: derived.next_variables)
        self._add_stepping("x", [x, Glyph("X")], *states, False)
        for state, (i, j) in enumerate(places):
            indices = _index_forms(i, j) + [str(j)] * (len(self.notation.spec.groups) == 1)
            glyphs = [
                glyph for each in indices for glyph in (x._replace(sup=each), x._replace(sub=each))
            ]
            later = partial(_cell, states[1], state, 0)
            self._add_stepping(f"x{i}_{j}", glyphs, partial(derived.state, state), later, True)
        self._add_stepping("y", [y, *map(Glyph, "YnN")], *variables, count == 1)
        for i in range(max(count, derived.shape[0] if derived.shape else 0)):
            glyphs = [y._replace(sup=str(i + 1)), y._replace(sub=str(i + 1))]
            now, later = (partial(_cell, each, i, 0) for each in variables)
            self._add_stepping(f"y{i + 1}", glyphs, now, later, True)
            self.entries[f"{OWN}y{i + 1}"] = "y", i, 0

    def _add_stepping(
        self,
        name: str,
        glyphs: list[Glyph],
        now: Callable[[], Value],
        later: Callable[[], Value],
        is_scalar: bool,
    ) -> None:
        """A population, whose time may also be its subscript."""
        meaning = self._add(name, self._timed(glyphs), now, is_scalar, later)
        following = Meaning(meaning.suffixes[self._clocks[0] + "+1"], is_scalar)
        for glyph in self._timed(glyphs, "+1")[len(glyphs) :]:
            self._symbols.setdefault((glyph,), following)

    def _add_long_run(self) -> None:
        derived, rate = self.derived, self._glyph("lambda")
        self._add("lambda", [rate], partial(derived.steady, "growth_rate"))
        chi = self._add("chi", [], derived.characteristic).expr
        at_rate = {rate.base.replace(" ", ""): chi}
        self._symbols.setdefault((Glyph("\\chi"),), Meaning(chi, True, at_rate, is_function=True))
        size = derived.cycle_size or (derived.shape[0] if derived.shape else 0)
        for letter, quantity in (("r", "stable_structure"), ("l", "reproductive_value")):
            vector = cache(partial(derived.steady_vector, quantity))
            self._add(letter, [self._glyph(letter)], vector, False)
            for i in range(size):
                for own in (f"{letter}{i + 1}", f"{letter}[{i + 1}]"):
                    self._add(
                        own,
                        [self._glyph(letter)._replace(sub=str(i + 1))],
                        partial(_cell, vector, i, 0),
                    )
                    self.entries[OWN + own] = letter, i, 0
        if derived.cycle_size:
            self._add_matrix(
                "product", [Glyph("\\bar \\Pi")], cache(derived.cycle_product), (size, size)
            )
        for name in self.notation.spec.parameters:
            for kind in ("sensitivity", "elasticity"):
                self._add(
                    f"{kind}_{name}", [], partial(derived.derivative, name, kind == "elasticity")
                )
        self._add("log_lambda_s", [], partial(derived.random, 0))
        stochastic = [rate._replace(sub=each) for each in "sS"]
        self._add("lambda_s", stochastic, lambda: tree.call("exp", derived.random(0)))
        self._add("sigma2", [self._glyph("sigma")._replace(sup="2")], partial(derived.random, 1))

    def _add(
        self,
        name: str,
        glyphs: Iterable[Glyph],
        value: Callable[[], Value],
        is_scalar: bool = True,
        later: Callable[[], Value] | None = None,
    ) -> Meaning:
        now = self._lazy(OWN + name, value)
        times: dict[str, Expr] = dict.fromkeys(self._clocks, now)
        if later or not self.notation.spec.varying:
            times = self._times(now, self._lazy(f"{OWN}{name}(n+1)", later) if later else now)
        meaning = Meaning(now, is_scalar, times)
        if following := times.get(self._clocks[0] + "+1"):
            self.later[OWN + name] = following
            self.plain.setdefault(name + LATER.suffix, Meaning(following, is_scalar))
        self.plain.setdefault(name + "_" * (name in self.notation.spec.parameters), meaning)
        for glyph in glyphs:
            if (glyph._replace(sup=""),) not in self.notation.symbols:
                self._symbols.setdefault((glyph,), meaning)
        return meaning

    def _lazy(self, name: str, value: Callable[[], Value]) -> Expr:
        self._values[name] = cache(value)
        return Name(name)

    def _times(self, now: Expr, later: Expr, clocks: Iterable[str] = ()) -> dict[str, Expr]:
        return {
            c + step: expr
            for c in clocks or self._clocks
            for step, expr in (("", now), ("+1", later))
        }

    def _timed(self, glyphs: list[Glyph], step: str = "") -> list[Glyph]:
        """`glyphs`, and each again with the time as its subscript."""
        return glyphs + [
            g._replace(sub=clock + step) for g in glyphs if not g.sub for clock in self._clocks
        ]

    def _glyph(self, role: str) -> Glyph:
        return parse_symbol(self.notation.letters[role])[0]


def _index_forms(first: int, second: int) -> list[str]:
    return [f"{first},{second}"] + [f"{first}{second}"] * (max(first, second) < 10)


def _cell(grid: Callable[[], Grid], row: int, column: int) -> Expr:
    return grid()[row, column]


def _fixed(value: Value) -> Callable[[], Value]:
    return lambda: value
