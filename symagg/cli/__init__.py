"""The command line. Exit status 0 is fine, 1 a failed claim or check, 2 bad input."""

import contextlib
import io
import os
import signal
import sys

from symagg.errors import SymaggError


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    with contextlib.suppress(ValueError):  # only the main thread may, and only it needs to
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that drafts are removed
    try:
        from symagg.cli.app import app

        app(prog_name="symagg")
    except SymaggError as error:
        _stop(f"error: {error}", 2)
    except MemoryError:
        _stop("error: there is not enough memory for this", 2)
    except KeyboardInterrupt:
        _stop("interrupted", 130)
    except OSError as error:
        # If standard output is what failed, Python must not flush into it again.
        with contextlib.suppress(io.UnsupportedOperation):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        _stop(f"error: {error.filename or 'standard output'}: {error.strerror}", 2)


def _stop(message: str, status: int) -> None:
    print("".join(c if c.isprintable() else " " for c in message), file=sys.stderr)
    sys.exit(status)
