"""The line that a long job shows on a terminal."""

import io
import threading

import pytest

from symagg import progress


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.written = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        count = super().write(text)
        if "2/3" in text:
            self.written.set()
        return count


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(progress, "_SILENT_SECONDS", 0)
    monkeypatch.setattr(progress, "_REFRESH_SECONDS", 0.001)


def test_a_terminal_sees_the_task_and_is_left_clean(impatient):
    terminal = Terminal()
    with progress.shown_on(terminal):
        for number in progress.counting("solving", [1, 2, 3]):
            assert number < 3 or terminal.written.wait(30)
    *_, last, nothing = terminal.getvalue().split("\r")
    assert "\rsolving 2/3 (" in terminal.getvalue()
    assert (last.strip(), nothing) == ("", "")


def test_a_file_and_a_quick_job_see_nothing(monkeypatch):
    monkeypatch.setattr(progress, "_SILENT_SECONDS", 1000)
    for stream in (io.StringIO(), Terminal()):
        with progress.shown_on(stream), progress.task("solving"), progress.paused():
            pass
        assert stream.getvalue() == ""
