"""The command line. Exit status 0 is fine, 1 a failed claim or check, 2 bad input."""

import io
import os
import sys

from symagg.errors import SymaggError


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        from symagg.cli.app import app

        app(prog_name="symagg")
    except SymaggError as error:
        _stop(f"error: {error}", 2)
    except MemoryError:
        _stop("error: there is not enough memory for this", 2)
    except KeyboardInterrupt:
        _stop("interrupted", 130)
    except BrokenPipeError:  # as when piped into head; Python must not flush into it again
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)


def _stop(message: str, status: int) -> None:
    print("".join(c if c.isprintable() else " " for c in message), file=sys.stderr)
    sys.exit(status)
