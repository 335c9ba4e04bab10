"""Assembles the fast groups and the slow matrix, in one order of states."""

import re
from collections.abc import Mapping
from typing import Any

from symagg import limits
from symagg.algebra.grid import Grid
from symagg.errors import ModelError, counted, listing, located
from symagg.files.labels import label_key
from symagg.model import fields
from symagg.model.births import split_by_matrix, split_by_names
from symagg.model.matrices import MENDS, Matrix, Reader
from symagg.model.parts import BirthSplit, FastProcess, Group, SlowProcess
from symagg.model.sums import misread_as_migration

_GROUP_KEYS = ("matrix", "name", "states", "survival", "as_written", *MENDS)
_LAYOUT_KEYS = ("matrix", "by_subgroup", *MENDS)
_SLOW_KEYS = (*_LAYOUT_KEYS, "birth_rates", "births")


def read_fast(reader: Reader, fast: object, replaced: FastProcess | None) -> FastProcess:
    """The groups take their names and their order of states from a process that they replace."""
    like = replaced.groups if replaced else None
    with located("fast"):
        if isinstance(fast, Mapping | str) or (hasattr(fast, "shape") and len(fast.shape) < 3):
            raise ModelError("expected a list of groups: [[fast]] in a file, [P1, P2] in Python")
        specs = fields.sequence(fast)
        if not specs:
            raise ModelError("there is no group")
        if like and len(specs) != len(like):
            raise ModelError(f"has {len(specs)} groups, but the model has {len(like)}")
    groups: list[Group] = []
    states = 0
    for i, spec in enumerate(specs):
        given = spec.get("name") if isinstance(spec, Mapping) else None
        with located(f"fast group {i + 1}" + (f" ({given})" if isinstance(given, str) else "")):
            groups.append(_group(reader, spec, i, like[i] if like else None))
        limits.require(states := states + len(groups[-1].states), limits.STATES, "states")
    with located("fast"):
        fields.distinct_names(group.name for group in groups)
        _require_one_order(groups)
    return FastProcess(tuple(groups))


def read_slow(reader: Reader, slow: object, groups: tuple[Group, ...]) -> SlowProcess:
    with located("slow"):
        is_table = isinstance(slow, Mapping) and not slow.keys() & {"file", "rows"}
        spec = fields.table(slow, _SLOW_KEYS) if is_table else {"matrix": slow}
        grid = _full_matrix(reader, spec, groups)
        split = _birth_split(reader, spec, grid, groups)
    if doubt := misread_as_migration(grid, {}):
        reader.notes.append(f"slow: taken as written, but {doubt}")
    return SlowProcess(grid, split)


def read_ordinary(reader: Reader, slow: object) -> tuple[FastProcess, SlowProcess]:
    """A model with no fast process, whose states are those of its one matrix."""
    with located("slow"):
        is_table = isinstance(slow, Mapping) and not slow.keys() & {"file", "rows"}
        spec = fields.table(slow, _SLOW_KEYS) if is_table else {"matrix": slow}
        if "matrix" not in spec:
            raise ModelError("give `matrix`, or the groups as `fast`")
        matrix = reader.matrix(spec["matrix"], spec)
        names = matrix.labels or tuple(f"state {i + 1}" for i in range(matrix.grid.rows))
        groups = tuple(Group(name, (name,), Grid.identity(1)) for name in names)
        split = _birth_split(reader, spec, matrix.grid, groups)
    return FastProcess(groups, given=False), SlowProcess(matrix.grid, split)


def _full_matrix(reader: Reader, spec: dict[str, Any], groups: tuple[Group, ...]) -> Grid:
    if ("matrix" in spec) == ("by_subgroup" in spec):
        raise ModelError("give either `matrix` or `by_subgroup`")
    if "matrix" in spec:
        return _whole(reader, reader.matrix(spec["matrix"], spec), groups)
    return _by_subgroup(reader, spec, groups)


def _birth_split(
    reader: Reader, spec: dict[str, Any], slow: Grid, groups: tuple[Group, ...]
) -> BirthSplit | None:
    if "birth_rates" in spec and "births" in spec:
        raise ModelError("give either `birth_rates` or `births`")
    if "birth_rates" in spec:
        with located("birth_rates"):
            names = fields.distinct_names(fields.sequence(spec["birth_rates"]))
            return split_by_names(slow, names, groups)
    if "births" not in spec:
        return None
    with located("births"):
        births = spec["births"]
        if isinstance(births, Mapping) and births.keys() & {"matrix", "by_subgroup"}:
            layout = fields.table(births, _LAYOUT_KEYS)
        else:  # laid out as the slow matrix is
            key = "by_subgroup" if "by_subgroup" in spec and _lists_matrices(births) else "matrix"
            layout = {key: births, "transpose": fields.flag(spec, "transpose")}
        return split_by_matrix(slow, _full_matrix(reader, layout, groups))


