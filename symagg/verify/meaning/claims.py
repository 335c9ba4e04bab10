"""Reads a claim, whether it is LaTeX, plain text or Python objects."""

import contextlib
import copy
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from symagg.algebra import tree
from symagg.algebra.tree import Expr, Name
from symagg.errors import ReadError, located
from symagg.files.text import read_text
from symagg.model import fields
from symagg.verify.meaning.derived import DerivedQuantities
from symagg.verify.meaning.latex_claims import read_latex_claims
from symagg.verify.meaning.pairing import MATRIX, Pair, Pairing
from symagg.verify.meaning.plain_claims import parse_plain_claims, resolve_names
from symagg.verify.meaning.vocabulary import Vocabulary
from symagg.verify.statements.statement import Statement, Statements, matrix_node

_OURS = re.compile(
    r"(?:\\(?:mathbf|boldsymbol|bm)\W*)?(?:[uvy]|\\?gamma|\\?lambda|Mbar)(?![A-Za-z'])"
    r"|\\(?:bar|overline)\W*(?:\\mathbf\W*)?[Mm](?![A-Za-z])"
)
_SHIFTED = re.compile(r"^[^_(]*[_(][{ ]*[nt] *[-+] *\d+[ })]*$")


@dataclass(frozen=True)
class Claim:
    """As it was given, with a file already read."""

    content: Any
    labels: Sequence[str] = ()
    is_latex: bool = False
    place: str = ""

    @staticmethod
    def of(given: Any, labels: Sequence[str]) -> "Claim":
        if not isinstance(given, PathLike):
            return Claim(given, labels)
        path = Path(given)
        return Claim(read_text(path), labels, place=str(path))


def read_pairs(claim: Claim, vocabulary: Vocabulary) -> tuple[list[Pair], list[str]]:
    """The pairs, and notes on what was not judged."""
    with located(claim.place):
        claims, idle = _sorted_out(_with_borrowed_names(claim, vocabulary), vocabulary)
        if not claims:
            names = ", ".join(each.left for each in idle)
            cause = (
                f"{names} is nothing that symagg derives; write Mbar[1,2] = … for an entry"
                if idle
                else "it is empty"
            )
            raise ReadError(f"there is no claim to judge: {cause}")
        pairs: list[Pair] = []
        for number, statement in enumerate(claims):
            with located(statement.place):
                pairs += Pairing(vocabulary).pairs(number, _in_this_case(statement, vocabulary))
    return pairs, [
        f"{each.left} was taken for an abbreviation and never used, so it was not judged"
        for each in idle
    ]


def _in_this_case(statement: Statement, vocabulary: Vocabulary) -> Statement:
    """Only the long run takes all environments side by side."""
    if not vocabulary.long_run.isdisjoint(tree.names(*statement.members)):
        return statement
    members = [tree.substitute(each, vocabulary.in_this_case) for each in statement.members]
    return replace(statement, members=members)


def _with_borrowed_names(claim: Claim, vocabulary: Vocabulary) -> Statements:
    """An r_1 or λ inside a claim about something else is the author's own, if it is defined."""
    statements = _statements(claim, vocabulary)
    others = (
        each
        for each in statements.claims
        if len(each.members) == 1 or vocabulary.long_run.isdisjoint(tree.names(each.members[0]))
    )
    if borrowed := vocabulary.long_run.intersection(
        tree.names(*(m for each in others for m in each.members))
    ):
        without = copy.copy(vocabulary)
        without.forget(borrowed)
        with contextlib.suppress(ReadError):
            return _statements(claim, without)
    return statements


