"""LaTeX as MathML, which browsers typeset without a script or a network."""

import html
import re
import unicodedata
from xml.etree.ElementTree import Element

from symagg.render.escape import plain_text

_TAGS = set(
    "mrow mi mn mo mtext mspace mfrac msqrt mroot mstyle mpadded msub msup msubsup "
    "mover munder munderover mtable mtr mtd".split()
)
_ATTRIBUTES = set(
    "mathvariant stretchy fence form accent width lspace rspace minsize maxsize displaystyle "
    "scriptlevel columnalign movablelimits".split()
)
_TEXT = re.compile(r"\\text\{((?:\\.|[^\\{}]|\{(?:\\.|[^\\{}]|\{[^{}]*\})*\})*)\}")
_ALPHABETS = {"bold": "BOLD", "bold-italic": "BOLD ITALIC"}
_BARS = set("¯‾―")


def as_mathml(latex: str) -> str | None:
    """None if it cannot be typeset.

    The converter's own output passes markup through and misreads escapes in text. So it is given
    a number for each text, and its tree is written out here.
    """
    from latex2mathml.converter import convert_to_element

    texts: list[str] = []

    def set_aside(found: re.Match[str]) -> str:
        texts.append(plain_text(found[1]))
        return rf"\text{{{len(texts) - 1}}}"

    try:
        root = convert_to_element(_with_fences(_TEXT.sub(set_aside, latex)))
        body = "".join(_written(each, texts) for each in root)
    except Exception:  # the converter's errors have no common class
        return None
    return f'<math displaystyle="true">{body}</math>'


def _with_fences(latex: str) -> str:
    """The converter gives a matrix no row of its own, so its brackets would fit its neighbours."""
    opened = latex.replace(r"\begin{pmatrix}", r"\left(\begin{matrix}")
    return opened.replace(r"\end{pmatrix}", r"\end{matrix}\right)")


def _written(element: Element, texts: list[str]) -> str:
    tag, text = element.tag, html.unescape(element.text or "")
    if tag not in _TAGS or "\\" in text:
        raise ValueError("an unknown command")
    attributes = {key: value for key, value in element.items() if key in _ATTRIBUTES}
    if tag == "mtext" and text.isdecimal():
        text = texts[int(text)]
    if alphabet := _ALPHABETS.get(attributes.get("mathvariant", "")):
        text = "".join(_styled(each, alphabet) for each in text)
    if tag == "mover" and html.unescape(element[-1].text or "") in _BARS:
        # With some fonts the browser's own bar sinks into the letter, and F̄ looks like F.
        return f'<mrow class="bar">{_written(element[0], texts)}</mrow>'
    if tag == "mo" and text in ("(", ")", "[", "]") and "fence" not in attributes:
        attributes["stretchy"] = "false"
    opening = "".join(f' {key}="{html.escape(value)}"' for key, value in attributes.items())
    inside = "".join(_written(each, texts) for each in element)
    return f"<{tag}{opening}>{html.escape(text)}{inside}</{tag}>"


def _styled(letter: str, alphabet: str) -> str:
    """Chromium ignores mathvariant, so a bold letter must be Unicode's own."""
    name = re.sub("^(GREEK|LATIN) |LETTER ", "", unicodedata.name(letter, ""))
    try:
        return unicodedata.lookup(f"MATHEMATICAL {alphabet} {name}")
    except KeyError:
        return letter
