"""Takes out of LaTeX mathematics what only moves ink: sizes, fonts, colours and spaces."""

import re
from dataclasses import replace

from symagg import limits
from symagg.notation.greek import GREEK
from symagg.notation.tokens import commands
from symagg.verify.document.tokens import PARAGRAPH, Kind, Token, Tokens, argument, text_of

GAP = "\\quad"
_SPACES = commands(", ; : > thinspace medspace thickspace enspace hfill space") | {
    "\\ ",
    "\\\n",
    "~",
}
_DROPPED = {"\n", PARAGRAPH, "$"} | commands(
    "! displaystyle textstyle scriptstyle limits nolimits relax strut mathstrut allowbreak xspace "
    "middle it sf cal hline small footnotesize normalsize large nonumber notag qedhere protect "
    "displaybreak mathop mathrel mathbin mathord ensuremath boxed fbox lefteqn shoveleft "
    "shoveright smash mathclap hl underline unboldmath "
    "big Big bigg Bigg bigl Bigl biggl Biggl bigr Bigr biggr Biggr bigm Bigm"
)
_DROPPED_WITH_ARGUMENT = commands(
    "tag vspace phantom vphantom hphantom noalign color textcolor colorbox cline eqref ref"
)
_BOLD = commands("mathbf boldsymbol bm pmb symbf mathbfit bold mathbbm mathds")
_UPRIGHT = commands("mathrm mathit mathsf mathtt operatorname")
_TEXT = commands("text textrm textit textbf textsf textnormal textup mbox hbox emph intertext")
_LETTERS = {f"\\{name}": name for name in GREEK.values()} | {
    f"\\var{name}": f"var{name}" for name in ("phi", "epsilon", "theta", "rho", "sigma", "pi")
}
_SYNONYMS = {
    f"\\{old}": new
    for new, olds in {
        "\\frac": "dfrac tfrac cfrac nicefrac sfrac",
        "\\binom": "dbinom tbinom",
        "\\bar": "overline widebar overbar",
        "\\hat": "widehat",
        "\\tilde": "widetilde",
        "\\mathcal": "mathscr mathfrak",
        "\\vec": "overrightarrow",
        "\\dots": "ldots cdots dotsc dotsb dotsm",
        "\\le": "leq leqslant",
        "\\ge": "geq geqslant",
        "\\ne": "neq",
        "\\approx": "simeq cong approxeq thickapprox doteq",
        "\\to": "rightarrow longrightarrow",
        "\\implies": "Rightarrow Longrightarrow therefore",
        "\\iff": "Leftrightarrow Longleftrightarrow",
        "\\top": "intercal",
        "\\\\": "cr newline",
        "\\bmod": "mod",
        GAP: "qquad",
        "=": "coloneqq eqqcolon coloneq equiv triangleq defeq",
        "<": "lt",
        ">": "gt",
        "*": "ast star",
        "/": "div",
        "'": "prime",
        "|": "vert lvert rvert mid",
        "\\|": "Vert lVert rVert",
        "[": "lbrack",
        "]": "rbrack",
        "\\{": "lbrace",
        "\\}": "rbrace",
        "%": "%",
    }.items()
    for old in olds.split()
}
_NAME = re.compile(r"[^\W\d_]\w*")


