"""Reads claims in plain text: one statement a line, with matrices in square brackets."""

import re
from collections.abc import Container, Mapping
from graphlib import CycleError, TopologicalSorter

from symagg.algebra import tree
from symagg.algebra.bounds import require_tame
from symagg.algebra.tree import Expr, Name
from symagg.errors import ReadError, located, unknown
from symagg.notation import brackets, expression
from symagg.notation.brackets import Span
from symagg.notation.typography import plain_typography, position
from symagg.verify.statements.statement import (
    Meaning,
    Statement,
    Statements,
    holds_matrix,
    matrix_node,
    shifted,
    transposed,
)

_IGNORED = re.compile(r"`[^`\n]*`|(?P<blank>#.*|\b(?:where|with|and)\b(?!\s*[-+*/=^)])|[.:]\s*\Z)")
_TIME = re.compile(r"(.+)\(([nt](?:\+1)?)\)")


def parse_plain_claims(text: str, names: Container[str]) -> list[Statement]:
    """The statements as written. A word such as `where` parts them, unless it is in `names`."""
    return _Splitter(text, names).statements()


def resolve_names(
    written: list[Statement], meanings: Mapping[str, Meaning], later: Mapping[str, Expr]
) -> Statements:
    """Write out the abbreviations. `later` gives each name at the next step."""
    return _Resolver(meanings, later).resolve(written)


class _Splitter:
    def __init__(self, text: str, names: Container[str]) -> None:
        def blank(match: re.Match[str]) -> str:
            word = match["blank"]
            if word is None or word in names:
                return match[0]
            return ";".ljust(len(word)) if word.isalpha() else re.sub(r"[^\n]", " ", word)

        self._original = text
        self._text = _IGNORED.sub(blank, plain_typography(text))

    def statements(self) -> list[Statement]:
        return list(map(self._statement, self._spans()))

    def _spans(self) -> list[Span]:
        """One for each statement. A line that ends or begins with an operator goes on."""
        text, spans = self._text, list[Span]()
        for start, end in brackets.split(text, (0, len(self._text)), r"[;,\n]"):
            if start == end:
                continue
            next_line = spans and text[spans[-1][1] : start].isspace()
            if next_line and (text[spans[-1][1] - 1] in "+-*/^=" or text[start] in "+-*/="):
                start = spans.pop()[0]
            spans.append((start, end))
        return spans

    def _statement(self, span: Span) -> Statement:
        members = brackets.split(self._text, span, r":?==?")
        left = self._original[slice(*members[0])] if len(members) > 1 else ""
        return Statement(list(map(self._member, members)), position(self._original, span[0]), left)

    def _member(self, span: Span) -> Expr:
        piece = self._text[slice(*span)]
        if wrapped := re.fullmatch(r"((?:\w+\.)?(?:Matrix|array)\()(.*)\)", piece, re.DOTALL):
            span, piece = (span[0] + len(wrapped[1]), span[1] - 1), wrapped[2]
        opening = re.search(
            r"(?:^|[-+*/(])\s*\[", re.sub(r"`[^`]*`", lambda m: "x" * len(m[0]), piece)
        )
        if not opening:
            return expression.parse(self._text, *span)
        # The matrix stands in the formula under a name that nothing else can have.
        start, end = span[0] + opening.end() - 1, span[0] + piece.rfind("]") + 1
        if end <= start:
            raise ReadError(f"{position(self._original, start)}: this [ is not closed")
        name = "[" * (end - start - 2)
        masked = f"{self._text[:start]}`{name}`{self._text[end:]}"
        matrix = self._matrix((start, end))
        meanings = {name: matrix, name + "'": transposed(matrix)}
        return tree.substitute(expression.parse(masked, *span), meanings)

    def _matrix(self, span: Span) -> Expr:
        place = position(self._original, span[0])
        with located(place):
            rows = brackets.matrix_spans(self._text, span)
        if len(set(map(len, rows))) > 1:
            raise ReadError(
                f"{place}: the rows have {' and '.join(str(len(r)) for r in rows[:9])} entries"
            )
        return matrix_node([[expression.parse(self._text, *cell) for cell in row] for row in rows])


