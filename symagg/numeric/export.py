"""The reduced matrix as one self-contained function in Python, R, MATLAB/Octave or C."""

import math
import re
from dataclasses import dataclass
from typing import Any

from symagg.algebra import tree
from symagg.algebra.arithmetic import to_float
from symagg.derive.derivation import Case, Derivations
from symagg.derive.steps import LEAST_PIVOT, VALUE, Pattern
from symagg.derive.variables import describe_variables
from symagg.errors import choose
from symagg.numeric.languages import C, Language, Matlab, Python, R, spelt_out
from symagg.numeric.program import (
    ROOT_HALVINGS,
    ROOT_RANGE,
    Assign,
    FindRoot,
    Program,
    build_program,
)
from symagg.numeric.shallow import shallow
from symagg.templating import fill

LANGUAGES: dict[str, type[Language]] = {"python": Python, "r": R, "matlab": Matlab, "c": C}


@dataclass(frozen=True)
class _Argument:
    name: str
    default: str | None  # code for a number, or for another argument
    comment: str


def export(derivations: Derivations, case: Case, target: str) -> str:
    target = choose("language", "matlab" if target == "octave" else target, LANGUAGES)
    derivation = derivations.derive(case)
    program = shallow(build_program(derivation, "matrix"))
    steps = program.steps
    language = LANGUAGES[target]([*program.inputs, *steps.definitions])
    cells = [cell for pattern in program.patterns for cell in pattern.exprs]
    tests = [condition.expr for condition in program.conditions]
    calculations = program.calculations([*program.outputs.values(), *tests, *cells])
    early = {*program.inputs, *steps.fixed}
    early_checks: list[tuple[str, str]] = []
    late_checks: list[tuple[str, str]] = []
    for each in program.conditions:
        if (value := tree.literal(each.expr)) is not None and each.low < value <= each.high:
            continue
        test = language.within(each.expr, each.low, each.high, each.strict)
        message = _text(
            each.message.replace(f" = {VALUE}", "")
            .replace(f", not {VALUE}", "")
            .replace(VALUE, "out of range")
        )
        checks = early_checks if early.issuperset(tree.names(each.expr)) else late_checks
        checks.append((test, message))
    fixed = set(steps.needed(map(tree.Name, steps.fixed))[1])
    variables = {
        "title": _text(derivation.spec.title),
        "variables": [_text(each.description) for each in describe_variables(derivation)],
        "arguments": [_argument(derivations, program, language, name) for name in program.inputs],
        "shape": program.shape,
        "constraints": [_statement(each, language) for each in calculations if each.name in fixed],
        "early_checks": early_checks,
        "patterns": [_pattern(program, each, language) for each in program.patterns],
        "steps": [_statement(each, language) for each in calculations if each.name not in fixed],
        "late_checks": late_checks,
        "entries": [
            (*divmod(at, program.shape[1]), language.print(e)) for at, e in program.outputs.items()
        ],
        "root_range": repr(ROOT_RANGE),
        "root_halvings": ROOT_HALVINGS,
    }
    return fill(f"code/{target}.j2", variables)


def _argument(
    derivations: Derivations, program: Program, language: Language, name: str
) -> _Argument:
    given = program.steps.inputs[name]
    default = language.spellings[given.fallback] if given.fallback else None
    if given.default is not None:
        default = language.real(to_float(given.default))
    if given.parameter is None:
        comment = "the number of fast steps in a slow one"
    elif given.parameter != name:
        comment = f"{given.parameter} at the next step"
    else:
        comment = derivations.spec.parameters[name].description
    if language.spellings[name].removeprefix("x_") != _text(name):
        comment = f"{name} in the model. {comment}"
    return _Argument(language.spellings[name], default, _text(comment))


def _statement(statement: Assign | FindRoot, language: Language) -> dict[str, Any]:
    name = language.spellings[statement.name]
    if isinstance(statement, Assign):
        return {"name": name, "value": language.print(statement.expr)}
    tests = (language.within(pivot, 0, math.inf, strict=True) for pivot in statement.root.pivots)
    return {
        "name": name,
        "upper": language.atom(statement.root.upper),
        "body": [_statement(each, language) for each in statement.body],
        "above": language.both.join(tests),
    }


def _pattern(program: Program, pattern: Pattern, language: Language) -> dict[str, Any]:
    """What the templates' `keeps_class` needs, to do what `derive.admissible` does for zeros."""
    cells = pattern.cells.cells
    pivots = [
        language.within(each, LEAST_PIVOT, math.inf, True) for each in pattern.relative_pivots
    ]
    # A conservative block has no pivots to tell; another has none if the rest of it has no cycle.
    dominates = "0" if pattern.conservative else language.both.join(pivots) or "1"
    return {
        "size": pattern.cells.rows,
        "anchor": pattern.anchor,
        "period": pattern.period,
        "conservative": int(pattern.conservative),
        "links": [
            (j, i, language.within(cell, program.steps.floor(cell), math.inf, strict=True))
            for (i, j), cell in cells.items()
        ],
        "dominates": dominates,
        "message": _text(f"{pattern.place}: a zero changes its classes of states or its period"),
    }


def _text(text: str) -> str:
    """Text that can stand in a comment or a string of any of the languages, and end neither."""
    spelt = spelt_out(text.replace("&", " and ").replace("%", " percent "))
    unquoted = re.sub("['\"`]", "", spelt)
    harmless = re.sub(r"[^A-Za-z0-9 .,:;()\[\]=+*/^<>_-]", " ", unquoted)
    return " ".join(harmless.replace("*/", "* /").replace("/*", "/ *").split())
