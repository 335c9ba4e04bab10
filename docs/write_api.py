"""Writes api.md from the docstrings: python docs/write_api.py"""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import symagg

PAGE = Path(__file__).with_name("api.md")
HEAD = """# The Python interface

`docs/write_api.py` makes this page from the docstrings, and the tests run its examples. They assume
`import symagg`, this model of two patches, and logistic growth in two patches:
"""
# The examples share these names. conftest.py gives them to the docstrings.
SETUP = """\
>>> import symagg
>>> model = symagg.Model(
...     fast=["[1 - p, q; p, 1 - q]"],
...     slow="[a 0; 0 b]",
...     parameters={"p": 0.3, "q": 0.1, "a": 1.2, "b": 0.8},
... )
>>> reduction = symagg.aggregate(model)
>>> logistic = symagg.aggregate(
...     symagg.Model(
...         fast=[{"rates": "[-1 1; 1 -1]", "populations": ["n1", "n2"], "total": "n"}],
...         slow={"equations": ["r1*n1*(1 - n1/2)", "r2*n2*(1 - n2)"]},
...         parameters={"r1": 4, "r2": 1},
...         time="continuous",
...     )
... )
"""


def public_names() -> Iterator[tuple[str, Any]]:
    """Each public function and class, and after a class its methods and properties."""
    for module in (symagg, symagg.builders, symagg.testing):
        for name in sorted(module.__all__, key=str.casefold):
            value = getattr(module, name)
            if not inspect.ismodule(value):
                yield f"{module.__name__}.{name}", value
            if inspect.isclass(value):
                yield from _members(name, value)


def _members(name: str, owner: type) -> Iterator[tuple[str, Any]]:
    for member, value in vars(owner).items():
        is_code = inspect.isfunction(value) or isinstance(value, property | cached_property)
        if is_code and not member.startswith("_"):
            yield f"{name}.{member}", value


def arguments(value: Any) -> list[inspect.Parameter]:
    """Those that a user gives. Of the classes, users make only a Model themselves."""
    if not (inspect.isfunction(value) or value is symagg.Model):
        return []
    return [each for each in inspect.signature(value).parameters.values() if each.name != "self"]


def _section(name: str, value: Any) -> str:
    text = inspect.getdoc(value) or ""
    if isinstance(value, property | cached_property):
        return f"- **`{name.partition('.')[2]}`**: {' '.join(text.split())}"
    if inspect.isfunction(value) or value is symagg.Model:
        bare = [each.replace(annotation=each.empty) for each in arguments(value)]
        name += str(inspect.Signature(bare))
    text = re.sub(r"(?m)^>>> .*(\n.+)*", lambda example: f"```pycon\n{example[0]}\n```", text)
    level = "##" if name.startswith("symagg.") else "###"
    return f"\n{level} `{name}`\n\n{text}\n"


def page() -> str:
    sections: list[str] = []
    owner = 0  # where the properties of the present class are listed: before its methods
    for name, value in public_names():
        if isinstance(value, property | cached_property):
            sections[owner] += "\n" + _section(name, value)
            continue
        if inspect.isclass(value):
            owner = len(sections)
        sections.append(_section(name, value))
    body = "\n\n".join(section.strip() for section in sections)
    return f"{HEAD}\n```pycon\n{SETUP}```\n\n{body}\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