class _Resolver:
    def __init__(self, meanings: Mapping[str, Meaning], later: Mapping[str, Expr]) -> None:
        self._meanings = meanings
        self._later = later
        self._definitions: dict[str, Expr] = {}
        self._expanded: dict[str, Expr] = {}
        self._used: set[str] = set()

    def resolve(self, written: list[Statement]) -> Statements:
        defined = list(map(self._defined_by, written))
        for name, statement in zip(defined, written, strict=True):
            if (
                name
                and self._definitions.setdefault(name, statement.members[-1])
                != statement.members[-1]
            ):
                raise ReadError(f"{statement.place}: {name} is defined twice, in different ways")
        self._expand_definitions(dict(zip(defined, written, strict=True)))
        result = Statements(
            [self._resolved(each) for name, each in zip(defined, written, strict=True) if not name]
        )
        for name, each in zip(defined, written, strict=True):
            if name:
                rest = self._resolved(Statement(each.members[1:], each.place, each.left))
                result.claims += [rest] * (len(rest.members) > 1)  # the working is a claim too
                if name not in self._used:
                    result.add_unused(rest, holds_matrix(rest.members[-1]))
        return result

    def _defined_by(self, statement: Statement) -> str | None:
        left = statement.members[0]
        if len(statement.members) < 2 or not isinstance(left, Name) or "[" in left.text:
            return None
        name = timed[1] if (timed := _TIME.fullmatch(left.text)) else left.text
        if name not in self._meanings:
            return left.text if timed and "+" in timed[2] else name
        scalar = not any(
            holds_matrix(each) or self._names_matrix(each) for each in statement.members[1:]
        )
        return name if scalar and not self._meanings[name].is_scalar else None

    def _names_matrix(self, expr: Expr) -> bool:
        return any(
            name in self._meanings and not self._meanings[name].is_scalar
            for name in tree.names(expr)
        )

    def _expand_definitions(self, statements: dict[str | None, Statement]) -> None:
        """In an order in which each follows those that it uses."""
        needs = {
            name: set(map(self._stem, tree.names(e))) & self._definitions.keys()
            for name, e in self._definitions.items()
        }
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            name = error.args[1][0]
            raise ReadError(
                f"{statements[name].place}: {name} is defined in terms of itself"
            ) from None
        for name in order:
            with located(statements[name].place):
                self._expanded[name] = self._resolve(self._definitions[name])

    def _stem(self, name: str) -> str:
        timed = _TIME.fullmatch(name)
        return timed[1] if timed and name not in self._definitions else name

    def _resolved(self, statement: Statement) -> Statement:
        with located(statement.place):
            return Statement(
                list(map(self._resolve, statement.members)), statement.place, statement.left
            )

    def _resolve(self, expr: Expr) -> Expr:
        return require_tame(
            tree.substitute(expr, {name: self._meaning(name) for name in tree.names(expr)})
        )

    def _meaning(self, name: str) -> Expr:
        stem = self._stem(name)
        time = name[len(stem) + 1 : -1].replace("t", "n")
        if stem in self._expanded:
            self._used.add(stem)
            found = (
                shifted(self._expanded[stem], self._later)
                if time == "n+1"
                else self._expanded[stem]
            )
            if found is None:
                raise ReadError(f"{stem} has no value at ({time})")
            return found
        if stem not in self._meanings:
            raise ReadError(unknown("name", stem, [*self._meanings, *self._definitions]))
        meaning = self._meanings[stem]
        if time and time not in meaning.suffixes:
            raise ReadError(f"{stem} cannot be taken at ({time}); write a product with *")
        return meaning.suffixes[time] if time else meaning.expr
