"""Finds the mathematics in a piece of LaTeX: a bare formula, a fragment, or a whole paper."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from symagg.errors import ReadError, listing, unknown
from symagg.notation.tokens import Source, Token, Tokens
from symagg.verify.statements.equations import (
    RawStatement,
    has_equals,
    is_matrix_mark,
    labels_in,
    split_statements,
)

_DISPLAYS = "equation align gather multline eqnarray displaymath flalign alignat math dmath"
_ENDINGS = {"$": "$", "$$": "$$", "\\[": "\\]", "\\(": "\\)"} | {
    f"\\begin{{{name}{star}}}": f"\\end{{{name}{star}}}"
    for name in _DISPLAYS.split()
    for star in ("", "*")
}


class _Region(NamedTuple):
    """A stretch of mathematics. `shared` holds the labels that cover all of it."""

    opening: str
    tokens: Tokens
    shared: tuple[str, ...] = ()


def find_statements(source: Source, labels: Sequence[str]) -> list[RawStatement]:
    tokens = source.tokens(_ENDINGS.keys() | _ENDINGS.values())
    body = next((at for at, token in enumerate(tokens) if token.text == "\\begin{document}"), None)
    regions = list(_regions(source, tokens[body or 0 :], lenient=bool(labels)))
    present = [name for region in regions for name in labels_in(region.tokens)]
    for label in labels:
        if present.count(label) > 1:
            raise ReadError(f"the label {label!r} stands twice")
        if label not in present and not any(label in region.shared for region in regions):
            raise ReadError(unknown("label of an equation", label, present))
    if labels:
        return [each for region in regions for each in _chosen(source, region, set(labels))]
    # What looks like mathematics outside the regions stands in an environment that we do not know.
    if body is not None and (
        len(regions) > 1 or any(map(_looks_like_math, _between(tokens[body:])))
    ):
        choices = f": {listing(present, 20)}" if present else ", once it has one"
        raise ReadError(f"this is a whole document; pick an equation by its label{choices}")
    if body is None:
        outside = (text for text in _between(tokens) if not regions or _looks_like_math(text))
        regions += [_Region("", text) for text in outside]
    # Inline mathematics without an = is a mention, unless it is all there is.
    stated = [
        each for each in regions if each.opening not in ("$", "\\(") or has_equals(each.tokens)
    ]
    return [
        each
        for region in stated or regions
        for each in split_statements(source.expand(region.tokens))
    ]


def _regions(source: Source, tokens: Tokens, lenient: bool) -> Iterator[_Region]:
    """If `lenient`, what is left open is passed over: it cannot be the equation that is wanted."""
    at, shared = 0, None
    texts = [token.text for token in tokens]
    while at < len(tokens):
        token, at = tokens[at], at + 1
        if token.text.endswith("{subequations}"):
            shared = list[str]() if token.text.startswith("\\begin") else None
        elif shared is not None and token.text.startswith("\\label{"):
            shared += labels_in([token])
        elif token.text == "{":
            yield from _regions(source, token.inner, lenient)
        elif ending := _ENDINGS.get(token.text):
            end = next((i for i in range(at, len(texts)) if texts[i] == ending), None)
            if end is None and not lenient:
                raise source.error(token, f"{ending} is missing")
            if end is not None:
                covering = tuple(shared or ()) if token.text not in ("$", "\\(") else ()
                yield _Region(token.text, tokens[at + ("alignat" in ending) : end], covering)
                at = end + 1


def _between(tokens: Tokens) -> Iterator[Tokens]:
    """The stretches outside mathematics."""
    run: list[Token] = []
    ending = None
    for token in tokens:
        if ending:
            ending = None if token.text == ending else ending
        elif ending := _ENDINGS.get(token.text):
            yield run
            run = []
        else:
            run.append(token)
    yield run


def _looks_like_math(tokens: Tokens) -> bool:
    return any(
        t.text in ("_", "^") or "frac" in t.text or is_matrix_mark(t.text, "begin") for t in tokens
    )


def _chosen(source: Source, region: _Region, wanted: set[str]) -> list[RawStatement]:
    own = labels_in(region.tokens)
    asked = not wanted.isdisjoint([*own, *region.shared])
    try:
        statements = (
            split_statements(source.expand(region.tokens))
            if asked or has_equals(region.tokens)
            else []
        )
    except ReadError:
        if asked:
            raise
        return []  # an equation that nobody asked about may be anything
    for each in statements:
        each.background = wanted.isdisjoint(
            [*region.shared, *(own if len(own) == 1 else each.labels)]
        )
    return statements
