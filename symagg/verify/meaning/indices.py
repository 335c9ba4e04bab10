"""The values for which a statement with general indices, or with ±, is claimed."""

from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import TypeVar

from symagg import limits
from symagg.verify.formulas import syntax as s
from symagg.verify.formulas.formula import ParsedFormula
from symagg.verify.meaning.definitions import general_indices, letters
from symagg.verify.meaning.keys import Context, Key, UnknownSymbolError, key_of
from symagg.verify.meaning.ranges import in_range
from symagg.verify.meaning.scope import Scope
from symagg.verify.meaning.series import index_values

Result = TypeVar("Result")
_MOST_INSTANCES = 20_000


def for_each_index(
    scope: Scope,
    formula: ParsedFormula,
    ranges: Mapping[str, ParsedFormula],
    read: Callable[[Context], Result],
) -> list[tuple[Context, Result]]:
    """What `read` gives for each value of the indices at which all symbols have a meaning."""
    errors = []
    for contexts in _candidates(scope, formula, ranges):
        found = []
        for context in contexts:
            try:
                found.append((context, read(context)))
            except UnknownSymbolError as error:
                errors.append(error)
        if found:
            return found
    raise errors[0] if errors else UnknownSymbolError("its indices have no value in this model")


def _candidates(
    scope: Scope, formula: ParsedFormula, ranges: Mapping[str, ParsedFormula]
) -> Iterator[list[Context]]:
    has_signs = any(isinstance(each, s.PlusMinus) for each in s.walk(formula.nodes))
    signs = (False, True) if has_signs else (False,)
    free = _free_indices(scope, formula, ranges)
    if not free:
        yield [Context(inherited=each, minus=x) for each in _groups(scope, formula) for x in signs]
        return
    cyclic = {}
    if any("\\bmod" in x.sub.atoms for x in s.symbols(formula.nodes) if x.sub):
        count, period = scope.vocabulary.knowledge.fast_steps(), scope.world.derivations.period
        cyclic = {"k": str(count), "h": str(period)}
    for values in index_values(scope):
        limits.require(len(values) ** len(free), _MOST_INSTANCES, "values of the indices")
        bindings = (
            dict(zip(free, each, strict=True)) for each in product(values, repeat=len(free))
        )
        allowed = (x for x in bindings if all(in_range(ranges[i], x) for i in free if i in ranges))
        yield [Context(each | cyclic, minus=minus) for each in allowed for minus in signs]


def _free_indices(
    scope: Scope, formula: ParsedFormula, ranges: Mapping[str, ParsedFormula]
) -> list[str]:
    nodes, parameters = formula.nodes, scope.vocabulary.parameters
    series = [each for each in s.walk(nodes) if isinstance(each, s.Series)]
    bound = {index for each in series for index in each.indices}
    inside = {id(symbol) for each in series for symbol in s.symbols(each.body)}
    declared = [*ranges, *(("a", "b") if scope.world.derivations.period > 1 else ())]
    entries = (
        s.Symbol("", sub=each.index) for each in s.walk(nodes) if isinstance(each, s.Subscripted)
    )
    found: list[str] = []
    for at, symbol in enumerate([*s.symbols(nodes), *entries]):
        if parameters.exactly(key_of(symbol)) or symbol.name in parameters.names:
            continue
        own = general_indices(symbol, nodes[1:] if at == 0 else [], declared)
        own = [x for x in own if not (scope.vocabulary.is_count(Key(x)) and x not in ranges and at)]
        if id(symbol) in inside:
            own = [x for x in own if x not in bound and all(each.indices for each in series)]
        found += own
    return list(dict.fromkeys(found))


def _groups(scope: Scope, formula: ParsedFormula) -> list[Key | None]:
    """u·v = 1 and P v = v are said of every group."""
    symbols = s.symbols(formula.nodes)
    count = len(scope.vocabulary.knowledge.variables)
    names = {each.name for each in symbols if not set(letters(each)) - {"T"} and not each.sub}
    own = {scope.vocabulary.conventions.own_letter(key_of(each)) for each in symbols}
    is_bare = all(x.name in names for x in symbols) and own <= {"u", "v", "P"}
    is_defined = any(scope.vocabulary.definitions.find(Key(x), True, formula) for x in names)
    if count == 1 or not is_bare or len(names) < 2 or is_defined:
        return [None]
    return [Key("", (str(number),)) for number in range(1, count + 1)]
