"""What each statement does in the manuscript: claims, defines, qualifies, or only mentions."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import pairwise

from symagg.errors import ReadError
from symagg.verify.formulas import syntax as s
from symagg.verify.formulas.formula import Formula
from symagg.verify.formulas.latex import as_latex
from symagg.verify.meaning.conventions import POSSIBLE
from symagg.verify.meaning.definitions import Definition, Subject, general_indices, letters
from symagg.verify.meaning.keys import Key, as_places, key_of
from symagg.verify.meaning.populations import Assignment, find_populations
from symagg.verify.meaning.vocabulary import Vocabulary
from symagg.verify.statements.statement import Cue, Relation

EQUALITIES = (Relation.EQUAL, Relation.ABOUT)
_NEVER_CLAIMS = (Relation.MUCH_LESS, Relation.MUCH_GREATER, Relation.IN)
_INDEX = re.compile("[ijl]|alpha|beta")


class Role(Enum):
    CLAIM = auto()
    DEFINITION = auto()
    FORMULA = auto()  # with no name and no relation
    CONDITION = auto()
    RANGE = auto()  # of an index
    MENTION = auto()  # no statement


@dataclass
class Roles:
    of: dict[Formula, Role] = field(default_factory=dict)
    subjects: dict[Formula, Subject | None] = field(default_factory=dict)
    settings: set[Formula] = field(default_factory=set)  # those that give a parameter a value
    aliases: set[tuple[Formula, int]] = field(default_factory=set)  # new names inside a chain
    assignments: set[Formula] = field(default_factory=set)  # of a free parameter, as p = q
    ranges: dict[Formula, dict[str, Formula]] = field(default_factory=dict)
    populations: dict[Formula, list[Assignment]] = field(default_factory=dict)


def assign_roles(vocabulary: Vocabulary, formulas: Sequence[Formula], has_prose: bool) -> Roles:
    """The definitions are added to `vocabulary`."""
    roles = Roles(populations=find_populations(vocabulary, formulas))
    moving = {flat for each in roles.populations.values() for flat in each[0]}
    indices = {x for each in formulas for symbol in s.symbols(each.nodes) for x in letters(symbol)}
    for formula in formulas:
        try:
            roles.subjects[formula] = subject = vocabulary.subject(formula)
            roles.of[formula] = _role(vocabulary, formula, subject, indices, has_prose)
        except ReadError:  # it is met again, and reported, when the statement is read
            roles.subjects[formula], roles.of[formula] = None, Role.CLAIM
            continue
        is_equation = set(formula.relations) == {Relation.EQUAL}
        if (
            is_equation
            and subject
            and _is_given(vocabulary, subject.symbol)
            and is_numeric(formula.nodes[-1:])
        ):
            roles.settings.add(formula)
        is_population = subject and subject.key.flat in moving and not subject.symbol.bold
        if roles.of[formula] == Role.DEFINITION and (formula in roles.populations or is_population):
            roles.of[formula] = Role.CLAIM
    _assign_ranges(formulas, roles, indices)
    _find_unannounced_conditions(vocabulary, formulas, roles)
    _find_consequences(formulas, roles)
    _add_definitions(vocabulary, formulas, roles)
    _add_aliases(vocabulary, formulas, roles)
    return roles


def is_numeric(nodes: Sequence[s.Node]) -> bool:
    return not s.symbols(tuple(nodes))


def _role(
    vocabulary: Vocabulary,
    formula: Formula,
    subject: Subject | None,
    indices: set[str],
    has_prose: bool,
) -> Role:
    relations, cue = formula.relations, formula.written.cue
    if not relations:
        return Role.MENTION if has_prose and _is_mention(vocabulary, formula) else Role.FORMULA
    if _is_range(vocabulary, formula, indices):
        return Role.RANGE
    symbols = s.symbols(formula.nodes)
    if Relation.TENDS_TO in relations:
        is_of_powers = any(key_of(each).sup == ("k",) for each in s.symbols(formula.nodes[:1]))
        is_setting = (
            subject
            and subject.side == 0
            and (
                vocabulary.is_parameter(subject) or not vocabulary.conventions.readings(subject.key)
            )
        )
        return Role.CONDITION if is_setting and not is_of_powers else Role.CLAIM
    if any(each in _NEVER_CLAIMS for each in relations):
        return Role.CONDITION
    is_equation = all(each in EQUALITIES for each in relations)
    if symbols and all(_is_given(vocabulary, each) for each in symbols):
        is_count = any(vocabulary.is_count(key_of(each)) for each in symbols)
        is_set = cue != Cue.NONE or is_count or not is_equation
        return Role.CONDITION if is_set and len(formula.nodes) > 1 else Role.CLAIM
    is_lone = all(isinstance(x, s.Symbol | s.Number) for x in formula.nodes)
    if (
        cue != Cue.NONE
        and is_lone
        and subject
        and not subject.side
        and vocabulary.is_parameter(subject)
    ) and not any(vocabulary.is_firm(vocabulary.conventions.readings(key_of(x))) for x in symbols):
        return Role.CONDITION  # as in d_1 = d_2 = d
    is_threshold = len(formula.sides) == 2 and any(
        isinstance(x, s.Number) and x.value in (0, 1) for x in formula.nodes
    )
    is_supposed = cue == Cue.HYPOTHESIS or (
        cue == Cue.SETTING and "where" not in formula.written.lead
    )
    is_new = subject is not None and _is_new(vocabulary, subject)
    if is_new and relations[subject.side - 1 if subject and subject.side else 0] in EQUALITIES:
        is_named_threshold = cue == Cue.HYPOTHESIS and is_threshold
        return Role.CONDITION if is_named_threshold else Role.DEFINITION
    is_inequality = not any(each in (*EQUALITIES, Relation.PROPORTIONAL) for each in relations)
    if is_supposed and (is_inequality or (is_threshold and subject)):
        return Role.CONDITION
    return Role.CLAIM


def _is_given(vocabulary: Vocabulary, symbol: s.Symbol) -> bool:
    """Whether this is a parameter, a power of one, one with a general index, or k."""
    key, _ = vocabulary.split_time(key_of(symbol), symbol)
    general = key_of(symbol, dict.fromkeys(("i", "j", "alpha"), "1"))
    keys = (key, key._replace(sup=()), general)
    if key.flat in vocabulary.meanings:
        meant = s.symbols(vocabulary.meanings[key.flat])
        return all(vocabulary.parameter(x, key_of(x), loosely=True) for x in meant)
    return vocabulary.is_count(key) or any(
        vocabulary.parameter(symbol, each, loosely) for each in keys for loosely in (False, True)
    )


def _is_new(vocabulary: Vocabulary, subject: Subject) -> bool:
    if vocabulary.is_parameter(subject) or subject.key.flat in vocabulary.meanings:
        return False
    symbol = subject.symbol
    first = dict.fromkeys(general_indices(symbol, [], ["a", "b"]), "1")
    key, _ = vocabulary.split_time(key_of(symbol, first), symbol)
    if first and vocabulary.parameter(symbol, key):
        return False
    return not vocabulary.is_firm(vocabulary.conventions.readings(key, symbol.bold))


def _is_range(vocabulary: Vocabulary, formula: Formula, indices: set[str]) -> bool:
    """As in i = 1, …, r, or 1 ≤ i ≤ r."""
    nodes = formula.nodes
    index = (
        nodes[1] if len(nodes) == 3 and isinstance(nodes[0], s.Number) else next(iter(nodes), None)
    )
    if (
        not isinstance(index, s.Symbol)
        or index != s.Symbol(index.name)
        or index.name not in indices
    ):
        return False
    is_listed = len(nodes) > 1 and isinstance(nodes[1], s.Bracket) and len(nodes[1].items) > 1
    if not _INDEX.fullmatch(index.name):
        return is_listed and index.name.islower() and not _is_given(vocabulary, index)
    return not any(isinstance(each, s.Quotient) for each in s.walk(nodes))


def _is_mention(vocabulary: Vocabulary, formula: Formula) -> bool:
    """A symbol alone, a list of them, or a number."""
    if not formula.nodes:
        tokens = formula.written.clause.sides[0]
        return len(tokens) <= 3 and not formula.written.left_out
    (node,) = formula.nodes
    if isinstance(node, s.Matrix):
        return False
    if is_numeric([node]):
        is_list = isinstance(node, s.Bracket | s.Transpose | s.Power) and "." in as_latex(node)
        return not (is_list or vocabulary.conventions.from_phrase(formula.written.lead))
    return _is_name(node)


def _is_name(node: s.Node) -> bool:
    match node:
        case s.Bracket(items):
            return all(_is_name(each) or isinstance(each, s.Number | s.Dots) for each in items)
        case s.Adjacent(factors):
            is_applied = len(factors) == 2 and isinstance(factors[1], s.Bracket)
            small = len(s.symbols(factors[1:])) <= 2 and not any(
                isinstance(each, s.Quotient | s.Adjacent | s.Negative)
                for each in s.walk(factors[1:])
            )
            return isinstance(factors[0], s.Symbol) and small and (is_applied or len(factors) == 2)
        case s.Transpose(inner) | s.Derivative(inner) | s.Negative(inner) | s.Call("log", (inner,)):
            return _is_name(inner)
        case s.Product(factors):  # a size, as in r × r
            return len(factors) == 2 and all(isinstance(x, s.Symbol | s.Number) for x in factors)
        case s.Sum((s.Symbol(name), s.Number() | s.Negative(s.Number()))):  # a time, as in t + 1
            return name in ("t", "n", "i", "j", "k")
    return isinstance(node, s.Symbol)


def _assign_ranges(formulas: Sequence[Formula], roles: Roles, indices: set[str]) -> None:
    """An index has the next range of its sentence, or else the last one before it."""
    for order in (formulas, formulas[::-1]):
        nearest: dict[object, dict[str, Formula]] = {}
        for formula in order:
            ranges = nearest.setdefault(formula.written.sentence, {})
            if roles.of[formula] == Role.RANGE:
                ranges[next(x.name for x in s.symbols(formula.nodes) if x.name in indices)] = (
                    formula
                )
            roles.ranges[formula] = roles.ranges.get(formula, {}) | ranges


def _find_unannounced_conditions(
    vocabulary: Vocabulary, formulas: Sequence[Formula], roles: Roles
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
            if all(_is_given(vocabulary, x) for x in symbols) and (is_free or len(symbols) == 1):
                roles.assignments.add(formula)
    others = (x for x in formulas if x not in roles.assignments)
    with_claims = {
        x.written.sentence for x in others if roles.of[x] in (Role.CLAIM, Role.DEFINITION)
    }
    for formula in roles.assignments:
        if formula.written.sentence in with_claims:
            roles.of[formula] = Role.CONDITION


def _find_consequences(formulas: Sequence[Formula], roles: Roles) -> None:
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


def _add_aliases(vocabulary: Vocabulary, formulas: Sequence[Formula], roles: Roles) -> None:
    """In λ = g = …, a g that is defined nowhere else is defined here."""
    for formula in formulas:
        is_long = len(formula.sides) > 2 or roles.of[formula] == Role.CONDITION
        is_chain = is_long and set(formula.relations) <= set(EQUALITIES)
        main = roles.subjects[formula]
        for at, side in enumerate(
            formula.sides if is_chain and not formula.written.left_out else ()
        ):
            with suppress(ReadError):
                name = vocabulary.subject_at(side, at)
                if not name or name == main or not _is_new(vocabulary, name):
                    continue
                readings = vocabulary.conventions.readings(name.key, name.symbol.bold)
                is_usual = any(each.strength > POSSIBLE for each in readings)
                if not (is_usual or vocabulary.definitions.find(name.key, False, formula)):
                    roles.aliases.add((formula, at))
                    vocabulary.definitions.add(
                        Definition(formula, name, _general(formula, name, roles))
                    )


def _add_definitions(vocabulary: Vocabulary, formulas: Sequence[Formula], roles: Roles) -> None:
    """A number given to a name that has a formula, or to an entry of it, is a claim about it."""
    defined = [
        Definition(each, subject, _general(each, subject, roles), (*roles.ranges[each].values(),))
        for each in formulas
        if roles.of[each] == Role.DEFINITION and (subject := roles.subjects[each])
    ]
    on_the_left = {each.subject.key for each in defined if not each.subject.side}
    for each in defined:
        key, is_program = each.subject.key, each.formula.written.clause.is_program
        is_circular = key in map(key_of, s.symbols(tuple(each.bodies))) and not is_program
        if is_circular or (each.subject.side and key in on_the_left):  # as in P π = π
            roles.of[each.formula] = Role.CLAIM
    defined = [each for each in defined if roles.of[each.formula] == Role.DEFINITION]
    symbolic = [each for each in defined if not is_numeric(each.bodies)]
    wholes = {each.subject.key: each for each in defined if _is_array(each)}
    for definition in defined:
        key = definition.subject.key
        is_worked = any(
            isinstance(x, s.Quotient | s.Sum) for x in s.walk(tuple(definition.bodies[-1:]))
        )
        is_evaluated = (
            definition not in symbolic
            and not is_worked
            and any(each.match(key) is not None for each in symbolic)
        )
        is_entry = bool(key.indices) and any(
            whole in wholes
            and as_places(key.indices, count)
            and not _is_array(definition)
            and key.flat not in {key_of(x).flat for x in s.symbols(tuple(wholes[whole].bodies))}
            for whole, count in (
                (Key(key.stem.capitalize()), 2),
                (Key(key.stem), 2),
                (Key(key.stem), 1),
            )
        )
        if (is_evaluated and not definition.formula.written.clause.is_program) or is_entry:
            roles.of[definition.formula] = Role.CLAIM
        elif not definition.formula.written.left_out:
            vocabulary.definitions.add(definition)


def _general(formula: Formula, subject: Subject, roles: Roles) -> tuple[str, ...]:
    others = [each for at, each in enumerate(formula.nodes) if at != subject.side]
    return tuple(general_indices(subject.symbol, others, list(roles.ranges[formula])))


def _is_array(definition: Definition) -> bool:
    return any(
        isinstance(each, s.Matrix) or (isinstance(each, s.Bracket) and len(each.items) > 1)
        for each in s.walk(tuple(definition.bodies))
    )
