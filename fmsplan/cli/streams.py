"""Standard output and error: results on one, everything else on the other, in any encoding."""

import io
import json
import logging
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Text with its control characters spelt out, so that a name cannot drive the terminal."""
    return _CONTROLS.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def tell(message: str) -> None:
    """Say something on standard error. Losing it must not lose a result."""
    with suppress(OSError):
        print(printable(message), file=sys.stderr, flush=True)


def print_json(document: Any) -> None:
    """Print the one document of `--json`. It is ASCII, and so survives every encoding."""
    print(json.dumps(document, indent=2, allow_nan=False))


class _Teller(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(f"fmsplan: {record.getMessage()}")


@contextmanager
def prepared_streams() -> Iterator[None]:
    """Escape what the terminal cannot encode, and show the library's warnings on standard error."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # Closed by the caller.
            setattr(sys, name, io.StringIO())
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    logger, handler = logging.getLogger("fmsplan"), _Teller(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Keep what a solver's C code or a user's loader prints out of the result."""
    sys.stdout.flush()
    saved = None
    with suppress(OSError):
        saved = os.dup(1)
        os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        if saved is not None:
            os.dup2(saved, 1)
            os.close(saved)


def abandon_stdout() -> None:
    """Stop Python from complaining, as it exits, about output that could not be written."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
