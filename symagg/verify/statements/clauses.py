"""Cuts a display or a block of code into statements, and the words between them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from symagg.verify.document.layout import GAP
from symagg.verify.document.pieces import Mathematics
from symagg.verify.document.scan import DISPLAYS
from symagg.verify.document.tokens import Kind, Token, Tokens, argument, text_of
from symagg.verify.statements.programs import without_function_heads
from symagg.verify.statements.statement import Clause, Relation

RELATIONS = {each.value: each for each in Relation} | {"<-": Relation.EQUAL}
OPERATORS = {"+", "-", "*", "/", "^", "**", "\\cdot", "\\times", "\\pm", "%*%", *RELATIONS}
OPENING = {"(", "[", "{", "\\{", "\\langle"}
CLOSING = {")", "]", "}", "\\}", "\\rangle"}
_LAYOUT = re.compile(
    rf"\\(begin|end)\{{({DISPLAYS}|aligned|alignedat|split|gathered|multlined)\*?\}}"
)
_WITH_ARGUMENT = re.compile(r"\\begin\{(x?alignat|alignedat|array|empheq|IEEEeqnarray|\w*numcases)")
_CONNECTIVES = {"\\implies": "implies", "\\iff": "iff", "\\forall": "for"}
_WORDS = frozenset(
    "where with and if then for when so thus hence therefore or since because whereas while "
    "otherwise as at given provided iff let gives".split()
)
_SOFT_BREAKS = (GAP, "&", "\\\\", "\n")
_IDLE_CODE = frozenset(
    "library require print cat disp fprintf import from syms clear clc close format restart end "
    "Clear ClearAll Print plot lines kill options rm".split()
)


@dataclass
class _Segment:
    separator: str  # what stood before it
    tokens: list[Token] = field(default_factory=list)
    rows: set[int] = field(default_factory=set)
    words: str = ""  # if it is prose


def clauses(mathematics: Mathematics) -> Iterator[Clause | str]:
    """A string is prose."""
    given = mathematics.tokens
    given = without_function_heads(given) if mathematics.is_program else given
    tokens, asides = _without_braces_below(_unwrapped(given))
    segments, labels = _segments(tokens, mathematics.is_program)
    is_r = any(each.text == "<-" for each in tokens)
    for segment in _joined(segments):
        if segment.words:
            yield segment.words
        elif not (mathematics.is_program and _is_idle(segment.tokens)):
            own = [
                name for row, name in labels if row in segment.rows or not mathematics.numbers_rows
            ]
            content = [_as_r(each) for each in segment.tokens] if is_r else segment.tokens
            yield replace(
                as_clause(content),
                labels=(*mathematics.labels, *own),
                inline=mathematics.inline,
                is_program=mathematics.is_program,
                tentative=mathematics.tentative,
            )
    for aside in asides:
        yield replace(as_clause(aside), labels=mathematics.labels, tentative=True)


def as_clause(tokens: Tokens) -> Clause:
    sides: list[list[Token]] = [[]]
    relations: list[Relation] = []
    for token, depth in with_depths(tokens):
        if depth or not is_relation(token):
            sides[-1].append(token)
        elif sides[-1] or not relations:  # an = may be repeated after a line break
            relations.append(RELATIONS[token.text])
            sides.append([])
    return Clause(tuple(sides), tuple(relations))


def is_relation(token: Token) -> bool:
    return token.kind == Kind.MARK and token.text in RELATIONS


def with_depths(tokens: Tokens) -> Iterator[tuple[Token, int]]:
    """A bracket itself counts as inside."""
    depth = 0
    for token in tokens:
        if token.text in OPENING or token.text.startswith("\\begin{"):
            depth += 1
        yield token, depth
        if token.text in CLOSING or token.text.startswith("\\end{"):
            depth = max(depth - 1, 0)


def _has_relation(tokens: Tokens) -> bool:
    return any(is_relation(token) and not depth for token, depth in with_depths(tokens))


def _unwrapped(tokens: Tokens) -> list[Token]:
    """Without the environments, braces and brackets that enclose whole statements."""
    result: list[Token] = []
    pending = list(tokens)
    at = 0
    while at < len(pending):
        token = pending[at]
        starts = not result or result[-1].text in (*_SOFT_BREAKS, ",", ";", *_CONNECTIVES)
        starts = starts or result[-1].kind == Kind.TEXT or result[-1].text.startswith("\\label")
        if _LAYOUT.fullmatch(token.text):
            at = _past_options(pending, at)
        elif (
            token.text == "\\{" and starts and text_of(pending[at + 1 : at + 2]).startswith("\\beg")
        ):
            at += 1
        elif starts and (inner := _enclosed_statements(pending, at)):
            pending[at : inner.stop + 1] = pending[inner.start : inner.stop]
        else:
            result.append(token)
            at += 1
    return result


def _past_options(tokens: Tokens, at: int) -> int:
    opening, at = tokens[at].text, at + 1
    if _WITH_ARGUMENT.match(opening):
        if text_of(tokens[at : at + 1]) == "[":
            at = next((i for i in range(at, len(tokens)) if tokens[i].text == "]"), at) + 1
        _, at = argument(tokens, at)
    return at


def _enclosed_statements(tokens: Tokens, at: int) -> range | None:
    opening = tokens[at].text
    if opening not in ("{", "(") and not opening.startswith("\\begin{"):
        return None
    depth = 0
    for end in range(at, len(tokens)):
        text = tokens[end].text
        depth += text in OPENING or text.startswith("\\begin{")
        depth -= text in CLOSING or text.startswith("\\end{")
        if not depth:
            start = _past_options(tokens, at)
            inner = tokens[start:end]
            nested = bool(inner) and inner[0].text == "{" and len(inner) < 2000
            if _has_relation(inner) or (nested and _has_relation(_unwrapped(inner))):
                return range(start, end)
            return None
    return None


def _without_braces_below(tokens: Tokens) -> tuple[list[Token], list[list[Token]]]:
    r"""`tokens` without each \underbrace, and what those say about the parts that they mark."""
    result: list[Token] = []
    asides: list[list[Token]] = []
    at = 0
    while at < len(tokens):
        token = tokens[at]
        at += 1
        if token.text not in ("\\underbrace", "\\overbrace"):
            result.append(token)
            continue
        marked, at = argument(tokens, at)
        part, inner = _without_braces_below(marked)
        result += [token.as_mark("("), *part, token.as_mark(")")]
        asides += inner
        if text_of(tokens[at : at + 1]) in ("_", "^"):
            note, at = argument(tokens, at + 1)
            is_words = any(each.kind == Kind.TEXT for each in note) or (
                len(note) == 1 and token.source.text.startswith("\\text", note[0].start)
            )
            if note and not is_words and note[0].text != "\\substack":
                link = [] if is_relation(note[0]) else [token.as_mark("=")]
                asides.append([*part, *link, *note])
    return result, asides


def _segments(tokens: Tokens, is_program: bool) -> tuple[list[_Segment], list[tuple[int, str]]]:
    segments, labels, row = [_Segment("")], [], 0
    tabular = 0  # how many groups and environments are open, in which a break may part cells
    for at, (token, depth) in enumerate(with_depths(tokens)):
        text, last = token.text, segments[-1]
        tabular += text.startswith(("{", "\\begin{", "■")) - text.startswith(("}", "\\end{"))
        if text.startswith("\\label{"):
            labels.append((row, text[7:-1]))
        elif depth and not tabular and text in ("&", "\\\\"):  # a line breaks inside brackets
            row += text != "&"
        elif depth and text == GAP and tokens[at - 1].text in ("&", "\\\\"):
            continue
        elif depth:
            last.tokens.append(token)
        elif _is_words(tokens, at):
            words = _CONNECTIVES.get(text, text)
            segments += [_Segment("", words=words), _Segment(",")]
        elif text == ":" and is_program and len(last.tokens) == 1:
            last.tokens.append(token.as_mark("="))  # Maxima's assignment
        elif text in (*_SOFT_BREAKS, ",", ";", ".", ":") and not _is_inside_formula(tokens, at):
            row += text == "\\\\"
            if last.tokens:
                segments.append(_Segment(text))
            elif last.separator in ("&", GAP, ""):
                last.separator = text
        elif not (text == "$" and text_of(tokens[at + 1 : at + 2]) == ""):
            last.tokens.append(token)
            last.rows.add(row)
        if depth:
            last.rows.add(row)
    return [each for each in segments if each.tokens or each.words], labels


def _is_inside_formula(tokens: Tokens, at: int) -> bool:
    """A decimal comma, or the . of a product in Mathematica and Maxima."""
    if not 0 < at < len(tokens) - 1:
        return False
    before, token, after = tokens[at - 1 : at + 2]
    if token.text == ".":
        goes_on = after.kind == Kind.NAME or after.text in OPENING
        return token.is_code and goes_on and token.spaced == after.spaced
    digits = before.kind == after.kind == Kind.NUMBER and not after.spaced
    alone = at > 1 and is_relation(tokens[at - 2]) and "." not in before.text + after.text
    return token.text == "," and digits and alone and len(after.text) > 1


def _is_words(tokens: Tokens, at: int) -> bool:
    token = tokens[at]
    before, after = text_of(tokens[max(at - 1, 0) : at]), text_of(tokens[at + 1 : at + 2])
    if before in ("_", "^"):
        return False
    if token.kind == Kind.TEXT or token.text in _CONNECTIVES:
        return True
    is_operand = before in OPERATORS or (after in OPERATORS and after != "-")
    return token.kind == Kind.NAME and token.text.lower() in _WORDS and not is_operand


def _joined(segments: list[_Segment]) -> list[_Segment]:
    """A formula goes on over a break of the line, and a list of indices over its commas."""
    joined: list[_Segment] = []
    for segment in _across_alignment(segments):
        last = joined[-1] if joined else _Segment("")
        if remark := _remark(segment, bool(last.tokens)):
            joined.append(_Segment("", words=remark))
        elif last.tokens and segment.tokens and _goes_on(last, segment):
            if segment.separator == ",":
                last.tokens.append(segment.tokens[0].as_mark(","))
            last.tokens += segment.tokens
            last.rows |= segment.rows
        else:
            joined.append(segment)
    return joined


def _across_alignment(segments: list[_Segment]) -> list[_Segment]:
    """The & before a relation only aligns it."""
    joined: list[_Segment] = []
    for segment in segments:
        aligns = (
            segment.separator == "&" and bool(segment.tokens) and is_relation(segment.tokens[0])
        )
        if aligns and joined and joined[-1].tokens:
            joined[-1].tokens += segment.tokens
        else:
            joined.append(segment)
    return joined


def _remark(segment: _Segment, follows_formula: bool) -> str:
    """An equation's number, or words in brackets, set off at the end of a line."""
    text = text_of(segment.tokens)
    if not follows_formula or segment.separator not in (GAP, "&", ",", "."):
        return ""
    inner = [each for each in segment.tokens if each.text not in "(){}"]
    is_word = len(inner) == 1 and (
        inner[0].kind == Kind.TEXT or re.match("[a-z]{3}", inner[0].text)
    )
    is_number = re.fullmatch(r"\( ?[A-Z]?[\d.]+[a-z]? ?\)", text)
    return text if is_number or (is_word and "\\text" in _typed(inner[0])) else ""


def _typed(token: Token) -> str:
    return token.source.text[token.start : token.end]


def _goes_on(last: _Segment, segment: _Segment) -> bool:
    first, related = segment.tokens[0], _has_relation(segment.tokens)
    if segment.separator == ",":
        listed = not related and len(segment.tokens) <= 3 and len(last.tokens) <= 24
        return listed and len(last.tokens) > 2 and is_relation(last.tokens[1])
    if segment.separator not in _SOFT_BREAKS:
        return False
    if last.tokens[-1].text in OPERATORS or is_relation(first):
        return True
    if first.text in OPERATORS:
        return not (related and first.text == "-" and segment.separator != "\\\\")
    return not related and segment.separator != "\n"


def _is_idle(tokens: Tokens) -> bool:
    """A line of a program that states nothing."""
    has_formula = any(each.text in OPERATORS for each in tokens)
    return tokens[0].text in _IDLE_CODE and not has_formula


def _as_r(token: Token) -> Token:
    """In R, * is taken entry by entry."""
    return token.as_mark(".*") if token.text == "*" else token
