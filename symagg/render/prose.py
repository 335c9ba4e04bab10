"""Symbols inside a sentence, marked so that each format can set them in its own way."""

import re

_OWN, _PARAMETER, _END = "\x01", "\x02", "\x03"  # no name may hold a control character
MARKED = re.compile(f"([{_OWN}{_PARAMETER}])([^{_END}]*){_END}")


def own(letter: str) -> str:
    return _OWN + letter + _END


def parameter(name: str) -> str:
    return _PARAMETER + name + _END


def is_parameter(kind: str) -> bool:
    return kind == _PARAMETER


def as_text(sentence: str) -> str:
    return MARKED.sub(r"\2", sentence)
