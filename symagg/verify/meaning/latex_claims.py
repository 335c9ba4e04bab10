"""Reads claims in LaTeX: decides what each symbol means, the author's abbreviations included."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from symagg import limits
from symagg.algebra import tree
from symagg.algebra.bounds import require_tame
from symagg.algebra.tree import Expr, Name, Power
from symagg.errors import ReadError, shorten
from symagg.notation.glyphs import Glyph, Scanned, Symbol, bare_text, scan_glyph, write_symbol
from symagg.notation.tokens import Source, Token, Tokens, flat
from symagg.notation.typography import position
from symagg.verify.document.manuscript import find_statements
from symagg.verify.formulas.grammar import two_readings
from symagg.verify.formulas.scanner import TRANSPOSITIONS, Parser
from symagg.verify.statements.equations import RawStatement, is_matrix_mark
from symagg.verify.statements.indexed import instances
from symagg.verify.statements.statement import (
    OWN,
    Meaning,
    Statement,
    Statements,
    shifted,
    transposed,
)

_LONGEST_SUFFIX = 40  # tokens
_ONE_THING = re.compile(r"[\d.]+|(?:\\[a-z]+|[a-zA-Z])(?:_\w+)?")  # needs no bracket as a factor
_PLACEHOLDERS = ("", "i", "j")  # the subscripts of a rule such as p' = 1 - p or p_i' = 1 - p_i


@dataclass(frozen=True)
class Lexicon:
    meanings: Mapping[Symbol, Meaning]
    clocks: tuple[str, ...]  # the letters that may stand for time
    later: Mapping[str, Expr]  # each name at the next step
    slopes: Mapping[str, Expr]  # the derivative of λ by each parameter


def read_latex_claims(text: str, lexicon: Lexicon, labels: Sequence[str] = ()) -> Statements:
    source = Source(text)
    return _Reader(source, lexicon).read(find_statements(source, labels))


class _Reader:
    def __init__(self, source: Source, lexicon: Lexicon) -> None:
        self._source = source
        self._lexicon = lexicon
        self._parser = Parser(source, self._scan_symbol)
        self._longest = max(map(len, lexicon.meanings), default=1)
        self._definitions: dict[Glyph, list[RawStatement]] = {}
        self._used: dict[Glyph, dict[str, None]] = {}  # the subscripts that each was used with
        self._expanded: dict[Glyph, Meaning] = {}
        self._open: list[Glyph] = []  # the abbreviations being written out
        self._index: tuple[str, str] | None = None  # a rule's placeholder, and the subscript for it

    def read(self, raw: list[RawStatement]) -> Statements:
        if not any(flat(each.members[0]) in ("i", "j") for each in raw):  # as in "with i = 1"
            raw = [instance for each in raw for instance in self._instances(each) or [each]]
        defined = [self._defined_by(each) for each in raw]
        for glyph, each in zip(defined, raw, strict=True):
            if glyph:
                self._definitions.setdefault(glyph, []).append(each)
        pairs = [
            (glyph, each) for glyph, each in zip(defined, raw, strict=True) if not each.background
        ]
        result = Statements([self._statement(each, each.members) for g, each in pairs if g is None])
        rules: list[tuple[Glyph, RawStatement]] = []
        definitions: list[tuple[Glyph, RawStatement]] = []
        for glyph, each in pairs:
            if glyph:
                (rules if self._is_rule(glyph, each) else definitions).append((glyph, each))
        written = [(g, each, self._statement(each, each.members[1:])) for g, each in definitions]
        for glyph, each, statement in written:
            if len(statement.members) > 1:  # the working after an abbreviation is a claim too
                result.claims.append(statement)
            if glyph not in self._used:
                result.add_unused(statement, any(map(_looks_like_matrix, each.members[1:])))
        for glyph, each in rules:
            if glyph not in self._used:
                result.idle.append(self._statement(each, []))
            elif len(each.members) > 2:
                result.claims += self._working(glyph, each)
        return result

    def _instances(self, raw: RawStatement) -> list[RawStatement]:
        found = None if raw.background else self._left_glyph(raw)
        if not found or (found.glyph,) in self._lexicon.meanings:
            return []
        return instances(raw, found.glyph, self._lexicon.meanings)

    def _working(self, rule: Glyph, raw: RawStatement) -> list[Statement]:
        """The rest of the chain, for each index that the rule was used with."""
        statements = []
        for index in list(self._used[rule]):
            self._index = rule.sub, index
            statements.append(self._statement(raw, raw.members[1:]))
        self._index = None
        return statements

    def _statement(self, raw: RawStatement, members: list[list[Token]]) -> Statement:
        first = next((token for member in raw.members for token in member), None)
        parsed = [require_tame(self._parser.parse(member, first)) for member in members]
        start = first.offset if first else 0
        equals = self._source.text.find("=", start) if len(raw.members) > 1 else start
        left = " ".join(self._source.text[start : max(equals, start)].replace("&", " ").split())
        return Statement(parsed, position(self._source.text, start), shorten(left.rstrip(": ")))

    def _is_rule(self, glyph: Glyph, raw: RawStatement) -> bool:
        """Whether this is a rule like q' = 1 - q, which means nothing without an index."""
        try:
            self._statement(raw, raw.members[1:])
        except ReadError:
            return glyph.sub in _PLACEHOLDERS and bool(glyph.primes or glyph.sub)
        return False

    def _defined_by(self, raw: RawStatement) -> Glyph | None:
        """The symbol on the left, if it is a new one."""
        left, found = raw.members[0], self._left_glyph(raw)
        if not found:
            return None
        suffix, end = _suffix(left, found.end)
        if found.end < len(left) and (
            end < len(left) or (suffix not in self._lexicon.clocks and self._knows(found.glyph))
        ):
            return None
        meaning = self._lexicon.meanings.get((found.glyph,))
        if meaning:  # T = p + q is the author's own T, not ours
            borrowed = not meaning.is_scalar and not any(map(_looks_like_matrix, raw.members[1:]))
            return found.glyph if borrowed else None
        stem = self._lexicon.meanings.get((found.glyph._replace(sup=""),))
        if stem and stem.expr == Name(OWN + "Mbar") and re.fullmatch(r"-?\d+|k", found.glyph.sup):
            raise self._source.error(left[0], "a power of the reduced matrix is not read")
        return None if self._knows(found.glyph) else found.glyph

    def _left_glyph(self, raw: RawStatement) -> Scanned | None:
        """The one that an equation begins with. If it is garbled, the parser will say so."""
        try:
            return scan_glyph(self._source, raw.members[0], 0) if len(raw.members) > 1 else None
        except ReadError:
            return None

    def _knows(self, glyph: Glyph) -> bool:
        stem = self._lexicon.meanings.get((glyph._replace(sup=""),))
        raised = stem is not None and (stem.is_scalar or glyph.sup in TRANSPOSITIONS)
        return raised or (glyph,) in self._lexicon.meanings

    def _scan_symbol(self, tokens: Tokens, at: int) -> tuple[Expr, int] | None:
        if slope := self._slope(tokens, at):
            return slope, at + 3
        scans: list[Scanned] = []
        while len(scans) < self._longest and (
            found := scan_glyph(self._source, tokens, scans[-1].end if scans else at)
        ):
            scans.append(found)
        if not scans:
            return None
        for count in range(len(scans), 0, -1):
            if reading := self._reading(tokens, at, scans[:count]):
                return reading
        if scans[0].glyph._replace(sup="") == Glyph("e") and scans[0].superscript:
            exponent = self._parser.parse(scans[0].superscript.inner, tokens[at])
            return tree.call("exp", exponent), scans[0].end
        raise self._source.error(tokens[at], self._unknown(scans[0].glyph))

    def _slope(self, tokens: Tokens, at: int) -> Expr | None:
        r"""The meaning of \frac{\partial \lambda}{\partial p}, if that stands here."""
        parts = [token.inner for token in tokens[at + 1 : at + 3]]
        if "frac" not in tokens[at].text or [flat(part[:1]) for part in parts] != ["\\partial"] * 2:
            return None
        above, below = (self._parser.parse(part[1:], tokens[at]) for part in parts)
        if above != Name(OWN + "lambda") or not (
            isinstance(below, Name) and below.text in self._lexicon.slopes
        ):
            raise self._source.error(tokens[at], "only the derivative of λ by a parameter is read")
        return self._lexicon.slopes[below.text]

    def _reading(self, tokens: Tokens, at: int, scans: list[Scanned]) -> tuple[Expr, int] | None:
        symbol, last = tuple(scan.glyph for scan in scans), scans[-1]
        stem = (*symbol[:-1], last.glyph._replace(sup=""))
        whole = self._meaning(symbol, tokens[at])
        base = self._meaning(stem, tokens[at]) if last.superscript else None
        # An empty group after a symbol says that it is meant as one.
        settled = any(t.text == "{" and not t.inner for t in tokens[last.end : last.end + 1])
        if whole and not settled:
            written = write_symbol(symbol)
            if base and base.is_scalar and last.glyph.sup != "1" and self._is_exponent(last):
                power = f"({write_symbol(stem)})^{{{last.glyph.sup}}}"
                readings = two_readings(
                    f"the symbol {written}", f"the power {power}", f"write {written}{{}} or {power}"
                )
                raise self._source.error(tokens[at], readings)
            if len(symbol) > 1 and all(map(self._knows, symbol)):
                readings = two_readings(
                    f"the symbol {written}", "a product", f"write {written}{{}}, or use \\cdot"
                )
                raise self._source.error(tokens[at], readings)
        if whole:
            return self._with_suffix(whole, tokens, last.end + settled)
        if not (base and last.superscript):
            return None
        expr, end = self._with_suffix(base, tokens, last.end)
        if not base.is_scalar:
            return (transposed(expr), end) if last.glyph.sup in TRANSPOSITIONS else None
        return Power(expr, self._parser.parse(last.superscript.inner, tokens[at])), end

    def _is_exponent(self, scanned: Scanned) -> bool:
        try:
            return scanned.superscript is not None and bool(
                self._parser.parse(scanned.superscript.inner, None)
            )
        except ReadError:
            return False

    def _with_suffix(self, meaning: Meaning, tokens: Tokens, at: int) -> tuple[Expr, int]:
        suffix, end = _suffix(tokens, at)
        if suffix not in meaning.suffixes:
            if self._is_argument(meaning, tokens, at):
                raise self._source.error(
                    tokens[at],
                    f"what stands before this has no value at ({suffix or '…'}); "
                    "write it out, or use \\cdot for a product",
                )
            return meaning.expr, at
        first = tokens[at + 1].text
        factor = self._lexicon.meanings.get((Glyph(first),))
        if factor and not meaning.is_function and not tree.names(factor.expr)[0].startswith(OWN):
            readings = two_readings(
                f"the value at ({suffix})",
                f"a product with ({suffix})",
                f"use \\cdot, or ({self._lexicon.clocks[0]}) for time",
            )
            raise self._source.error(tokens[at], readings)
        return meaning.suffixes[suffix], end

    def _is_argument(self, meaning: Meaning, tokens: Tokens, at: int) -> bool:
        """Whether a bracket at `at` looks like a time or an argument, and not like a factor."""
        suffix = _suffix(tokens, at)[0]
        if meaning.is_function or suffix is None:
            return meaning.is_function and flat(tokens[at : at + 1]) == "("
        ours = isinstance(meaning.expr, Name) and meaning.expr.text.startswith(OWN)
        is_time = re.sub(r"[-+]\d+$", "", suffix) in self._lexicon.clocks
        return is_time or bool(ours and _ONE_THING.fullmatch(suffix))

    def _meaning(self, symbol: Symbol, use: Token) -> Meaning | None:
        glyph = symbol[0]
        if len(symbol) > 1:
            return self._lexicon.meanings.get(symbol)
        if self._index and glyph.sub == self._index[0] and symbol not in self._lexicon.meanings:
            glyph = glyph._replace(sub=self._index[1])
        if glyph in self._definitions:
            return self._abbreviation(glyph, glyph, use)
        if (glyph,) in self._lexicon.meanings:
            return self._lexicon.meanings[glyph,]
        rules = (
            glyph._replace(sub=each)
            for each in _PLACEHOLDERS
            if glyph.sub and (each or glyph.primes)
        )
        rule = next((each for each in rules if each in self._definitions), None)
        return self._abbreviation(glyph, rule, use) if rule else None

    def _abbreviation(self, glyph: Glyph, rule: Glyph, use: Token) -> Meaning:
        if glyph in self._open:
            raise self._source.error(use, f"{write_symbol((glyph,))} is defined in terms of itself")
        self._used.setdefault(rule, {})[glyph.sub] = None
        if glyph not in self._expanded:
            limits.require(len(self._open), limits.NESTING // 4, "abbreviations inside one another")
            near = [each for each in self._definitions[rule] if not each.background]
            outer, self._index = self._index, (rule.sub, glyph.sub) if rule != glyph else None
            self._open.append(glyph)
            try:
                found = {
                    require_tame(self._parser.parse(each.members[-1], use))
                    for each in near or self._definitions[rule]
                }
            finally:
                self._index = outer
                self._open.pop()
            if len(found) > 1:
                raise self._source.error(
                    use, f"{write_symbol((rule,))} is defined twice, in different ways"
                )
            left = (near or self._definitions[rule])[0].members[0]
            self._expanded[glyph] = self._as_defined(left, found.pop())
        return self._expanded[glyph]

    def _as_defined(self, left: Tokens, expr: Expr) -> Meaning:
        """What is defined as g(p) or D(n+1) is known at that argument only."""
        scanned = scan_glyph(self._source, left, 0)
        argument = _suffix(left, scanned.end)[0] if scanned else None
        if argument and argument not in self._lexicon.clocks:
            return Meaning(expr, True, {argument: expr}, is_function=True)
        times = dict.fromkeys(self._lexicon.clocks, expr)
        if later := shifted(expr, self._lexicon.later):
            times |= {f"{clock}+1": later for clock in self._lexicon.clocks}
        return Meaning(expr, True, times)

    def _unknown(self, glyph: Glyph) -> str:
        written = write_symbol((glyph,))
        if glyph.base in self._lexicon.clocks:
            return f"unknown symbol {written}; ({written}) or ({written}+1) may follow a symbol"
        known = {
            write_symbol(s): m
            for s, m in self._lexicon.meanings.items()
            if s[0].base[-1:] == glyph.base[-1:]
        }
        close = get_close_matches(written, known, n=3, cutoff=0.4)
        advice = (
            f"; did you mean {' or '.join(close)}?"
            if close
            else "; it is neither in the model nor defined here"
        )
        return f"unknown symbol {written}{advice}"


def _suffix(tokens: Tokens, at: int) -> tuple[str | None, int]:
    """The content of a short bracket at `at`, and the position after it."""
    texts = [token.text for token in tokens[at : at + _LONGEST_SUFFIX]]
    if texts[:1] != ["("] or ")" not in texts:
        return None, at
    end = at + texts.index(")")
    return bare_text(tokens[at + 1 : end]), end + 1


def _looks_like_matrix(tokens: Tokens) -> bool:
    if [bare_text([each]) for each in tokens[-3:]] == [")", "^", "T"]:
        return True
    return any(
        token.text in (",", "\\top", "\\intercal", "\\mathbf", "U", "V")
        or is_matrix_mark(token.text, "begin")
        for token in tokens
    ) or (len(tokens) == 1 and _looks_like_matrix(tokens[0].inner))
