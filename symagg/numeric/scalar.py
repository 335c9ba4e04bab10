"""One point at a time, in plain Python: at that size NumPy's overhead is most of the cost."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from symagg.algebra.arithmetic import Array
from symagg.numeric.languages import Python
from symagg.numeric.program import (
    ROOT_HALVINGS,
    ROOT_RANGE,
    Assign,
    FindRoot,
    Guard,
    Program,
    Store,
)


def python_lines(statements: Iterable[Assign | FindRoot], language: Python) -> Iterator[str]:
    """The calculations as lines of Python."""
    for each in statements:
        name = language.spellings[each.name]
        if isinstance(each, Assign):
            yield f"{name} = {language.print(each.expr)}"
            continue
        above = " and ".join(f"{language.print(pivot)} > 0.0" for pivot in each.root.pivots)
        yield f"high = 2.0*{language.atom(each.root.upper)}"
        yield f"low = high*{ROOT_RANGE}"
        yield f"for turn in range({ROOT_HALVINGS}):  # bisection for a spectral radius"
        yield f"    {name} = math.sqrt(low*high)"
        yield from ("    " + line for line in python_lines(each.body, language))
        yield f"    low, high = (low, {name}) if {above} else ({name}, high)"
        yield f"{name} = high"


class ScalarKernel:
    def __init__(self, program: Program, guarded: bool) -> None:
        self._shape = program.shape
        self._indices = np.array(list(program.outputs), dtype=np.intp)
        self.source = "\n".join(_source_lines(program, guarded)) + "\n"
        namespace: dict[str, Any] = {"math": math}
        # The source holds only numbers and names of our own making: see `languages`.
        exec(compile(self.source, "<symagg>", "exec"), namespace)
        self._function: Callable[..., tuple[float, ...] | None] = namespace["entries"]

    def __call__(self, values: Sequence[float]) -> Array | None:
        """The output, or None if the point needs a closer look."""
        try:
            entries = self._function(*values)
        except (ArithmeticError, ValueError):
            return None
        if entries is None or not math.isfinite(sum(entries)):
            return None
        result = np.zeros(self._shape)
        result.put(self._indices, entries)
        return result


def _source_lines(program: Program, guarded: bool) -> Iterator[str]:
    language = Python([*program.inputs, *program.steps.definitions])
    yield f"def entries({', '.join(language.spellings[name] for name in program.inputs)}):"
    yield '    """The entries that are not always 0, or None if the point may be inadmissible."""'
    for each in program.statements(guarded):
        if isinstance(each, Guard):
            test = language.within(each.expr, each.low, each.high, each.strict)
            yield f"    if not ({test}): return None"
        elif not isinstance(each, Store):
            yield from ("    " + line for line in python_lines([each], language))
    yield "    return ("
    for index, expr in program.outputs.items():
        place = ", ".join(str(i) for i in np.unravel_index(index, program.shape))
        yield f"        {language.print(expr)},  # [{place}]"
    yield "    )"
