"""Whole commands on large models, beside the first release.

It needs a git checkout, from which it takes that release.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parent.parent
FIRST_RELEASE = "3f40156"
MIXING = "[0.9 0.2; 0.1 0.8]"
JOBS = {
    "eval, two dense 50 × 50 blocks": "eval dense.toml -k 3",
    "derive, the same": "derive dense.toml -k 3",
    "derive, 30 environments that replace blocks": "derive years.toml -k 3",
    "analyze, 100 ages × 20 patches": "analyze ages.toml -k 5",
}


def write_models(folder: Path, release: Path) -> None:
    random = np.random.default_rng(0)
    for name in "ab":
        np.savetxt(folder / f"{name}.csv", random.uniform(0.001, 0.04, (50, 50)), "%.5f", ",")
    blocks = '[[fast]]\nmatrix = { file = "a.csv" }\n[[fast]]\nmatrix = { file = "b.csv" }\n'
    (folder / "dense.toml").write_text(f"{blocks}[slow]\nby_subgroup = {json.dumps([MIXING] * 50)}")

    def leslie() -> str:
        matrix = np.diag(random.uniform(0.5, 0.9, 5), -1)
        matrix[0] = random.uniform(0.1, 0.6, 6)
        return f"{{ matrix = {matrix.round(3).tolist()} }}"

    lines = ["[slow]", f"by_subgroup = {json.dumps([MIXING] * 6)}"]
    for year in range(30):
        lines += ["[[environment]]", f'name = "y{year}"', f"fast = [{leslie()}, {leslie()}]"]
    lines += ["[environment_process]", f"probabilities = {json.dumps(['1/30'] * 30)}"]
    (folder / "years.toml").write_text("\n".join(lines))
    family = "new --fast migration --ages 100 --patches 20 --graph line -o ages.toml"
    seconds(family, release, folder)


def seconds(command: str, code: Path, folder: Path) -> float:
    """Of processor time, from the start of Python to its end."""
    before = os.times()
    subprocess.run(
        [sys.executable, "-m", "symagg", *command.split()],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(code), "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        check=True,
    )
    after = os.times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )


def main() -> None:
    archive = subprocess.run(
        ["git", "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True, check=True
    )
    with tempfile.TemporaryDirectory() as name:
        folder, release = Path(name), Path(name) / "release"
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(release, filter="data")
        write_models(folder, release)
        print("| Job | Seconds | First release | Ratio |\n|---|---|---|---|")
        for job, command in JOBS.items():
            ours, theirs = (seconds(command, code, folder) for code in (ROOT, release))
            print(f"| {job} | {ours:.1f} | {theirs:.1f} | {theirs / ours:.1f} |", flush=True)
