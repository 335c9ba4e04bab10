"""What the verifier found."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from symagg.render.escape import markdown_text, printable

PROVED, AGREES, REFUTED = "proved", "agrees", "refuted"


@dataclass(frozen=True)
class Entry:
    """One entry of a claim. `row` and `column` count from 1.

    If it is refuted, the claim is `claimed_value` at `counterexample` and should be `right_value`.
    """

    quantity: str
    row: int
    column: int
    name: str
    verdict: str
    method: str
    counterexample: dict[str, Fraction] | None = None
    claimed_value: str | None = None
    right_value: str | None = None
    right_formula: str | None = None
    right_latex: str | None = None
    hint: str | None = None
    mended: str | None = None  # the claim after the hint's edit


@dataclass(frozen=True)
class Verdict:
    """`hint` concerns the claim as a whole. A verdict is true unless it is "refuted"."""

    entries: tuple[Entry, ...]
    hint: str | None = None
    notes: tuple[str, ...] = field(default=())

    @property
    def verdict(self) -> str:
        """That of the worst entry: "proved", "agrees" or "refuted"."""
        return max((entry.verdict for entry in self.entries), key=(PROVED, AGREES, REFUTED).index)

    def __bool__(self) -> bool:
        return self.verdict != REFUTED

    def to_dict(self) -> dict[str, Any]:
        """As `symagg verify --format json` prints it."""
        entries = [
            vars(entry)
            | {
                "counterexample": None
                if (point := entry.counterexample) is None
                else {n: str(v) for n, v in point.items()}
            }
            for entry in self.entries
        ]
        return {
            "verdict": self.verdict,
            "hint": self.hint,
            "notes": list(self.notes),
            "entries": entries,
        }

    def __str__(self) -> str:
        width = max(len(entry.name) for entry in self.entries)
        lines = []
        for entry in self.entries:
            method = f" ({entry.method})" * (entry.verdict == AGREES)
            lines.append(f"{entry.name:{width}}  {entry.verdict}{method}")
            lines += (f"    {key:9} {text}" for key, text in _details(entry, entry.right_formula))
        return "\n".join(map(printable, [*lines, "", *self._summary()]))

    __repr__ = __str__

    def _repr_markdown_(self) -> str:
        lines = [f"**{markdown_text(line)}**\n" for line in self._summary()]
        for entry in self.entries:
            method = f" ({entry.method})" * (entry.verdict == AGREES)
            lines.append(f"- {markdown_text(entry.name)}: {entry.verdict}{markdown_text(method)}")
            lines += (f"  - {key} {markdown_text(text)}" for key, text in _details(entry, None))
            if entry.right_latex:
                lines.append(f"  - should be ${entry.right_latex}$")
        return "\n".join(lines)

    def _summary(self) -> Iterator[str]:
        count = len(self.entries)
        wrong = sum(entry.verdict == REFUTED for entry in self.entries)
        if wrong:
            yield (
                "Refuted."
                if count == 1
                else f"Refuted: {wrong} of {count} entries {'is' if wrong == 1 else 'are'} wrong."
            )
        elif self.verdict == PROVED:
            yield "Proved: an exact identity under the model's constraints."
        else:
            yield "Agrees, as far as it could be checked; it is not proved."
        if self.hint:
            yield f"Hint: {self.hint}."
        yield from (f"Note: {note}." for note in self.notes)


def _details(entry: Entry, formula: str | None) -> Iterator[tuple[str, str]]:
    if entry.verdict != REFUTED:
        return
    if entry.hint:
        yield "hint", entry.hint
    if formula:
        yield "should be", formula
    if entry.counterexample:
        yield "at", ", ".join(f"{name} = {value}" for name, value in entry.counterexample.items())
    yield "it gives", f"{entry.claimed_value} instead of {entry.right_value}"
