"""Writes out a claim with a general index, as in v_i^1 = 1/(1 + S_i), once for each index."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from symagg.notation.glyphs import Glyph, Symbol
from symagg.notation.tokens import Token, Tokens, argument_of, flat
from symagg.verify.statements.equations import RawStatement

_INDICES = re.compile(r"[ij\d,nt+]+")  # a script that is no word


def instances(raw: RawStatement, left: Glyph, known: Iterable[Symbol]) -> list[RawStatement]:
    """One statement for each of the `known` symbols that `left` stands for."""
    scripts = f"{left.sub}|{left.sup}"
    letters = [letter for letter in "ij" if letter in scripts]
    if not letters:
        return []
    pattern = re.escape(scripts)
    for letter in letters:
        first, *rest = re.split(f"(?<![<=]){letter}", pattern)
        pattern = rf"{first}(?P<{letter}>\d+)" + f"(?P={letter})".join(rest)
    siblings = (each[0] for each in known if len(each) == 1 and each[0][:2] == left[:2])
    matches = (re.fullmatch(pattern, f"{each.sub}|{each.sup}") for each in siblings)
    return [
        replace(raw, members=[list(_with_indices(each, indices)) for each in raw.members])
        for indices in (match.groupdict() for match in matches if match)
        if all(int(indices[i]) in raw.ranges[i] for i in letters if i in raw.ranges)
    ]


def _with_indices(tokens: Tokens, indices: Mapping[str, str]) -> Iterator[Token]:
    for at, token in enumerate(tokens):
        script = flat(argument_of(token))
        if at and tokens[at - 1].text in ("_", "^") and _INDICES.fullmatch(script):
            digits = "".join(indices.get(letter, letter) for letter in script)
            yield Token("{", token.offset, tuple(Token(each, token.offset) for each in digits))
        else:
            yield replace(token, inner=tuple(_with_indices(token.inner, indices)))