def _lists_matrices(value: Any) -> bool:
    """As against one matrix, whose items are rows of cells."""
    if not isinstance(value, list | tuple) or not value:
        return False
    first = value[0]
    if isinstance(first, list | tuple):
        return any(isinstance(item, list | tuple) for item in first)
    return len(getattr(first, "shape", ())) != 1


def _group(reader: Reader, spec: Any, index: int, like: Group | None) -> Group:
    is_table = isinstance(spec, Mapping) and not spec.keys() & {"file", "rows"}
    spec = fields.table(spec, _GROUP_KEYS) if is_table else {"matrix": spec}
    if "matrix" not in spec:
        raise ModelError("`matrix` is missing")
    matrix = reader.matrix(spec["matrix"], spec, fast=True)
    size = matrix.grid.rows
    if like and size != len(like.states):
        raise ModelError(f"has {size} states, but the model's own has {len(like.states)}")
    with located("states"):
        states = (
            fields.distinct_names(fields.sequence(spec["states"])) if "states" in spec else None
        )
        if states is not None and len(states) != size:
            raise ModelError(
                f"{counted(len(states), 'name')} for a matrix with {counted(size, 'row')}"
            )
        if like and like.labelled:
            if states and states != like.states:
                raise ModelError(f"must be the model's own: {listing(like.states)}")
            states = like.states
        grid = reader.in_order(matrix, states, "the states")
    states = states or matrix.labels
    with located("name"):
        name = fields.name(spec.get("name", like.name if like else f"group {index + 1}"))
        if like and name != like.name:
            raise ModelError(f"must be the model's own, {like.name!r}: groups keep their order")
    survival = None
    if "survival" in spec:
        with located("survival"):
            survival = tuple(map(reader.entry, fields.sequence(spec["survival"])))
            if len(survival) != size:
                raise ModelError(f"{len(survival)} rates for {size} states")
    numbered = tuple(str(i + 1) for i in range(size))
    as_written = fields.flag(spec, "as_written")
    return Group(name, states or numbered, grid, survival, as_written, states is not None)


def _require_one_order(groups: list[Group]) -> None:
    first: dict[frozenset[str], Group] = {}
    for group in (group for group in groups if group.labelled):
        keys = [label_key(state) for state in group.states]
        other = first.setdefault(frozenset(keys), group)
        if [label_key(state) for state in other.states] != keys:
            raise ModelError(
                f"{other.name} and {group.name} list the same states in different orders; "
                f"give both `states = [{listing(map(repr, other.states))}]`, and their files "
                "are read in that order"
            )


def _whole(reader: Reader, matrix: Matrix, groups: tuple[Group, ...]) -> Grid:
    sizes = [len(group.states) for group in groups]
    if matrix.grid.rows != sum(sizes):
        raise ModelError(
            f"the matrix is {matrix.grid.rows}×{matrix.grid.rows}, but the fast groups have "
            f"{' + '.join(map(str, sizes)) + ' = ' if len(sizes) > 1 else ''}{sum(sizes)} states"
        )
    if not matrix.labels:
        return matrix.grid
    # A label names a state by its own name, or by its group's and its own in either order.
    found = Matrix(matrix.grid, tuple(map(_words, matrix.labels)))
    namings = [
        tuple(
            _words(pattern.format(group.name, state)) for group in groups for state in group.states
        )
        for pattern in ("{0} {1}", "{1} {0}", "{1}", "{0}")
    ]
    fitting = (n for n in namings if len(set(n)) == len(n) and set(n) & set(found.labels or ()))
    return reader.in_order(found, next(fitting, namings[0]), "the groups and states")


def _words(label: str) -> str:
    return label_key(re.sub(r"[.,:/()]|(?<=[a-z])-|-(?=[a-z])", " ", label.casefold()))


def _by_subgroup(reader: Reader, spec: dict[str, Any], groups: tuple[Group, ...]) -> Grid:
    with located("by_subgroup"):
        sources = fields.sequence(spec["by_subgroup"])
        for group in groups:
            if len(group.states) != len(sources):
                raise ModelError(
                    f"needs one matrix for each state of a group: it has {len(sources)}, "
                    f"and {group.name} has {len(group.states)} states"
                )
    cells, size = {}, len(sources)
    for position, source in enumerate(sources):
        with located(f"by_subgroup matrix {position + 1}"):
            matrix = reader.matrix(source, spec)
            if matrix.grid.rows != len(groups):
                raise ModelError(f"has {matrix.grid.rows} rows, but there are {len(groups)} groups")
            grid = reader.in_order(matrix, tuple(group.name for group in groups), "the groups")
        for (i, j), cell in grid.cells.items():
            cells[i * size + position, j * size + position] = cell
    return Grid.of(size * len(groups), size * len(groups), cells.items())
