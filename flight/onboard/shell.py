"""How a process that has valves in its care meets its shell: signals, and output that may fail."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO


@contextmanager
def catching_signals(act: Callable[[int], object], *others: int) -> Iterator[None]:
    """Ctrl-C, SIGTERM, a closed terminal and any `others` call `act`, and end nothing themselves.

    Under `nohup` a closed terminal stays ignored. Only the main thread is sent signals.
    """
    numbers = [signal.SIGINT, signal.SIGTERM, *others]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    earlier = {each: signal.signal(each, lambda number, _: act(number)) for each in numbers}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def say_if_possible(text: str, stream: TextIO) -> None:
    """A closed pipe or a full disk costs this line and all later ones, but never the run."""
    try:
        print(printable(text), file=stream, flush=True)
    except OSError:
        silence(stream)


def silence(stream: TextIO) -> None:
    """For a stream that has failed, or what it has buffered would fail again at exit."""
    with open(os.devnull, "w") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), stream.fileno())


def printable(text: str) -> str:
    """Without the control characters by which a user's text could steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
