"""Fuzzes a grammar with atheris: python tests/fuzz.py plain|latex [options of libFuzzer]"""

import contextlib
import sys

FUZZING = __name__ == "__main__"
if FUZZING:
    import atheris

with atheris.instrument_imports(include=["symagg"]) if FUZZING else contextlib.nullcontext():
    from support import DERIVATIONS

    import symagg

REDUCTION = symagg.aggregate(symagg.load(DERIVATIONS / "2001-fast-demography" / "model.toml"))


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
        lambda: str(REDUCTION.verify(text)),
        lambda: symagg.Model([text], [[text]], [text]),
        lambda: symagg.Model([[[1]]], [[text]], [text + " = 1"]),
    )


def read_latex(text):
    return attempt(
        lambda: str(REDUCTION.verify(rf"\relax {text}")),
        lambda: REDUCTION.verify(f"If ${text}$, then {text}", label="a" if "label" in text else ()),
        lambda: symagg.Model([[[1]]], [["p"]], parameters={"p": {"latex": text}}),
    )


READERS = {"plain": read_plain, "latex": read_latex}

if FUZZING:
    read = READERS[sys.argv.pop(1)]
    atheris.Setup(sys.argv, lambda data: read(data.decode(errors="ignore")))
    atheris.Fuzz()
