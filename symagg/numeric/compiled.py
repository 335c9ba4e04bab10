"""The Numba back end.

The kernel copies a tile of points into one buffer and computes on that, so the compiler sees
constant offsets and vectorizes the loop. It takes the inputs as addresses, so one compilation
serves any mix of scalars and arrays. It releases the GIL, and plain threads share out the slabs.

Numba caches only functions that live in a file, so the source is written to the user's cache.
"""

import hashlib
import importlib.util
import math
import os
import sys
import tempfile
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from symagg import limits
from symagg.algebra import tree
from symagg.algebra.arithmetic import Array
from symagg.errors import SymaggError, located, missing_extra
from symagg.numeric.languages import Python
from symagg.numeric.program import Guard, Program, Store
from symagg.numeric.scalar import python_lines
from symagg.numeric.slabs import Points, Slab
from symagg.output import write
from symagg.templating import fill

_TILE = 2048  # points: enough of each input at a stretch for the processor to prefetch
_STRIDE = _TILE + 8  # not a power of two, or all rows of the tile would share cache sets
_SLAB = 65536
_LARGEST = sys.float_info.max


class CompiledKernel:
    def __init__(self, program: Program, guarded: bool) -> None:
        if importlib.util.find_spec("numba") is None:
            raise missing_extra('backend="numba"', "Numba", "fast")
        self._inputs = program.inputs
        self._guarded = guarded
        guards = {guard.expr: guard for guard in program.guards}
        own = [guards.get(tree.Name(name)) for name in program.inputs]
        self._least = np.array([max(g.least, -_LARGEST) if g else -_LARGEST for g in own])
        self._most = np.array([min(g.high, _LARGEST) if g else _LARGEST for g in own])
        self.source = _source(program, guarded)

    def run(
        self, points: Points, output: Callable[[Slab], Array]
    ) -> Iterator[tuple[Slab, Array, bool]]:
        """Each slab, with its output filled in, and whether all of its guards passed."""
        kernel, threads = _load(self.source), _threads()
        scalars = np.array([points.scalars.get(name, math.nan) for name in self._inputs])
        places = [i for i, name in enumerate(self._inputs) if name in points.arrays]
        inside = (scalars >= self._least) & (scalars <= self._most)
        inside[places] = True
        cleared = not self._guarded or bool(inside.all())

        def work(slab: Slab) -> tuple[Slab, Array, bool]:
            columns, out = points.columns(slab), output(slab)
            addresses = np.zeros(len(scalars), dtype=np.intp)
            addresses[places] = [column.ctypes.data for column in columns]
            return slab, out, kernel(addresses, scalars, self._least, self._most, out)

        rounds = max(math.ceil(points.count / (threads * _SLAB)), 1)  # of one equal slab a thread
        share = max(math.ceil(points.count / (threads * rounds)), _TILE)
        for slab, out, passed in _in_threads(
            work, points.slabs(share), threads if points.count > share else 1
        ):
            yield slab, out, passed and cleared
            cleared = cleared or (passed and not np.isnan(out).any())


def _in_threads(work: Callable[[Slab], Any], slabs: Iterator[Slab], threads: int) -> Iterator[Any]:
    """The results in order, with only a few slabs under way at a time."""
    if threads == 1:
        yield from map(work, slabs)
        return
    pool = _pool(threads, os.getpid())
    pending: deque[Future[Any]] = deque()
    for slab in slabs:
        pending.append(pool.submit(work, slab))
        if len(pending) > 2 * threads:
            yield pending.popleft().result()
    for future in pending:
        yield future.result()


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Kept, since new threads start on one core. A forked process gets its own."""
    return ThreadPoolExecutor(threads, thread_name_prefix="symagg")


def _threads() -> int:
    import numba

    return int(numba.config.NUMBA_NUM_THREADS)


def _source(program: Program, guarded: bool) -> str:
    language = Python([*program.inputs, *program.steps.definitions])
    rows = {index: len(program.inputs) + i for i, index in enumerate(program.outputs)}
    lines = [
        f"{language.spellings[name]} = tile[{row * _STRIDE} + point]"
        for row, name in enumerate(program.inputs)
    ]
    inputs = set(map(tree.Name, program.inputs))  # these are guarded while they are copied
    for each in program.statements(guarded):
        if isinstance(each, Store):
            lines.append(f"result = {language.print(each.expr)}")
            lines.append(f"tile[{rows[each.index] * _STRIDE} + point] = result")
            if guarded:
                lines.append("above &= abs(result) < math.inf")
        elif not isinstance(each, Guard):
            lines += python_lines([each], language)
        elif each.expr not in inputs:
            tests = language.within(each.expr, each.low, each.high, each.strict)
            lines += (f"above &= {test}" for test in tests.split(language.both))
    with located('use backend="numpy", for Numba would compile for many minutes'):
        operations = sum(line.count(sign) for line in lines for sign in "+*/")
        limits.require(operations, limits.NUMBA_OPERATIONS, "operations")
    variables = {
        "lines": lines,
        "tile": _TILE,
        "stride": _STRIDE,
        "inputs": len(program.inputs),
        "outputs": [(index, row * _STRIDE) for index, row in rows.items()],
        "guarded": guarded,
    }
    return fill("code/numba.py.j2", variables)


@cache
def _load(source: str) -> Callable[..., bool]:
    name = "symagg_kernel_" + hashlib.sha256(source.encode()).hexdigest()[:32]
    try:
        path = _stored(source, _cache_folder() / f"{name}.py")
    except (OSError, RuntimeError, SymaggError):  # no home, or a read-only one
        path = _stored(source, Path(_scratch_folder().name) / f"{name}.py")
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec and spec.loader
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.kernel


def _stored(source: str, path: Path) -> Path:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    # Numba drops its cache when the file's time changes, so a sound file is left alone.
    if not path.is_file() or path.read_bytes() != source.encode():
        write(path, source)
    return path


def _cache_folder() -> Path:
    if chosen := os.environ.get("SYMAGG_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "symagg"


@cache
def _scratch_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="symagg-")
