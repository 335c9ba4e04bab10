"""TeX as tokens in nested groups, with the author's macros expanded and the layout dropped."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from symagg import limits
from symagg.errors import ReadError, TooLargeError
from symagg.read.text import plain_typography, position

GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩϵϑϱςϕℓ",
        (
            "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma "
            "tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi "
            "Omega epsilon vartheta varrho varsigma phi ell"
        ).split(),
        strict=True,
    )
)


def commands(names: str) -> frozenset[str]:
    return frozenset("\\" + name for name in names.split())


_LAYOUT = commands(
    ", ; : ! > displaystyle textstyle scriptstyle nonumber notag limits nolimits relax strut "
    "mathstrut thinspace enspace allowbreak ensuremath xspace middle bf rm it sf boldmath "
    "big Big bigg Bigg bigl Bigl biggl Biggl bigr Bigr biggr Biggr hline hfill small"
) | {"\\ ", "\\\n", "~"}
_LAYOUT_WITH_ARGUMENT = commands("tag hspace vspace phantom vphantom hphantom")
_DEFINERS = commands("newcommand renewcommand providecommand def")
_TOKEN = re.compile(
    r"%[^\n]*\n?"
    r"|\\\\\*?(?:\s*\[\s*-?[\d.]+\s*[a-z]{2}\s*\])?"
    r"|\\(?:begin|end|label)\s*\{[^{}]*\}"
    r"|\\[a-zA-Z]+|\\[\s\S]|\$\$|#\d|[^\S\n]+|[\s\S]"
)


@dataclass(frozen=True, slots=True)
class Token:
    """A character or a command. For a group in braces, `text` is { and `inner` its content."""

    text: str
    offset: int
    inner: tuple["Token", ...] = ()


Tokens = Sequence[Token]


class _Macro(NamedTuple):
    offset: int  # of its definition, since a later one replaces it only from there on
    arguments: int | None
    body: Tokens


class Source:
    """One piece of LaTeX. It makes the errors that point into it."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._macros: dict[str, list[_Macro]] = {}
        self._tokens_left = limits.CLAIM_TOKENS

    def error(self, token: Token | None, cause: str) -> ReadError:
        offset = token.offset if token else len(self.text.rstrip())
        return ReadError(f"{position(self.text, offset)}: {cause}")

    def tokens(self) -> list[Token]:
        """Everything but spaces, comments and the definitions of macros, which are noted."""
        return list(self._note_macros(self.raw_tokens()))

    def expand(self, tokens: Tokens, depth: int = 0) -> list[Token]:
        """`tokens` with macros replaced by their meaning, and without what only moves ink."""
        if depth > limits.NESTING:
            raise self.error(tokens[0] if tokens else None, "groups or macros are nested too deep")
        pending, result = list(reversed(tokens)), list[Token]()
        while pending:
            token = pending.pop()
            self._spend(1)
            if token.text in self._macros:
                meaning = self._use_macro(token, pending)
                if result and result[-1].text in "^_" and len(meaning) > 1:
                    meaning = [Token("{", token.offset, tuple(meaning))]
                pending += reversed(meaning)
            elif token.text in _LAYOUT_WITH_ARGUMENT:
                del pending[-2 if pending and pending[-1].text == "*" else -1 :]
            elif token.text in ("\\left", "\\right"):
                if pending and pending[-1].text == ".":
                    pending.pop()
            elif token.text == "{":
                result.append(replace(token, inner=tuple(self.expand(token.inner, depth + 1))))
            elif token.text not in _LAYOUT:
                result.append(token)
        return result

    def raw_tokens(self) -> list[Token]:
        """Everything but spaces and comments."""
        stack: list[tuple[int, list[Token]]] = [(0, [])]
        for count, match in enumerate(_TOKEN.finditer(plain_typography(self.text))):
            limits.require(count, 4 * limits.CLAIM_TOKENS, "LaTeX tokens")
            text = match[0]
            if text == "{":
                stack.append((match.start(), []))
                limits.require(len(stack), limits.NESTING, "levels of nesting")
            elif text == "}":
                if len(stack) == 1:
                    raise self.error(Token(text, match.start()), "this } closes nothing")
                offset, inner = stack.pop()
                stack[-1][1].append(Token("{", offset, tuple(inner)))
            elif text == "\n" or not (text.isspace() or text.startswith("%")):
                stack[-1][1].append(Token(_canonical(text), match.start()))
        if len(stack) > 1:
            raise self.error(Token("{", stack[-1][0]), "this { is not closed")
        return stack[0][1]

    def _note_macros(self, tokens: list[Token]) -> Iterator[Token]:
        at = 0
        while at < len(tokens):
            if tokens[at].text in _DEFINERS:
                at = self._define(tokens, at)
            else:
                yield tokens[at]
                at += 1

    def _define(self, tokens: list[Token], start: int) -> int:
        """Note the definition at `start`, and return where it ends."""
        rest = [
            (at, tokens[at])
            for at in range(start + 1, min(start + 40, len(tokens)))
            if tokens[at].text not in ("*", "\n")
        ]
        body = next((i for i, (_, token) in enumerate(rest) if i and token.text == "{"), None)
        if body is None:
            raise self.error(tokens[start], "the definition has no body")
        name = flat(rest[0][1].inner or [rest[0][1]])
        signature = flat(token for _, token in rest[1:body])
        provided = tokens[start].text == "\\providecommand" and name in self._macros
        if name.startswith("\\") and not provided:
            simple = re.fullmatch(r"\[\d\]|(#\d)*", signature)
            count = int((re.findall(r"\d", signature) or ["0"])[-1]) if simple else None
            macro = _Macro(tokens[start].offset, count, rest[body][1].inner)
            self._macros.setdefault(name, []).append(macro)
        return rest[body][0] + 1

    def _use_macro(self, use: Token, pending: list[Token]) -> list[Token]:
        versions = self._macros[use.text]
        _, count, body = max((m for m in versions if m.offset < use.offset), default=versions[0])
        if count is None:
            raise self.error(use, f"{use.text} has optional or delimited arguments; write it out")
        arguments: dict[str, Tokens] = {}
        while len(arguments) < count:
            if not pending:
                raise self.error(use, f"{use.text} takes {count} arguments")
            if (token := pending.pop()).text != "\n":
                arguments[f"#{len(arguments) + 1}"] = argument_of(token)

        def fill(tokens: Tokens) -> Iterator[Token]:
            for token in tokens:
                self._spend(1 + len(arguments.get(token.text, ())))
                if token.text in arguments:
                    yield from arguments[token.text]
                else:
                    yield Token(token.text, use.offset, tuple(fill(token.inner)))

        return list(fill(body))

    def _spend(self, count: int) -> None:
        self._tokens_left -= count
        if self._tokens_left < 0:
            raise TooLargeError(
                f"the LaTeX expands to more than {limits.CLAIM_TOKENS:,} tokens; "
                "does a macro use itself?"
            )


def argument_of(token: Token) -> Tokens:
    """What a command takes as its argument: the content of a group, or one token."""
    return token.inner if token.text == "{" else (token,)


def flat(tokens: Iterable[Token]) -> str:
    """The text of `tokens`, without braces."""
    return "".join(flat(token.inner) if token.text == "{" else token.text for token in tokens)


def without_line_ends(tokens: Tokens) -> list[Token]:
    return [
        replace(token, inner=tuple(without_line_ends(token.inner))) if token.inner else token
        for token in tokens
        if token.text != "\n"
    ]


def _canonical(text: str) -> str:
    if text.startswith("\\\\"):
        return "\\\\"
    if text.endswith("}") and len(text) > 2:
        command, _, name = text[:-1].partition("{")
        return f"{command.strip()}{{{name.strip()}}}"
    return "\\" + GREEK[text] if text in GREEK else text
