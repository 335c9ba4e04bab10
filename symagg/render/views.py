"""What the templates see of a reduction. docs/templates.md lists it."""

import re
from collections.abc import Sequence
from functools import cached_property, partial
from typing import ClassVar

from symagg.algebra import tree
from symagg.algebra.tree import Expr, Name
from symagg.derive.derivation import Case, Derivations
from symagg.derive.quantity import Quantity
from symagg.derive.steps import LATER, NOW, Mark
from symagg.derive.variables import add_states, describe_variables, global_variables
from symagg.plain_data import View
from symagg.render import forms, hypotheses
from symagg.render.latex import Box, bracket, join, separated, symbol
from symagg.render.layout import Display, Equation, Layout, Where
from symagg.render.model_view import ModelView
from symagg.render.naming import EntryBracket
from symagg.render.style import Style
from symagg.render.written import Written

_COMMA = Box(",\\ ", 7.8)


class FormulaView(View):
    """A matrix or a single formula, with its definitions."""

    shown: ClassVar[tuple[str, ...]] = ("matrix", "where", "form", "note", "is_root")

    def __init__(self, style: Style, quantity: Quantity, caveats: Sequence[str] = ()) -> None:
        self.written = style.write(quantity.steps, quantity.grid).of(quantity)
        self.is_root = quantity.is_scalar and quantity.variable is None and self.written.is_root
        self._layout = style.layout(quantity.steps, self.written)
        self._entry = partial(style.notation.entry, quantity)
        self.matrix = self._layout.matrix(
            style.notation.quantity(quantity), self.written.grid, self._entry
        )
        self.where = self._layout.where(self.written)
        self.form = self.written.form
        self.note = style.text(" ".join([self.written.note, *caveats]).strip())


class CaseView(FormulaView):
    """One reduced matrix: a model has several if it is periodic, or its environments differ."""

    shown = (
        *FormulaView.shown,
        "heading",
        "own_where",
        "rates",
        "vectors",
        "vectors_where",
        "variables",
        "meanings",
    )

    def __init__(
        self, style: Style, derivations: Derivations, case: Case, number: int | None
    ) -> None:
        self._style, self._notation = style, style.notation
        self._derivation = derivation = derivations.derive(case)
        self._tag = re.sub(r"[^A-Za-z0-9:.-]+", "-", style.label) + (f":{number}" if number else "")
        self.heading = style.prose(hypotheses.heading(derivations, case))
        super().__init__(style, derivation.quantity)

    @cached_property
    def rates(self) -> list[Display]:
        """The entries that are not 0, each with a label."""
        cells = self.written.grid.cells
        pairs = ((symbol(self._entry(i + 1, j + 1)), cell) for (i, j), cell in cells.items())
        return self._layout.displays(pairs, (f"{self._tag}:m-{i + 1}-{j + 1}" for i, j in cells))

    @cached_property
    def own_where(self) -> Where:
        """The definitions that `vectors` does not hold."""
        steps = self._derivation.steps
        others = (
            name
            for name, step in self.written.definitions.items()
            if not isinstance(step.mark, EntryBracket)
        )
        return self._layout.where(self.written, skip=[*others, *steps.roots])

    @cached_property
    def vectors(self) -> list[Display]:
        """Each u and v as a whole, if they all fit. Otherwise only those without parameters."""
        _, layout = self._vectors
        equations = []
        for left, cells in self._vector_cells:
            if self._whole_vectors or (not tree.names(*cells) and len(cells) <= 20):
                boxes = [layout.latex.box(self._spelt(cell)) for cell in cells]
                whole = bracket(separated(boxes, _COMMA))
                right = join(whole, Box(r"^{\mathsf{T}}", 7.0))
                equations.append(Equation(left, [right.latex], width=right.width + 40))
        return layout.side_by_side(equations, most=2)

    @cached_property
    def vectors_where(self) -> Where:
        written, layout = self._vectors
        shown = tree.names(*(cell for _, cells in self._vector_cells for cell in cells))
        return layout.where(written, skip=shown if self._whole_vectors else ())

    @cached_property
    def variables(self) -> list[Display]:
        """y = U x."""
        steps = self._derivation.steps.copy()
        grid = global_variables(self._derivation, add_states(steps, self._derivation))
        written = self._style.write(steps, grid, "auto")
        if written.form != "closed" or written.definitions:
            written = Written(grid, "short")
        names = (symbol(self._notation.mark(Mark("y", "", str(i + 1)))) for i in range(grid.rows))
        cells = (row[0] for row in written.grid.to_rows())
        return self._style.layout(steps, written).displays(zip(names, cells, strict=True))

    @cached_property
    def meanings(self) -> list[tuple[str, str]]:
        """The symbol of each variable, and what it counts."""
        described = enumerate(describe_variables(self._derivation), start=1)
        return [
            (self._notation.mark(Mark("y", "", str(i))), self._style.text(v.description))
            for i, v in described
        ]

    @cached_property
    def _vector_cells(self) -> list[tuple[str, list[Expr]]]:
        derivation, steps, result = self._derivation, self._derivation.steps, []
        for i, variable in enumerate(describe_variables(derivation)):
            v = [derivation.v[state, i] for state in variable.states]
            u = [derivation.U[i, state] for state in variable.states]
            for letter, cells in (("v", v), ("u", u)):
                varies = not derivation.spec.varying.isdisjoint(steps.needed(cells)[0])
                time = NOW if varies else None
                result.append((self._notation.vector(letter, i + 1, time), cells))
        return result

    @cached_property
    def _vectors(self) -> tuple[Written, Layout]:
        derivation = self._derivation
        radii = (block.radius for block in derivation.now.blocks)
        cells = (cell for _, each in self._vector_cells for cell in each)
        names = tree.names(*cells, *derivation.gamma, *radii)
        written = forms.write_definitions(derivation.steps, names, self._style.form)
        return written, self._style.layout(derivation.steps, written)

    def _spelt(self, cell: Expr) -> Expr:
        return self._vectors[0].formulas[cell.text] if isinstance(cell, Name) else cell

    @cached_property
    def _whole_vectors(self) -> bool:
        written, layout = self._vectors
        spans = (
            sum(layout.latex.box(self._spelt(cell)).width + _COMMA.width for cell in cells)
            for _, cells in self._vector_cells
        )
        return written.form == "short" and all(span <= self._style.width - 70 for span in spans)


