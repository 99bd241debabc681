"""Single keys from a terminal, taken only when the caller is ready for them."""

import os
import re
import select
import termios
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

# Arrow, function and Alt keys arrive as ESC and letters, which must not be read as orders.
_ESCAPE_SEQUENCE = re.compile(r"\x1b(\[[0-?]*[ -/]*[@-~]?|O.|.)?")
_INPUT_FLAGS, _LOCAL_FLAGS, _CONTROL_KEYS = 0, 3, 6


class Interrupted(Exception):
    """Ctrl-C, a request to terminate, or the loss of the terminal."""


@contextmanager
def single_keys(terminal: int) -> Iterator[Callable[[], str]]:
    """Yields a call that returns the keys pressed since the last one, in lower case."""

    def pressed() -> str:
        if not select.select([terminal], [], [], 0)[0]:
            return ""
        with suppress(OSError):
            if typed := os.read(terminal, 1024):
                return _ESCAPE_SEQUENCE.sub("", typed.decode(errors="ignore")).lower()
        raise Interrupted

    usual, ours = termios.tcgetattr(terminal), termios.tcgetattr(terminal)
    ours[_LOCAL_FLAGS] &= ~(termios.ICANON | termios.ECHO)
    ours[_CONTROL_KEYS][termios.VMIN] = 1
    # Ctrl-S would freeze the display and Ctrl-Z the station, with the craft still flying.
    ours[_INPUT_FLAGS] &= ~termios.IXON
    ours[_CONTROL_KEYS][termios.VSUSP] = os.fpathconf(terminal, "PC_VDISABLE")
    termios.tcsetattr(terminal, termios.TCSAFLUSH, ours)  # keys typed earlier are dropped
    try:
        yield pressed
    finally:
        with suppress(termios.error):
            termios.tcsetattr(terminal, termios.TCSAFLUSH, usual)
