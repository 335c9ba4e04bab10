"""The reduced matrix, λ or R₀ as one self-contained function in Python, R, MATLAB/Octave or C."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from symagg.algebra import tree
from symagg.algebra.arithmetic import to_float
from symagg.algebra.tree import Expr
from symagg.derive.derivation import Case, Derivations
from symagg.derive.steps import LEAST_PIVOT, VALUE, Pattern
from symagg.derive.variables import describe_variables
from symagg.errors import choose
from symagg.numeric.languages import C, Language, Matlab, Python, R, spelt_out
from symagg.numeric.program import RATES, Assign, FindRoot, Program, Statement, build_program
from symagg.numeric.shallow import shallow
from symagg.templating import fill

LANGUAGES: dict[str, type[Language]] = {"python": Python, "r": R, "matlab": Matlab, "c": C}


@dataclass(frozen=True)
class _Argument:
    name: str
    default: str | None  # code for a number, or for another argument
    comment: str


def export(derivations: Derivations, case: Case, target: str, output: str) -> str:
    target = choose("language", "matlab" if target == "octave" else target, LANGUAGES)
    choose("output", output, ("matrix", *RATES))
    derivation = (derivations.cyclic if output in RATES else derivations).derive(case)
    program = shallow(build_program(derivation, output))
    steps = program.steps
    cells = [cell for pattern in program.patterns for cell in pattern.exprs]
    tests = [condition.expr for condition in program.conditions]
    calculations = program.calculations([*program.outputs.values(), *tests, *cells])
    language = language_for(LANGUAGES[target], program, calculations)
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
        "output": output,
        "function": "reduced_matrix" if output == "matrix" else output,
        "matrix_shape": derivation.matrix.shape,
        "shape": program.shape,
        "constraints": [spell(each, language) for each in calculations if each.name in fixed],
        "early_checks": early_checks,
        "patterns": [_pattern(program, each, language) for each in program.patterns],
        "steps": [spell(each, language) for each in calculations if each.name not in fixed],
        "late_checks": late_checks,
        "entries": [
            (at, list(map(int, np.unravel_index(at, program.shape))), language.print(expr))
            for at, expr in program.outputs.items()
        ],
        "size": math.prod(program.shape),
        "uncertain": "a spectral radius cannot be certified: its rates pass the range of doubles",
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


def language_for(
    kind: type[Language], program: Program, statements: Iterable[Statement]
) -> Language:
    searches = [each.search for each in statements if isinstance(each, FindRoot)]
    own = dict.fromkeys(name for search in searches for name in search.names)
    return kind([*program.inputs, *program.steps.definitions, *own])


def spell(statement: Assign | FindRoot, language: Language) -> dict[str, Any]:
    """What a template needs for one calculation."""
    name = language.spellings[statement.name]
    if isinstance(statement, Assign):
        return {"name": name, "value": language.print(statement.expr)}

    def steps(formulas: dict[str, Expr], show: Callable[[Expr], str]) -> list[dict[str, str]]:
        return [{"name": language.spellings[n], "value": show(e)} for n, e in formulas.items()]

    search = statement.search
    return {
        "name": name,
        "before": steps(search.before, language.print),
        "start": steps(search.start, language.print),
        "body": steps(search.body, language.never_raising),
        "advance": steps(search.update, language.print),
        "going": language.print(search.going),
        "certain": language.print(search.certain),
        "root": language.print(search.value),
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
