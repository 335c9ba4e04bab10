"""The LaTeX of one symbol, as tokens in nested groups."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from symagg import limits
from symagg.errors import ReadError
from symagg.notation.greek import GREEK
from symagg.notation.typography import plain_typography, position

_TOKEN = re.compile(r"\\[a-zA-Z]+|\\[\s\S]|[^\S\n]+|[\s\S]")


def commands(names: str) -> frozenset[str]:
    return frozenset("\\" + name for name in names.split())


@dataclass(frozen=True, slots=True)
class LatexToken:
    """A character or a command. For a group in braces, `text` is { and `inner` its content."""

    text: str
    offset: int
    inner: tuple["LatexToken", ...] = ()


Tokens = Sequence[LatexToken]


class SymbolSource:
    """One piece of LaTeX. It makes the errors that point into it."""

    def __init__(self, text: str) -> None:
        self.text = text

    def error(self, token: LatexToken, cause: str) -> ReadError:
        return ReadError(f"{position(self.text, token.offset)}: {cause}")

    def raw_tokens(self) -> list[LatexToken]:
        """Everything but spaces."""
        stack: list[tuple[int, list[LatexToken]]] = [(0, [])]
        for match in _TOKEN.finditer(plain_typography(self.text)):
            text = match[0]
            if text == "{":
                stack.append((match.start(), []))
                limits.require(len(stack), limits.NESTING, "levels of nesting")
            elif text == "}":
                if len(stack) == 1:
                    raise self.error(LatexToken(text, match.start()), "this } closes nothing")
                offset, inner = stack.pop()
                stack[-1][1].append(LatexToken("{", offset, tuple(inner)))
            elif text == "\n" or not text.isspace():
                stack[-1][1].append(
                    LatexToken(f"\\{GREEK[text]}" if text in GREEK else text, match.start())
                )
        if len(stack) > 1:
            raise self.error(LatexToken("{", stack[-1][0]), "this { is not closed")
        return stack[0][1]


def argument_of(token: LatexToken) -> Tokens:
    """What a command takes as its argument: the content of a group, or one token."""
    return token.inner if token.text == "{" else (token,)


def flat(tokens: Iterable[LatexToken]) -> str:
    """The text of `tokens`, without braces."""
    return "".join(flat(token.inner) if token.text == "{" else token.text for token in tokens)
