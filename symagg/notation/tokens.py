"""TeX as tokens in nested groups, with the author's macros expanded and the layout dropped."""

import re
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from symagg import limits
from symagg.errors import ReadError, TooLargeError
from symagg.notation.greek import GREEK
from symagg.notation.typography import plain_typography, position


def commands(names: str) -> frozenset[str]:
    return frozenset("\\" + name for name in names.split())


_SPACES = commands(", ; : > thinspace enspace hfill") | {"\\ ", "\\\n", "~"}
_LAYOUT = _SPACES | commands(
    "! displaystyle textstyle scriptstyle limits nolimits relax strut mathstrut allowbreak "
    "ensuremath xspace middle bf rm it sf boldmath hline small "
    "big Big bigg Bigg bigl Bigl biggl Biggl bigr Bigr biggr Biggr"
)
_LAYOUT_WITH_ARGUMENT = commands("tag hspace vspace phantom vphantom hphantom noalign color")
_TAKES_ARGUMENT = commands("sqrt frac dfrac tfrac cfrac") | {"^", "_"}
# What LaTeX does not typeset, or takes letter by letter.
_DEAD = re.compile(
    r"\\[\\%]|%[^\n]*|(?P<dead>\\iffalse\b[\s\S]*?\\fi\b|\\end\{document\}[\s\S]*"
    r"|\\begin\{(?P<kind>comment|verbatim|lstlisting|minted)\}[\s\S]*?(?:\\end\{(?P=kind)\}|\Z)"
    r"|\\verb\*?(?P<mark>[^a-zA-Z\s])[^\n]*?(?P=mark)|\\(?:url|href)\{[^{}]*\})"
)
_DEFINERS = commands("newcommand renewcommand providecommand def")
_TOKEN = re.compile(
    r"%[^\n]*\n?"
    r"|\\\\\*?(?:\s*\[\s*(?:-?[\d.]+\s*[a-z]{2}|[\d.]*\\(?:jot|\w+skip\w*))\s*\])?"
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

    def tokens(self, marks: Container[str]) -> list[Token]:
        r"""Everything but spaces, comments and the definitions of macros, which are noted.

        A macro that only stands for one of `marks`, as \be for \begin{equation}, is replaced.
        """
        tokens = list(self._note_macros(self.raw_tokens()))
        bodies = {name: flat(versions[-1].body) for name, versions in self._macros.items()}
        short = {name: body for name, body in bodies.items() if body in marks}
        return [replace(t, text=short[t.text]) if t.text in short else t for t in tokens]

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
                if len(meaning) > 1 and _awaits_argument(result):
                    meaning = [Token("{", token.offset, tuple(meaning))]
                pending += reversed(meaning)
            elif token.text == "\\boxed" and pending:
                pending += reversed(argument_of(pending.pop()))
            elif token.text == "\\textcolor" and len(pending) > 1:
                pending.pop()  # the colour
                pending += reversed(argument_of(pending.pop()))
            elif token.text in _SPACES and pending and pending[-1].text in _SPACES:
                result.append(replace(token, text="\\quad"))  # a wide gap may part two statements
            elif token.text in _LAYOUT_WITH_ARGUMENT:
                if token.text == "\\hspace":
                    result.append(replace(token, text="\\quad"))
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
        for count, match in enumerate(
            _TOKEN.finditer(_DEAD.sub(_blank, plain_typography(self.text)))
        ):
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
        at, openings = 0, list[int]()
        while at < len(tokens):
            token = tokens[at]
            if token.text in _DEFINERS:
                at = self._define(tokens, at)
                continue
            if token.text.startswith("\\begin{"):
                openings.append(token.offset)
            elif token.text.startswith("\\end{") and openings:
                self._restore_macros(openings.pop(), token.offset)
            yield token
            at += 1

    def _restore_macros(self, opening: int, closing: int) -> None:
        """What is redefined inside an environment gets its old meaning back at the end of it."""
        for versions in self._macros.values():
            if versions[0].offset < opening < versions[-1].offset:
                before = next(each for each in reversed(versions) if each.offset < opening)
                versions.append(before._replace(offset=closing))

    def _define(self, tokens: list[Token], start: int) -> int:
        """Note the definition at `start`, and return where it ends."""
        rest = [
            (at, tokens[at])
            for at in range(start + 1, min(start + 40, len(tokens)))
            if tokens[at].text not in ("*", "\n")
        ]
        # \newcommand\eps\varepsilon needs no braces.
        bare = tokens[start].text != "\\def" and len(rest) > 1 and rest[1][1].text != "["
        groups = (i for i, (_, token) in enumerate(rest) if i and token.text == "{")
        body = 1 if bare else next(groups, None)
        if body is None:
            raise self.error(tokens[start], "the definition has no body")
        name = flat(rest[0][1].inner or [rest[0][1]])
        signature = flat(token for _, token in rest[1:body])
        provided = tokens[start].text == "\\providecommand" and name in self._macros
        if name.startswith("\\") and not provided:
            simple = re.fullmatch(r"\[\d\]|(#\d)*", signature)
            count = int((re.findall(r"\d", signature) or ["0"])[-1]) if simple else None
            macro = _Macro(tokens[start].offset, count, argument_of(rest[body][1]))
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


def without_breaks(tokens: Tokens) -> list[Token]:
    return [
        replace(token, inner=tuple(without_breaks(token.inner))) if token.inner else token
        for token in tokens
        if token.text not in ("\n", "\\quad", "\\qquad")
    ]


def _awaits_argument(before: Tokens) -> bool:
    """Then a macro is that argument as a whole."""
    last = [token.text for token in before[-2:]]
    return bool(last) and (last[-1] in _TAKES_ARGUMENT or last[0].endswith("frac"))


def _blank(match: re.Match[str]) -> str:
    return re.sub(r"[^\n]", " ", match[0]) if match["dead"] else match[0]


def _canonical(text: str) -> str:
    if text.startswith("\\\\"):
        return "\\\\"
    if text.endswith("}") and len(text) > 2:
        command, _, name = text[:-1].partition("{")
        return f"{command.strip()}{{{name.strip()}}}"
    return "\\" + GREEK[text] if text in GREEK else text
