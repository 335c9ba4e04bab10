"""The NumPy back end: a list of ufunc calls on a few registers that stay in the cache.

Plain NumPy code allocates a full array for every intermediate, and so runs at the speed of main
memory. Here the points are taken a slab at a time, registers are reused, and whatever depends
only on scalar arguments is computed once, before the first slab.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from operator import itemgetter
from typing import Any

import numpy as np

from symagg.algebra import tree
from symagg.algebra.arithmetic import Array
from symagg.algebra.functions import FUNCTIONS
from symagg.algebra.tree import Call, Expr, Name, Negative, Power, Product, Quotient, Sum
from symagg.derive.evaluate import Evaluation
from symagg.derive.steps import Steps
from symagg.numeric.program import Assign, FindRoot, Guard, Program, Store
from symagg.numeric.slabs import Points, Slab

_SLAB = 16384  # points: long enough to hide Python's overhead, short enough for the cache
_STORED_BYTES = 400_000
_FEWEST_STORED_ROWS = 1024
_REGISTER_BYTES = 32_000_000

Instruction = tuple[Callable[..., Any], tuple[int, ...]]  # a function, and its arguments' slots


class Tape:
    """The program for one choice of which inputs are arrays."""

    def __init__(self, program: Program, arrays: Sequence[str], guarded: bool) -> None:
        self._steps = program.steps
        self._slots = len(arrays)  # the arrays come first
        self._varying = {name: slot for slot, name in enumerate(arrays)}
        self._constants: dict[Expr, int] = {}
        self._computed: dict[Instruction, int] = {}
        self._code: list[Instruction] = []
        self._stores: dict[int, int] = {}  # for each index in the output, its slot
        self._extremes: dict[int, tuple[float, float]] = {}  # slot: its bounds
        self._scalar_guards: list[Guard] = []
        for statement in program.statements(guarded):
            self._compile(statement, guarded)
        self._registers = self._allocate()
        self._calls = [(function, itemgetter(*slots)) for function, slots in self._code]

    def run(
        self, points: Points, output: Callable[[Slab], Array]
    ) -> Iterator[tuple[Slab, Array, bool]]:
        """Each slab, with its output filled in, and whether all of its guards passed."""
        slots: list[Any] = [None] * self._slots
        constants = Evaluation(self._steps, points.scalars).compute(self._constants)
        for slot, value in zip(self._constants.values(), constants, strict=True):
            slots[slot] = np.asarray(value, dtype=np.float64)
        extremes = np.zeros(len(self._extremes))
        lows, highs = np.array(list(self._extremes.values())).reshape(-1, 2).T
        for i, slot in enumerate(self._extremes):
            slots[slot] = extremes[i : i + 1]
        cleared = all(
            g.least <= slots[self._constants[g.expr]] <= g.high for g in self._scalar_guards
        )
        most = max(min(_SLAB, _REGISTER_BYTES // (8 * len(self._registers) + 8), points.count), 1)
        memory, length = _aligned(len(self._registers), most), 0
        for slab in points.slabs(most):
            if length != slab.stop - slab.start:
                length = slab.stop - slab.start
                for slot, register in zip(self._registers, memory, strict=True):
                    slots[slot] = register[:length]
            slots[: len(points.arrays)] = points.columns(slab)
            out = output(slab)
            with np.errstate(all="ignore"):
                for function, arguments in self._calls:
                    function(*arguments(slots))
            _store(out, {index: slots[slot] for index, slot in self._stores.items()})
            passed = bool(((extremes >= lows) & (extremes <= highs)).all())
            yield slab, out, passed and cleared
            # The same scalars get the same verdict in every slab, so one closer look is enough.
            # If they failed it, the caller has raised or written NaN.
            cleared = cleared or (passed and not np.isnan(out).any())

    def _compile(self, statement: Assign | FindRoot | Guard | Store, guarded: bool) -> None:
        if isinstance(statement, FindRoot):
            sources = tuple(tree.names(statement.root.upper))
            if self._varies(statement.root.upper):
                find = partial(_find_root, self._steps, statement.name, sources)
                operands = [self._slot(Name(name)) for name in sources]
                self._varying[statement.name] = self._emit(find, *operands)
        elif isinstance(statement, Assign):
            if self._varies(statement.expr):
                self._varying[statement.name] = self._slot(statement.expr)
        elif isinstance(statement, Store):
            self._stores[statement.index] = slot = self._slot(statement.expr)
            if guarded:
                self._watch(_total, slot, -np.finfo(float).max, np.finfo(float).max)
        elif not self._varies(statement.expr):
            self._slot(statement.expr)
            self._scalar_guards.append(statement)
        else:
            if statement.low > -math.inf or statement.high == math.inf:
                self._watch(_least, self._slot(statement.expr), statement.least, math.inf)
            if statement.high < math.inf:
                self._watch(_greatest, self._slot(statement.expr), -math.inf, statement.high)

    def _varies(self, expr: Expr) -> bool:
        if type(expr) is Name:
            return expr.text in self._varying
        return any(map(self._varies, tree.children(expr)))

    def _slot(self, expr: Expr) -> int:
        """Where the value of `expr` will be, once the code emitted here has run."""
        if not self._varies(expr):
            if expr not in self._constants:
                self._constants[expr] = self._new_slot()
            return self._constants[expr]
        match expr:
            case Name(name):
                return self._varying[name]
            case Sum(terms):
                first, *rest = self._gathered(terms, Sum)
                return reduce(self._add, rest, self._slot(first))
            case Product(factors):
                slots = map(self._slot, self._gathered(factors, Product))
                return reduce(partial(self._emit, np.multiply), slots)
        operands = map(self._slot, tree.children(expr))
        if isinstance(expr, Call):
            return self._emit(_UFUNCS[expr.function], *operands)
        return self._emit(_OPERATORS[type(expr)], *operands)

    def _gathered(self, parts: tuple[Expr, ...], join: type[Sum | Product]) -> list[Expr]:
        """`parts`, with the scalar ones joined into one."""
        scalars = tuple(part for part in parts if not self._varies(part))
        if len(scalars) < 2:
            return list(parts)
        return [join(scalars), *(part for part in parts if self._varies(part))]

    def _add(self, total: int, term: Expr) -> int:
        if isinstance(term, Negative):
            return self._emit(np.subtract, total, self._slot(term.operand))
        return self._emit(np.add, total, self._slot(term))

    def _emit(self, function: Callable[..., Any], *operands: int) -> int:
        if (function, operands) not in self._computed:
            self._computed[function, operands] = result = self._new_slot()
            self._code.append((function, (*operands, result)))
        return self._computed[function, operands]

    def _watch(self, summary: Callable[..., Any], slot: int, low: float, high: float) -> None:
        self._extremes[target := self._new_slot()] = low, high
        self._code.append((summary, (slot, target)))

    def _new_slot(self) -> int:
        self._slots += 1
        return self._slots - 1

    def _allocate(self) -> list[int]:
        """Let each result reuse the register of one that is no longer needed."""
        results = set(self._computed.values())
        last_use = {slot: at for at, (_, slots) in enumerate(self._code) for slot in slots}
        last_use |= dict.fromkeys(self._stores.values(), len(self._code))
        home: dict[int, int] = {}
        free: list[int] = []
        for at, (function, slots) in enumerate(self._code):
            free += (home[slot] for slot in set(slots) if slot in home and last_use[slot] == at)
            if slots[-1] in results and slots[-1] not in home:
                home[slots[-1]] = free.pop() if free else slots[-1]
            self._code[at] = function, tuple(home.get(slot, slot) for slot in slots)
        self._stores = {index: home.get(slot, slot) for index, slot in self._stores.items()}
        return sorted(set(home.values()))


def _store(out: Array, columns: dict[int, Array]) -> None:
    """A few rows at a time: each column touches them all, so they must stay in the cache."""
    rows = max(_STORED_BYTES // out[0].nbytes, _FEWEST_STORED_ROWS)
    for start in range(0, len(out), rows):
        part = out[start : start + rows]
        for index, column in columns.items():
            part[:, index] = column[start : start + rows] if column.ndim else column


def _aligned(rows: int, length: int) -> Array:
    """Rows that each begin on a cache line, which wide vector stores need for full speed."""
    stride = (length + 7) // 8 * 8 + 8
    memory = np.empty(rows * stride + 8)
    skip = -memory.ctypes.data % 64 // 8
    return memory[skip : skip + rows * stride].reshape(rows, stride)


def _find_root(steps: Steps, name: str, sources: tuple[str, ...], *slots: Array) -> None:
    slots[-1][...] = Evaluation(steps, dict(zip(sources, slots, strict=False))).compute(
        [Name(name)]
    )[0]


def _in_place(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function` with one more argument, which takes its result."""
    if not isinstance(function, np.ufunc):
        return lambda *slots: np.copyto(slots[-1], function(*slots[:-1]))
    if function.nin == 1:
        return function
    return lambda *slots: function(*slots[:-1], out=slots[-1])  # np.minimum wants it by name


def _least(values: Array, out: Array) -> None:
    out[0] = np.minimum.reduce(values)


def _greatest(values: Array, out: Array) -> None:
    out[0] = np.maximum.reduce(values)


def _total(values: Array, out: Array) -> None:
    out[0] = np.add.reduce(values, axis=None)


_OPERATORS: dict[type, Any] = {Negative: np.negative, Quotient: np.divide, Power: np.power}
_UFUNCS: dict[str, Any] = {name: _in_place(each.floats) for name, each in FUNCTIONS.items()}
