"""For your own test suite: fail when a formula in the manuscript is wrong."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

from symagg.api.model import Model, load
from symagg.api.reduction import Reduction, aggregate
from symagg.verify.report.verdict import PROVED, Verdict

__all__ = ["assert_verified"]


def assert_verified(
    model: Model | Reduction | str | PathLike[str],
    claim: Any,
    *,
    label: str | Sequence[str] = (),
    proved: bool = False,
) -> Verdict:
    """Fail, with the full report, if `claim` is refuted; with `proved`, if anything is unproved.

    `model` is a model, its reduction, or the name of its file. `claim` and `label` are those of
    `Reduction.verify`.
    """
    __tracebackhide__ = True  # pytest then points at the caller
    if not isinstance(model, Reduction):
        model = aggregate(model if isinstance(model, Model) else load(model))
    verdict = model.verify(claim, label=label)
    if not verdict or (proved and (verdict.verdict != PROVED or verdict.notes)):
        raise AssertionError(f"the claim is {'not proved' if verdict else 'refuted'}\n\n{verdict}")
    return verdict
