"""Compiles a document with the LaTeX that is installed."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from symagg.errors import SymaggError

_ENGINES = ("pdflatex", "xelatex", "lualatex")
_SECONDS = 300


def compile_pdf(source: str) -> tuple[bytes, str]:
    """The PDF, and LaTeX's log. LaTeX may run no command, and open no file outside its own."""
    engine = next(filter(None, map(shutil.which, _ENGINES)), None)
    if engine is None:
        raise SymaggError(
            "a PDF needs LaTeX, and pdflatex was not found: install TeX Live (on Debian or Ubuntu, "
            "apt install texlive-latex-base lmodern), MacTeX or MiKTeX, or write a .tex file"
        )
    with tempfile.TemporaryDirectory(prefix="symagg-") as name:
        folder = Path(name)
        (folder / "paper.tex").write_text(source, encoding="utf-8")
        command = [
            engine,
            "-no-shell-escape",
            "-interaction=batchmode",
            "-halt-on-error",
            "paper.tex",
        ]
        log = _run(command, folder)
        if "Rerun to get" in log:
            log = _run(command, folder)
        if (found := re.search(r"^! (.*)", log, re.MULTILINE)) or not (
            folder / "paper.pdf"
        ).is_file():
            cause = found[1] if found else "it wrote no page"
            raise SymaggError(f"LaTeX stopped: {cause} (write a .tex file to look into it)")
        return (folder / "paper.pdf").read_bytes(), log


def _run(command: list[str], folder: Path) -> str:
    try:
        subprocess.run(
            command,
            cwd=folder,
            env=os.environ | {"openin_any": "p", "openout_any": "p"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise SymaggError(f"LaTeX did not finish in {_SECONDS} seconds") from None
    log = folder / "paper.log"
    return log.read_text(encoding="utf-8", errors="replace") if log.is_file() else ""
