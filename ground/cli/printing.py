"""How commands print."""

import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any, TextIO

from flight.errors import InputError
from flight.launcher import INTERRUPTED
from flight.onboard.shell import printable, silence

_kept_for_json: list[TextIO] = []  # standard output, until its one object is written


def say(text: str = "") -> None:
    _write(printable(text), sys.stdout)


def warn(*texts: str) -> None:
    for text in texts:
        print(f"warning: {printable(text)}", file=sys.stderr)


def say_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        say("  ".join(map(str.ljust, row, widths)).rstrip())


def say_json(document: dict[str, Any]) -> None:
    """With null for NaN and infinity, which JSON lacks."""
    strict = json.loads(json.dumps(document, default=str), parse_constant=lambda _: None)
    _write(json.dumps(strict, indent=2), _kept_for_json.pop() if _kept_for_json else sys.stdout)


@contextmanager
def only_json_on_stdout() -> Iterator[None]:
    """One object, however the block ends. What a user's algorithm prints goes with the errors."""
    _kept_for_json[:] = [sys.stdout]
    try:
        with redirect_stdout(sys.stderr):
            yield
    except BaseException as error:
        if _kept_for_json:
            say_json({"error": _cause_of(error)})
        raise


def _cause_of(error: BaseException) -> str:
    status = error.code if isinstance(error, SystemExit) else None
    if isinstance(error, KeyboardInterrupt) or status == INTERRUPTED:
        return "interrupted"
    return "see standard error" if isinstance(error, SystemExit) else str(error)


def _write(text: str, stream: TextIO) -> None:
    """A reader that has seen enough, as `head` does, does not change the verdict."""
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        silence(stream)
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"standard output: cannot be written: {error.strerror}") from None