def without_layout(tokens: Tokens, depth: int = 0) -> list[Token]:
    """In the result each letter is a token, and so is each upright word."""
    limits.require(depth, limits.NESTING, "levels of nesting")
    result: list[Token] = []
    at, bold = 0, False
    while at < len(tokens):
        token, start = tokens[at], len(result)
        text, following = token.text, text_of(tokens[at + 1 : at + 2])
        at += 1
        if token.is_code:
            result.append(token)
        elif token.kind == Kind.NAME:
            letters = [text] if token.end - token.start == 1 else text
            result += (
                replace(token, text=each, spaced=token.spaced and not i)
                for i, each in enumerate(letters)
            )
        elif text == "{":
            inner, at = argument(tokens, at - 1)
            result += _group(token, inner, depth, closed=at <= len(tokens))
        elif text in _BOLD | _UPRIGHT | _TEXT or text == "\\mathbb":
            inner, at = argument(tokens, at + 1 if following == "*" else at)
            result += _in_font(token, inner, depth)
        elif text in ("\\bf", "\\boldmath"):
            bold = True
        elif text in ("\\left", "\\right"):
            at += following == "."
            if following in ("<", ">"):
                result.append(token.as_mark("\\langle" if following == "<" else "\\rangle"))
                at += 1
        elif text in _DROPPED_WITH_ARGUMENT or text in ("\\hspace", "\\stackrel", "\\overset"):
            _, at = argument(tokens, at + 1 if following == "*" else at)
            if text == "\\hspace":
                result.append(token.as_mark(GAP))
        elif text in _SPACES:
            if following in _SPACES:  # a wide gap may part two statements
                result.append(token.as_mark(GAP))
        elif text in _LETTERS:
            result.append(replace(token, text=_LETTERS[text], kind=Kind.NAME))
        elif text not in _DROPPED and text != "\\rm" and token.kind != Kind.COMMENT:
            result.append(replace(token, text=_SYNONYMS.get(text, text)))
        if bold:
            result[start:] = (replace(each, bold=True) for each in result[start:])
    return result


def _group(opening: Token, inner: Tokens, depth: int, closed: bool = True) -> list[Token]:
    if inner and inner[0].text in ("\\rm", "\\it") and text_of(inner[1:]).isalnum():
        return _in_font(opening.as_mark("\\mathrm"), inner[1:], depth)
    content = without_layout(inner, depth + 1)
    if not closed:
        return [opening, *content]
    if len(content) == 1 and content[0].kind != Kind.NUMBER and content[0].text != ",":
        return [replace(content[0], spaced=opening.spaced, end=content[0].end + 1)]
    end = (inner[-1] if inner else opening).end + 1
    return [opening.as_mark("{"), *content, replace(opening.as_mark("}"), end=end)]


def _in_font(font: Token, inner: Tokens, depth: int) -> list[Token]:
    words = text_of(inner).replace("\\_", "_")
    whole = replace(font, end=inner[-1].end + 1 if inner else font.end)
    if font.text == "\\mathbb" and words not in ("1", "I", "E"):
        return [whole.as_mark("\\mathbb")]
    if font.text in _BOLD or font.text == "\\mathbb":
        content = [replace(each, bold=True) for each in _group(font, inner, depth)]
        return content[1:2] if words.isdigit() else content
    source = font.source.text
    padded = bool(inner) and (inner[0].spaced or source[inner[-1].end :][:1].isspace())
    has_script = any(each.text == "_" for each in inner)
    if _NAME.fullmatch(words) and not has_script and not (padded and len(words) > 1):
        return [replace(whole, text=words, kind=Kind.NAME, bold=font.text == "\\textbf")]
    has_words = re.search(r"(?<![\\A-Za-z])[A-Za-z]{2}", words)
    if font.text in _TEXT and "$" in words:
        return _text_with_mathematics(font, inner, depth)
    if has_words and (font.text in _TEXT or "\\ " in words):
        return [replace(whole, text=words, kind=Kind.TEXT)]
    content = without_layout(inner, depth + 1)
    return content if len(content) < 2 else _group(font, inner, depth)


def _text_with_mathematics(font: Token, inner: Tokens, depth: int) -> list[Token]:
    runs: list[list[Token]] = [[]]
    for token in inner:
        if token.text == "$":
            runs.append([])
        else:
            runs[-1].append(token)
    result: list[Token] = []
    for number, run in enumerate(runs):
        if number % 2:
            result += without_layout(run, depth + 1)
        elif run:
            result.append(replace(font, text=text_of(run), kind=Kind.TEXT))
    return result
