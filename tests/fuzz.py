"""Fuzzes a grammar with atheris: python tests/fuzz.py plain|latex [options of libFuzzer]"""

import contextlib
import sys

FUZZING = __name__ == "__main__"
if FUZZING:
    import atheris

with atheris.instrument_imports(include=["symagg"]) if FUZZING else contextlib.nullcontext():
    from support import DERIVATIONS

    import symagg
    from symagg.derive.derivation import Case
    from symagg.render.symbols import Notation
    from symagg.verify.meaning.claims import Claim, read_pairs
    from symagg.verify.meaning.derived import DerivedQuantities
    from symagg.verify.meaning.vocabulary import Vocabulary

REDUCTION = symagg.aggregate(symagg.load(DERIVATIONS / "2001-fast-demography" / "model.toml"))
VOCABULARY = Vocabulary(
    DerivedQuantities(REDUCTION._derivations, Case()), Notation(REDUCTION._spec)
)


def attempt(*readers):
    outcome = "read"
    for reader in readers:
        try:
            reader()
        except symagg.SymaggError:
            outcome = "refused"
    return outcome


def read_plain(text):
    return attempt(
        lambda: read_pairs(Claim(text), VOCABULARY),
        lambda: symagg.Model([text], [[text]], [text]),
        lambda: symagg.Model([[[1]]], [[text]], [text + " = 1"]),
    )


def read_latex(text):
    return attempt(
        lambda: read_pairs(Claim(text, is_latex=True), VOCABULARY),
        lambda: read_pairs(Claim(text, labels=["a"]), VOCABULARY),
        lambda: symagg.Model([[[1]]], [["p"]], parameters={"p": {"latex": text}}),
    )


READERS = {"plain": read_plain, "latex": read_latex}

if FUZZING:
    read = READERS[sys.argv.pop(1)]
    atheris.Setup(sys.argv, lambda data: read(data.decode(errors="ignore")))
    atheris.Fuzz()
