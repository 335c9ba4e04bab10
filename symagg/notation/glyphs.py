r"""What a symbol looks like on the page, whichever way it was typed.

`F_1^2`, `F^{2}_{1}` and `\mathrm{F}_{1}^{2}` are one glyph. Accents tell glyphs apart; upright and
bold type do not.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from symagg.errors import ReadError, shorten
from symagg.notation.greek import GREEK
from symagg.notation.tokens import LatexToken, SymbolSource, Tokens, argument_of, commands, flat

LETTERS = commands(" ".join(GREEK.values()) + " varepsilon varphi varpi imath jmath")
_WORD_FONTS = commands("mathrm mathit mathsf mathtt text textit textrm operatorname")
_FONTS = _WORD_FONTS | commands("mathbf boldsymbol bm pmb textbf")
_SYNONYMS = {"\\overline": "\\bar", "\\widetilde": "\\tilde", "\\widehat": "\\hat"}
_ACCENTS = commands("bar tilde hat check breve dot ddot vec acute grave underline mathcal") | set(
    _SYNONYMS
)
_MARKS = commands(
    "prime ast star circ infty to rightarrow leftarrow pm dagger max min _ top"
) | set(",.+-*()'/:|")
_NEEDS_A_PACKAGE = commands("bm")
_DECORATIONS = _FONTS | _ACCENTS
_TAKES_ARGUMENT = _DECORATIONS | {"_", "^"}
_ALLOWED = (LETTERS | _TAKES_ARGUMENT | _MARKS | {"{"}) - _NEEDS_A_PACKAGE


class Glyph(NamedTuple):
    base: str  # with its accents, as in \tilde\mu
    primes: int = 0
    sub: str = ""
    sup: str = ""


Symbol = tuple[Glyph, ...]  # most have one glyph; \Delta t has two


@dataclass(frozen=True)
class Scanned:
    glyph: Glyph
    end: int  # the position after it
    superscript: LatexToken | None = None  # as a group, since it may turn out to be an exponent


def scan_glyph(source: SymbolSource, tokens: Tokens, start: int) -> Scanned | None:
    """The glyph that begins at `start`, if one does."""
    found = _scan_base(source, tokens, start)
    while found and found.end < len(tokens) and tokens[found.end].text in ("'", "_", "^"):
        longer = _scan_script(source, tokens, found)
        if longer is None:
            break
        found = longer
    return found


@lru_cache(maxsize=1 << 16)
def parse_symbol(latex: str) -> Symbol:
    """The glyphs of a symbol. Whatever could do more than draw one is refused."""
    refusal = f"'{shorten(latex)}' is not a LaTeX symbol"
    if "%" in latex or len(latex) > 200:
        raise ReadError(f"{refusal}: it is too long or holds a %")
    source = SymbolSource(latex)
    tokens = source.raw_tokens()
    _require_harmless(tokens, refusal)
    glyphs, at = [], 0
    while at < len(tokens):
        found = scan_glyph(source, tokens, at)
        if found is None:
            raise ReadError(
                f"{refusal}: it must be letters with accents, subscripts and superscripts"
            )
        glyphs.append(found.glyph)
        at = found.end
    if not glyphs:
        raise ReadError(f"{refusal}: it is empty")
    return tuple(glyphs)


def write_symbol(symbol: Symbol) -> str:
    """A symbol in LaTeX again, for messages."""
    return " ".join(
        glyph.base + "'" * glyph.primes + script("_", glyph.sub) + script("^", glyph.sup)
        for glyph in symbol
    )


def script(mark: str, content: str) -> str:
    if not content:
        return ""
    return f"{mark}{content}" if len(content) == 1 else f"{mark}{{{content}}}"


def _require_harmless(tokens: Tokens, refusal: str) -> None:
    for at, token in enumerate(tokens):
        following = tokens[at + 1].text if at + 1 < len(tokens) else "^"
        if token.text in _TAKES_ARGUMENT and following in ("_", "^"):
            raise ReadError(f"{refusal}: {token.text} has no argument")
        if token.text not in _ALLOWED and not (token.text.isascii() and token.text.isalnum()):
            raise ReadError(
                f"{refusal}: {token.text.strip() or 'a line end'} is not allowed in one"
            )
        _require_harmless(token.inner, refusal)


def _scan_base(source: SymbolSource, tokens: Tokens, start: int, depth: int = 0) -> Scanned | None:
    if start >= len(tokens) or depth > 8:
        return None
    token = tokens[start]
    if token.text in LETTERS or (len(token.text) == 1 and token.text.isalpha()):
        return Scanned(Glyph(token.text), start + 1)
    if token.text == "{":  # as in {\bf v}_1
        inner = _only_glyph(source, token.inner)
        bare = inner and not (inner.glyph.sub or inner.glyph.sup)
        return replace(inner, end=start + 1) if inner and bare else None
    if token.text not in _DECORATIONS or start + 1 == len(tokens):
        return None
    argument = tokens[start + 1]
    if argument.text != "{":
        found = _scan_base(source, tokens, start + 1, depth + 1)
    elif inner := _only_glyph(source, argument.inner):
        found = replace(inner, end=start + 2)
    elif token.text in _FONTS and argument.inner and _is_word(argument.inner):
        found = Scanned(Glyph(bare_text(argument.inner)), start + 2)
    else:
        return None
    if found and token.text in _ACCENTS:
        accent = _SYNONYMS.get(token.text, token.text)
        return replace(found, glyph=found.glyph._replace(base=f"{accent} {found.glyph.base}"))
    return found


def _only_glyph(source: SymbolSource, tokens: Tokens) -> Scanned | None:
    found = scan_glyph(source, tokens, 0)
    return found if found and found.end == len(tokens) else None


def _is_word(tokens: Tokens) -> bool:
    return not any(token.text in "_^+-=" for token in tokens)


def _scan_script(source: SymbolSource, tokens: Tokens, found: Scanned) -> Scanned | None:
    mark, glyph = tokens[found.end], found.glyph
    if mark.text == "'":
        return replace(found, glyph=glyph._replace(primes=glyph.primes + 1), end=found.end + 1)
    argument, end = scan_argument(source, tokens, found.end)
    content = list(argument.inner)
    while mark.text == "^" and content and content[0].text in ("\\prime", "'"):
        glyph, content = glyph._replace(primes=glyph.primes + 1), content[1:]
    while mark.text == "^" and content and content[-1].text in ("\\prime", "'"):
        glyph, content = glyph._replace(primes=glyph.primes + 1), content[:-1]
    if not content:
        return replace(found, glyph=glyph, end=end)
    if glyph.sub if mark.text == "_" else glyph.sup:
        if tokens[found.end - 1].text == "{" and tokens[found.end - 2].text in _DECORATIONS:
            return None  # the script is on the whole of, say, \tilde{d^1}
        raise source.error(mark, f"a second {mark.text} on one symbol; use brackets")
    if mark.text == "_":
        return replace(found, glyph=glyph._replace(sub=bare_text(content)), end=end)
    superscript = replace(argument, inner=tuple(content))
    return Scanned(glyph._replace(sup=bare_text(content)), end, superscript)


def scan_argument(source: SymbolSource, tokens: Tokens, start: int) -> tuple[LatexToken, int]:
    """The argument that follows position `start`, as a group, and the position after it."""
    if start + 1 >= len(tokens) or tokens[start + 1].text in ("_", "^"):
        raise source.error(tokens[start], "an argument is missing")
    first, end = tokens[start + 1], start + 2
    if first.text in _DECORATIONS and end < len(tokens):
        return LatexToken("{", first.offset, (first, tokens[end])), end + 1
    return LatexToken("{", first.offset, tuple(argument_of(first))), end


def bare_text(tokens: Tokens) -> str:
    """The text of `tokens`, without braces and fonts."""
    return "".join(
        bare_text(token.inner) if token.text == "{" else flat([token])
        for token in tokens
        if token.text not in _FONTS and token.text != "\\ensuremath"
    )
