"""Gives every statement its role, in the light of those around it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

from symagg.errors import ReadError
from symagg.verify.formulas import syntax as s
from symagg.verify.formulas.formula import ParsedFormula
from symagg.verify.meaning.abbreviations import add_aliases, add_definitions
from symagg.verify.meaning.definitions import letters
from symagg.verify.meaning.populations import find_populations
from symagg.verify.meaning.role_alone import is_given, role_alone
from symagg.verify.meaning.roles import Role, Roles, is_numeric
from symagg.verify.meaning.vocabulary import Vocabulary
from symagg.verify.statements.statement import Relation

_SETS_BY_NAME = re.compile(r"(?i)\b(?:with|for|at|given|take|set|using)(?: [\w-]+){1,4}$")


def assign_roles(
    vocabulary: Vocabulary, formulas: Sequence[ParsedFormula], has_prose: bool
) -> Roles:
    """The definitions are added to `vocabulary`."""
    roles = Roles(populations=find_populations(vocabulary, formulas))
    moving = {flat for each in roles.populations.values() for flat in each[0]}
    indices = {x for each in formulas for symbol in s.symbols(each.nodes) for x in letters(symbol)}
    for formula in formulas:
        try:
            roles.subjects[formula] = subject = vocabulary.subject(formula)
            roles.of[formula] = role_alone(vocabulary, formula, subject, indices, has_prose)
        except ReadError:  # it is met again, and reported, when the statement is read
            roles.subjects[formula], roles.of[formula] = None, Role.CLAIM
            continue
        is_equation = set(formula.relations) == {Relation.EQUAL}
        if (
            is_equation
            and subject
            and is_given(vocabulary, subject.symbol)
            and is_numeric(formula.nodes[-1:])
        ):
            roles.settings.add(formula)
        is_population = subject and subject.key.flat in moving and not subject.symbol.bold
        if roles.of[formula] == Role.DEFINITION and (formula in roles.populations or is_population):
            roles.of[formula] = Role.CLAIM
    _assign_ranges(formulas, roles, indices)
    _find_unannounced_conditions(vocabulary, formulas, roles)
    _find_consequences(formulas, roles)
    add_definitions(vocabulary, formulas, roles)
    add_aliases(vocabulary, formulas, roles)
    return roles


def _assign_ranges(formulas: Sequence[ParsedFormula], roles: Roles, indices: set[str]) -> None:
    """An index has the next range of its sentence, or else the last one before it."""
    for order in (formulas, formulas[::-1]):
        nearest: dict[object, dict[str, ParsedFormula]] = {}
        for formula in order:
            ranges = nearest.setdefault(formula.written.sentence, {})
            if roles.of[formula] == Role.RANGE:
                ranges[next(x.name for x in s.symbols(formula.nodes) if x.name in indices)] = (
                    formula
                )
            roles.ranges[formula] = roles.ranges.get(formula, {}) | ranges


def _find_unannounced_conditions(
    vocabulary: Vocabulary, formulas: Sequence[ParsedFormula], roles: Roles
) -> None:
    """p = q beside a claim is its condition, unless a constraint ties these parameters."""
    spec = vocabulary.notation.spec
    tied = spec.behind(spec.solutions)
    for formula in formulas:
        subject, symbols = roles.subjects[formula], s.symbols(formula.nodes)
        if roles.of[formula] != Role.CLAIM or len(formula.nodes) != 2 or not subject:
            continue
        with suppress(ReadError):
            is_free = vocabulary.parameter(subject.symbol, subject.key, loosely=True) not in tied
            if all(is_given(vocabulary, x) for x in symbols) and (is_free or len(symbols) == 1):
                roles.assignments.add(formula)
    others = (x for x in formulas if x not in roles.assignments)
    with_claims = {
        x.written.sentence for x in others if roles.of[x] in (Role.CLAIM, Role.DEFINITION)
    }
    for formula in roles.assignments:
        is_set = formula in roles.settings and _SETS_BY_NAME.search(formula.written.lead)
        if is_set or formula.written.sentence in with_claims:
            roles.of[formula] = Role.CONDITION


def _find_consequences(formulas: Sequence[ParsedFormula], roles: Roles) -> None:
    """In "if A, then B", B is the claim, even if it looks like another condition."""
    last = {each.written.sentence: each for each in formulas}
    for before, formula in pairwise(formulas):
        written = formula.written
        if before.written.sentence is not written.sentence or formula in roles.settings:
            continue
        lead = written.lead.strip(" ,")
        after_if = re.search(
            r"(?i)\b(if|when)\W*$", before.written.lead
        ) and not written.trail.strip(" .")
        is_last = last[written.sentence] is formula
        follows = lead in ("then", "implies", "iff") or (not lead and after_if and is_last)
        if (
            follows
            and roles.of[before] == Role.CONDITION
            and Relation.TENDS_TO not in formula.relations
        ) and (roles.of[formula] == Role.CONDITION or formula in roles.assignments):
            roles.of[formula] = Role.CLAIM
            roles.assignments.discard(formula)
