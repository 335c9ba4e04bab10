"""Gives the examples in docstrings the names that docs/api.md sets up for them."""

import doctest
import runpy
from pathlib import Path

import pytest

SETUP = runpy.run_path(str(Path(__file__).parent / "docs" / "write_api.py"))["SETUP"]


@pytest.fixture(autouse=True)
def _names_for_examples(request, doctest_namespace):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
        for example in doctest.DocTestParser().get_examples(SETUP):
            exec(example.source, doctest_namespace)
