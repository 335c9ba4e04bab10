"""`Formula`: any derived matrix or number, in each of its views."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from symagg.algebra.grid import Grid
from symagg.derive.quantity import Quantity
from symagg.derive.steps import Steps
from symagg.errors import TooLargeError
from symagg.model.spec import Spec
from symagg.render import forms, pages, terminal, widths
from symagg.render.style import Style
from symagg.render.symbols import Notation
from symagg.render.views import FormulaView
from symagg.render.written import Written

if TYPE_CHECKING:
    from symagg.algebra.bridge import ToSympy


class Formula:
    """A derived matrix, vector or number. `Reduction.formula` makes one.

    >>> reduction.formula("sensitivity", by="a")
    sensitivity_a = q/(p + q)
    """

    def __init__(self, spec: Spec, quantity: Quantity, form: str = "auto") -> None:
        self._spec, self._quantity, self._form = spec, quantity, form

    @property
    def expression(self) -> Any:
        """In SymPy: in closed form, unless another form was asked for."""
        written, convert = self._symbolic, to_sympy(self._spec)
        if self._quantity.is_scalar:
            return convert.expression(written.grid[0, 0])
        return convert.matrix(written.grid)

    @property
    def definitions(self) -> dict[Any, Any]:
        """What each name in `expression` stands for. Each follows those that it uses."""
        convert = to_sympy(self._spec)
        return {
            convert.symbols[n]: convert.expression(f) for n, f in self._symbolic.formulas.items()
        }

    @property
    def roots(self) -> dict[Any, Any]:
        """For each named root, the equation of which it is the largest real solution."""
        return root_equations(self._spec, self._symbolic)

    def latex(
        self,
        *,
        symbols: Mapping[str, str] | None = None,
        templates: pages.Folder = None,
        width: float | None = None,
    ) -> str:
        r"""A fragment of LaTeX. `symbols`, `templates` and `width` are as for `Reduction.latex`.

        >>> print(reduction.formula("sensitivity", by="a").latex(symbols={"q": r"\mu"}))
        \begin{align*}
        \frac{\partial \lambda}{\partial a} &= \frac{\mu}{p + \mu}
        \end{align*}
        """
        return pages.Latex(self._page("latex", symbols, templates, width))

    def markdown(
        self,
        *,
        symbols: Mapping[str, str] | None = None,
        templates: pages.Folder = None,
        width: float | None = None,
    ) -> str:
        r"""The same in Markdown, with the same `symbols`, `templates` and `width`.

        >>> r"\frac{q}{p + q}" in reduction.formula("sensitivity", by="a").markdown()
        True
        """
        return pages.Markdown(self._page("markdown", symbols, templates, width))

    def __str__(self) -> str:
        quantity = self._quantity
        written = forms.write(quantity.steps, quantity.grid, self._form, terminal.fits).of(quantity)
        return "\n".join(
            terminal.formulas(quantity.name, written, quantity.steps, Notation(self._spec))
        )

    __repr__ = __str__

    def _repr_markdown_(self) -> str:
        return self.markdown()

    def _page(
        self,
        format: str,
        symbols: Mapping[str, str] | None,
        templates: pages.Folder,
        width: float | None,
    ) -> str:
        style = Style(Notation(self._spec, symbols), format, self._form, width or widths.PAGE)
        return pages.formula_page(FormulaView(style, self._quantity), style, templates)

    @cached_property
    def _symbolic(self) -> Written:
        quantity = self._quantity
        if self._form in ("auto", "closed"):
            return in_full(quantity.steps, quantity.grid).of(quantity)
        return forms.write(quantity.steps, quantity.grid, self._form, terminal.fits).of(quantity)


def in_full(steps: Steps, grid: Grid) -> Written:
    try:
        return forms.write_in_full(steps, grid)
    except TooLargeError as error:
        raise TooLargeError(f'{error}; use form="steps", or lambdify() for numbers') from None


def to_sympy(spec: Spec) -> "ToSympy":
    from symagg.algebra.bridge import ToSympy

    return ToSympy(spec.symbols)


def root_equations(spec: Spec, written: Written) -> dict[Any, Any]:
    import sympy

    convert = to_sympy(spec)
    return {
        convert.symbols[name]: sympy.Eq(convert.expression(formula), 0)
        for name, formula in written.roots.items()
    }
