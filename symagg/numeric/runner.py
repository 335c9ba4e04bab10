"""Runs one program: binds arguments, picks a back end, and takes a closer look at suspects."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from symagg.algebra import perron
from symagg.algebra.arithmetic import Array, to_float
from symagg.errors import InadmissibleError, MissingValueError, SymaggError, listing, shorten
from symagg.numeric.closer_look import CloserLook, Reanchor
from symagg.numeric.compiled import CompiledKernel
from symagg.numeric.program import SPECTRAL_RADII, Program
from symagg.numeric.scalar import ScalarKernel
from symagg.numeric.slabs import Points, Slab
from symagg.numeric.tape import Tape

_FLOAT = {float}
_SCALARS = {float, int, np.float64}
_TAPES_KEPT = 16


@dataclass(frozen=True)
class Options:
    backend: str
    output: str
    inadmissible: str


class Runner:
    def __init__(self, program: Program, options: Options, reanchor: Reanchor) -> None:
        self.program = program
        self._reanchor = reanchor
        self._options = options
        self._guarded = options.inadmissible != "ignore"
        self._takes_radius = options.output in SPECTRAL_RADII
        if self._takes_radius and program.shape[0] != program.shape[1]:
            raise SymaggError("this reduced matrix is not square, so it has no growth rate")
        inputs = [(name, program.steps.inputs[name]) for name in program.inputs]
        self._defaults = {
            n: to_float(each.default) for n, each in inputs if each.default is not None
        }
        self._fallbacks = [(name, each.fallback) for name, each in inputs if each.fallback]
        self._tapes: dict[tuple[str, ...], Tape] = {}

    @cached_property
    def scalar(self) -> ScalarKernel:
        return ScalarKernel(self.program, self._guarded)

    @cached_property
    def compiled(self) -> CompiledKernel:
        return CompiledKernel(self.program, self._guarded)

    def bind(self, values: dict[str, Any]) -> list[Any]:
        """The inputs in order, with the model's values for those left out."""
        bound = self._defaults | values
        for name, source in self._fallbacks:
            if name not in values and source in bound:
                bound[name] = bound[source]
        for name, holder in self.program.given.items():
            bound[holder] = values[name]
        try:
            return list(map(bound.__getitem__, self.program.inputs))
        except KeyError:
            raise self._missing(bound) from None

    def run(self, values: Sequence[Any], unused: Mapping[str, Any] | None = None) -> Any:
        """`unused` holds arguments that only lend their shape to the result."""
        kinds = set(map(type, values))
        if kinds <= _SCALARS and not unused:
            result = self.scalar(values if kinds == _FLOAT else _reals(values))
            if result is not None:
                return _spectral_radii(result) if self._takes_radius else result
        return self._run_arrays(values, unused or {})

    def _run_arrays(self, values: Sequence[Any], unused: Mapping[str, Any]) -> Any:
        named = {**dict(zip(self.program.inputs, values, strict=True)), **unused}
        arrays = {name: _as_array(name, value) for name, value in named.items()}
        points = Points(
            self.program.inputs, [arrays[n] for n in self.program.inputs], _shape(arrays)
        )
        width = int(np.prod(self.program.shape))
        try:
            result = np.zeros((points.count, 1 if self._takes_radius else width))
        except (MemoryError, ValueError):
            raise SymaggError(
                f"the result for {points.count:,} points does not fit in memory"
            ) from None

        def output(slab: Slab) -> Array:
            if self._takes_radius:
                return np.zeros((slab.stop - slab.start, width))
            return result[slab.start : slab.stop]

        mending = False  # a back end takes scalars that passed one closer look to need no other
        for slab, out, passed in self._backend(points).run(points, output):
            if mending or not passed:
                mending |= self._look_closer(points, slab, out)
            if self._takes_radius:
                result[slab.start : slab.stop, 0] = _spectral_radii(
                    out.reshape(-1, *self.program.shape)
                )
        return result.reshape(points.shape + (() if self._takes_radius else self.program.shape))[()]

    def _backend(self, points: Points) -> Tape | CompiledKernel:
        if self._options.backend == "numba" and points.arrays:
            return self.compiled
        arrays = tuple(points.arrays)
        if (tape := self._tapes.get(arrays)) is None:
            if len(self._tapes) >= _TAPES_KEPT:
                self._tapes.clear()
            tape = self._tapes[arrays] = Tape(self.program, arrays, self._guarded)
        return tape

    def _look_closer(self, points: Points, slab: Slab, out: Array) -> bool:
        """Returns whether any point had to be solved again."""
        columns = dict(zip(points.arrays, points.columns(slab), strict=True))
        look = CloserLook(self.program, self._reanchor, points.scalars | columns, out)
        raises = self._options.inadmissible == "raise"
        look.mend(stop_at_refusal=raises)
        if raises and look.refused.any():
            first = int(look.refused.argmax())
            raise _refusal(slab.start + first, points.shape, look.reason(first))
        out[look.refused] = np.nan
        return look.has_mended

    def _missing(self, bound: Mapping[str, Any]) -> SymaggError:
        inputs = self.program.steps.inputs
        absent = [n for n in self.program.inputs if n not in bound and not inputs[n].fallback]
        if parameters := [name for name in absent if inputs[name].parameter]:
            return MissingValueError(f"no value for {listing(parameters)}")
        return SymaggError(
            f"this reduced matrix depends on the number of fast steps: give {absent[0]}"
        )


def _refusal(index: int, shape: tuple[int, ...], cause: str) -> InadmissibleError:
    place = ", ".join(map(str, np.unravel_index(index, shape))) if shape else ""
    error = InadmissibleError(f"at index [{place}]: {cause}" if place else cause)
    error.index, error.cause = index, cause
    return error


def _reals(values: Sequence[Any]) -> list[float]:
    try:
        return list(map(float, values))
    except OverflowError:
        raise InadmissibleError("a value is too large for a floating-point number") from None


def _as_array(name: str, value: Any) -> Array:
    try:
        array = np.asarray(value.filled(np.nan) if np.ma.is_masked(value) else value)
        if array.dtype.kind == "O" and value is not None:
            array = array.astype(float)
        if array.dtype.kind in "fiu":
            return array
    except (TypeError, ValueError, OverflowError):
        pass
    raise SymaggError(
        f"{name} must be a real number or an array of them, not {shorten(repr(value))}"
    )


def _shape(arrays: dict[str, Array]) -> tuple[int, ...]:
    shapes = {array.shape: name for name, array in arrays.items() if array.shape}
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        shown = listing(f"{name} {shape}" for shape, name in shapes.items())
        raise SymaggError(f"the shapes do not broadcast: {shown}") from None


def _spectral_radii(matrices: Array) -> Any:
    return perron.root(matrices).value[()]
