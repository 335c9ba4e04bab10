"""Judges every entry of a claim, and says what would mend those that are wrong."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from symagg.algebra import identity, tree
from symagg.algebra.printing import Infix, plain
from symagg.algebra.tree import Expr
from symagg.derive.closed import closed_forms
from symagg.derive.derivation import Case, Derivations
from symagg.derive.steps import Mark
from symagg.errors import SymaggError, TooLargeError
from symagg.render import hypotheses
from symagg.render.latex import LatexPrinter
from symagg.render.prose import as_text
from symagg.render.symbols import Notation
from symagg.verify.judgement.hints import find_hint
from symagg.verify.judgement.judge import Judge, Judgement
from symagg.verify.meaning.claims import Claim, read_pairs
from symagg.verify.meaning.derived import DerivedQuantities
from symagg.verify.meaning.pairing import Pair
from symagg.verify.meaning.vocabulary import Vocabulary
from symagg.verify.report.verdict import REFUTED, Entry, Verdict

_FLOAT_NOISE = 1e-12  # a Python float shows more digits than its arithmetic got right
_MOST_HINTS = 30
_MOST_OTHER_CASES = 12
_FORMULA_TERMS = 3_000
_LONGEST_FORMULA = 250  # names and numbers


def verify(
    derivations: Derivations, case: Case, given: Any, labels: Sequence[str], seed: int
) -> Verdict:
    claim = Claim.of(given, labels)
    trial = _Trial(derivations, case, claim, seed)
    findings = [trial.judge_pair(pair) for pair in trial.pairs]
    wrong = [
        pair
        for pair, finding in zip(trial.pairs, findings, strict=True)
        if finding.verdict == REFUTED
    ]
    hint = _whole_hint(trial, claim, seed) if wrong else None
    hinted = set() if hint else set(map(id, wrong[:_MOST_HINTS]))
    entries = (
        trial.entry(pair, finding, id(pair) in hinted)
        for pair, finding in zip(trial.pairs, findings, strict=True)
    )
    return Verdict(tuple(entries), hint, tuple(trial.notes))


class _Trial:
    """One claim, read against one reduction."""

    def __init__(self, derivations: Derivations, case: Case, claim: Claim, seed: int) -> None:
        self.derived = DerivedQuantities(derivations, case)
        notation = Notation(derivations.spec)
        pairs, self.notes = read_pairs(claim, Vocabulary(self.derived, notation))
        # A matrix of the entries' own names says nothing, if those entries are claimed as well.
        spelt = {(p.quantity, p.row, p.column) for p in pairs if p.claim is not p.truth}
        self.pairs = [
            p for p in pairs if p.claim is not p.truth or (p.quantity, p.row, p.column) not in spelt
        ]
        self._judge = Judge(self.derived.steps, seed)
        self._labels = notation.labels(self.derived.steps)
        self._least = 0.0 if isinstance(claim.content, str) else _FLOAT_NOISE
        self._symbolic = {pair.statement for pair in pairs if tree.names(pair.claim)}
        self._decimal = {pair.statement for pair in pairs if identity.has_decimals([pair.claim])}

    def judge_pair(self, pair: Pair) -> Judgement:
        if pair.statement in self._decimal:
            if not self.derived.derivations.spec.used:
                return self._judge.compare_rounded(pair.truth, pair.claim, False, self._least)
            if pair.statement not in self._symbolic and self._judge.has_values_for(pair.truth):
                return self._judge.compare_rounded(pair.truth, pair.claim, True, self._least)
        return self._judge.compare(pair.truth, pair.claim)

    def passes(self, pairs: Sequence[Pair]) -> bool:
        return all(self.judge_pair(pair).verdict != REFUTED for pair in pairs)

    def entry(self, pair: Pair, finding: Judgement, hinted: bool) -> Entry:
        entry = Entry(
            pair.quantity, pair.row + 1, pair.column + 1, pair.name, finding.verdict, finding.method
        )
        if finding.verdict != REFUTED:
            return entry
        is_root = isinstance(pair.truth, tree.Name) and pair.truth.text in self.derived.steps.roots
        right, printer = self._right_formula(pair), Infix(self._labels.terminal())
        entry = replace(
            entry,
            counterexample=finding.counterexample,
            claimed_value=finding.claimed,
            right_value=finding.right,
            right_formula=None if is_root else printer.print(right),
            right_latex=None if is_root else LatexPrinter(self._labels).box(right).latex,
        )
        if (
            hinted
            and isinstance(pair.claim, tree.Number)
            and pair.claim.places
            and finding.method == "by its value"
        ):
            return self._with_rounding_hint(entry, pair, pair.claim.places)
        edit = find_hint(self._judge, pair.truth, pair.claim, right, printer) if hinted else None
        return (
            replace(entry, hint=edit.description, mended=printer.print(edit.result))
            if edit
            else entry
        )

    def _with_rounding_hint(self, entry: Entry, pair: Pair, places: int) -> Entry:
        try:
            rounded = tree.number(round(Fraction(entry.right_value or ""), places), places)
        except ValueError:
            return entry
        if not self.passes([replace(pair, claim=rounded)]):
            return entry
        return replace(
            entry, hint=f"{plain(pair.claim)} should be {plain(rounded)}", mended=plain(rounded)
        )

    def _right_formula(self, pair: Pair) -> Expr:
        """In closed form if that can be read, and otherwise in u and v."""
        steps = self.derived.steps
        marks = {n: s.mark.letter for n, s in steps.definitions.items() if isinstance(s.mark, Mark)}
        truth = (
            steps.formulas().get(pair.truth.text, pair.truth)
            if isinstance(pair.truth, tree.Name)
            else pair.truth
        )
        for letters in (("gamma", "lambda"), ("gamma", "lambda", "u", "v")):
            try:
                (form,) = closed_forms(
                    steps, [truth], [n for n in marks if marks[n] in letters], _FORMULA_TERMS
                )
            except TooLargeError:
                continue
            if tree.size(form) <= _LONGEST_FORMULA and len(plain(form)) <= 12 * _LONGEST_FORMULA:
                return form
        return truth


def _whole_hint(trial: _Trial, claim: Claim, seed: int) -> str | None:
    mirror = {(p.statement, p.quantity, p.column, p.row): p.claim for p in trial.pairs}
    mirrored = [
        replace(p, claim=mirror.get((p.statement, p.quantity, p.row, p.column), p.claim))
        for p in trial.pairs
    ]
    if mirrored != trial.pairs and trial.passes(mirrored):
        return "the claim is transposed: entry (i, j) carries individuals from j to i"
    for description, derivations, case in _alternatives(
        trial.derived.derivations, trial.derived.case
    ):
        try:
            other = _Trial(derivations(), case, claim, seed)
            if other.passes(other.pairs):
                return f"the claim is right {description}"
        except SymaggError:  # it does not even fit that reduction
            continue
    return None


def _alternatives(
    derivations: Derivations, case: Case
) -> Iterator[tuple[str, Callable[[], Derivations], Case]]:
    """The reductions that the author may have had in mind instead."""
    spec, basis = derivations.spec, derivations.basis
    other = "left" if spec.normalization == "right" else "right"
    summed = "u" if other == "left" else "v"
    yield (
        f'under the other normalization, where {summed} sums to 1 (normalization = "{other}")',
        lambda: Derivations(replace(spec, normalization=other), basis),
        case,
    )
    if derivations.period > 1:
        another = "jordan" if basis == "cyclic" else "cyclic"
        yield f"in the other basis (--basis {another})", lambda: Derivations(spec, another), case
    if spec.has_survival:
        yield (
            "with survival at the slow scale (--survival slow)",
            lambda: Derivations(spec.with_slow_survival(), basis),
            case,
        )
    cases = [
        replace(case, k=None, residue=residue)
        for residue in range(min(derivations.period, _MOST_OTHER_CASES))
    ]
    if case.environment:
        cases += (
            replace(case, environment=a, next_environment=b)
            for a, b in derivations.environment_pairs()
        )
    for each in map(derivations.case, cases[:_MOST_OTHER_CASES]):
        heading = hypotheses.heading(derivations, each)
        if heading and heading != hypotheses.heading(derivations, case):
            yield as_text(heading[0].lower() + heading[1:]), lambda: derivations, each