class ReductionView(View):
    shown = (
        "model",
        "cases",
        "environments",
        "global_variables",
        "system",
        "hypotheses",
        "assumptions",
    )

    def __init__(self, style: Style, derivations: Derivations, cases: list[Case]) -> None:
        self.style, self._derivations = style, derivations
        self.model = ModelView(style, derivations.spec)
        numbers = range(1, len(cases) + 1) if len(cases) > 1 else [None]
        self._numbered = list(zip(cases, numbers, strict=True))

    @cached_property
    def cases(self) -> list[CaseView]:
        return [CaseView(self.style, self._derivations, *pair) for pair in self._numbered]

    @property
    def environments(self) -> list[tuple[str, CaseView]]:
        """One case for each environment, or a single nameless one if their vectors are the same."""
        firsts: dict[str | None, CaseView] = {}
        for (case, _), view in zip(self._numbered, self.cases, strict=True):
            firsts.setdefault(case.environment, view)
        if len({self._derivations.spec.environment(name).fast_process for name in firsts}) == 1:
            return [("", self.cases[0])]
        return [(self.style.text(name or ""), view) for name, view in firsts.items()]

    @property
    def global_variables(self) -> list[tuple[str, CaseView]]:
        """The same for the global variables, which hypothesis D makes alike."""
        return [("", self.cases[0])] if self._derivations.hypothesis_d else self.environments

    @property
    def hypotheses(self) -> list[str]:
        return list(map(self.style.prose, hypotheses.hypotheses(self._derivations)))

    @property
    def assumptions(self) -> list[str]:
        return list(map(self.style.prose, hypotheses.assumptions(self._derivations)))

    @property
    def system(self) -> str:
        """The equation of the reduced model, and its matrix in U, M and V."""
        notation, derivations = self.style.notation, self._derivations
        letters, spec = notation.letters, derivations.spec
        changes = bool(spec.varying or spec.environment_names)
        now = notation.when(NOW if changes else None)
        later = notation.when(None if derivations.hypothesis_d else LATER)

        matrix, y = letters["Mbar"] + now, partial(self.model.state, "y")
        product = f"{letters['U']}{later} {letters['M']}{now} {letters['V']}{now}"
        if derivations.needs_k:
            product += f" {letters['T']}{now}^{{{letters['k']}}}"
        return rf"{y(LATER)} = {matrix} {y(NOW)},\qquad {matrix} = {product}"