def _sorted_out(
    statements: Statements, vocabulary: Vocabulary
) -> tuple[list[Statement], list[Statement]]:
    """What is to be judged, and what is not."""
    claims, named, idle = statements.claims, statements.named, statements.idle
    for each in (each for each in idle if _OURS.match(each.left)):
        raise ReadError(
            f"{each.place}: {each.left} is no single entry of this reduction, and is not used "
            "as an abbreviation; the entries of a vector are parted by commas"
        )
    firsts = (name for each in claims for name in tree.names(each.members[0]))
    if MATRIX in firsts:  # then a matrix of another name is something else
        return claims, named + idle
    lone = not (claims or named) and len(idle) == 1 and idle[0].members
    if lone and vocabulary.derived.shape == (1, 1):  # h = …, in a model with one variable
        named, idle = idle, []
    for each in named:
        with located(each.place):
            _require_this_case(each.left, vocabulary.derived)
    return claims + named, idle


def _require_this_case(name: str, derived: DerivedQuantities) -> None:
    """The author's name for the reduced matrix must not point to another time or environment."""
    if _SHIFTED.search(name):
        raise ReadError(f"{name} is at another step; claim the reduced matrix at step n")
    scripts = re.sub(r"^[^_^(]*|\\[a-zA-Z]+", "", name)
    for environment in derived.derivations.spec.environment_names:
        chosen = environment in (derived.case.environment, derived.case.next_environment)
        if not chosen and re.search(rf"(?<![^\W_]){re.escape(environment)}(?![^\W_])", scripts):
            raise ReadError(f"{name} is of the environment {environment!r}; choose that one")


def _statements(claim: Claim, vocabulary: Vocabulary) -> Statements:
    text = claim.content
    if not isinstance(text, str):
        if claim.labels:
            raise ReadError("a label picks an equation from LaTeX, and this claim is not text")
        return resolve_names(_from_objects(text), vocabulary.plain, vocabulary.later)
    unquoted = "".join(text.split("`")[::2])
    if claim.is_latex or claim.labels or any(mark in unquoted.split("#")[0] for mark in "\\{$%"):
        return read_latex_claims(text, vocabulary.lexicon, claim.labels)
    # F_1^2 S_1 is LaTeX with no backslash in it, and S^2 may be either.
    latex: Statements | ReadError
    try:
        latex = (
            read_latex_claims(text, vocabulary.lexicon)
            if "^" in text or "_" in text or " " in text
            else Statements()
        )
    except ReadError as error:
        latex = error
    if isinstance(latex, ReadError) and "two ways, as the symbol" in str(latex):
        raise latex
    try:
        return resolve_names(
            parse_plain_claims(text, vocabulary.plain), vocabulary.plain, vocabulary.later
        )
    except ReadError:
        if isinstance(latex, Statements) and (latex.claims or latex.idle):
            return latex
        if (
            isinstance(latex, ReadError)
            and "*" not in text
            and ("_" in text or "two ways" in str(latex))
        ):
            raise latex from None
        raise


def _from_objects(given: Any) -> list[Statement]:
    if isinstance(given, Mapping):
        return [
            Statement([_target(key), _object(value)], f"the claim for {key}", str(key))
            for key, value in given.items()
        ]
    equations = given if isinstance(given, list | tuple) else [given]
    if equations and all(getattr(each, "is_Equality", False) for each in equations):
        return [
            Statement([_object(each.lhs), _object(each.rhs)], "", str(each.lhs))
            for each in equations
        ]
    return [Statement([_object(given)], "")]


def _target(key: Any) -> Expr:
    if isinstance(key, tuple):
        return Name(f"Mbar[{','.join(map(str, key))}]")
    name = fields.name(key)
    return Name("Mbar" if name == "matrix" else name.replace(" ", ""))


def _object(given: Any) -> Expr:
    content = given.tolist() if hasattr(given, "tolist") else given
    if not isinstance(content, list | tuple):
        return fields.formula(content, {})
    nested = content and all(isinstance(row, list | tuple) for row in content)
    rows = [
        [fields.formula(cell, {}) for cell in row] for row in (content if nested else [content])
    ]
    if len(set(map(len, rows))) > 1 or not rows[0]:
        raise ReadError("the claim is empty, or its rows differ in length")
    return matrix_node(rows)
