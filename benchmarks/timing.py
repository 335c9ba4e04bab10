"""Timing, and tables in Markdown."""

import time
from collections.abc import Callable, Sequence


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def race(runners: dict[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """The best time of each. They take turns, so that a busy moment harms them alike."""
    times = [{name: seconds(run) for name, run in runners.items()} for _ in range(rounds)]
    return {name: min(each[name] for each in times) for name in runners}


def table(title: str, header: Sequence[str]) -> None:
    print(f"\n{title}\n")
    row(header)
    print("|" + "---|" * len(header))


def row(cells: Sequence[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
