"""Progress of a long search, on standard error.

    with searching("Trying starts", total=len(starts)) as progress:
        for start in starts:
            ...
            progress.advance(f"best {cost_j:.3g} J")

A terminal gets a bar that vanishes afterwards, and a pipe or file a line now and then. A search
that ends within QUIET_S shows nothing. A search inside another becomes the status of the outermost.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic
from typing import Any

QUIET_S = 2.0
LINE_EVERY_S = 10.0

_innermost: ContextVar["Progress | None"] = ContextVar("innermost search", default=None)


class Progress:
    def __init__(self, title: str, total: int | None, clock: Callable[[], float]) -> None:
        self._title, self._total, self._clock = title, total, clock
        self._done = 0
        self._started_s = clock()
        self._next_line_s = QUIET_S
        self._bar: Any = None
        self._outer = _innermost.get()

    def advance(self, status: str = "", steps: int = 1) -> None:
        """Count finished steps. With `steps=0`, only show that a long step is still alive."""
        self._done += steps
        count = f"{self._done} of {self._total}" if self._total else f"step {self._done}"
        if self._outer:
            self._outer.advance(f"{self._title}: {count}", steps=0)
            return
        elapsed_s = self._clock() - self._started_s
        if elapsed_s < self._next_line_s or sys.stderr is None:
            return
        if self._bar or sys.stderr.isatty():
            self._bar = self._bar or self._open_bar()
            self._bar.update(self._bar.task_ids[0], completed=self._done, status=status)
            return
        self._next_line_s = elapsed_s + LINE_EVERY_S
        parts = [count, f"{elapsed_s:.0f} s", *([status] if status else [])]
        print(f"{self._title}: {', '.join(parts)}", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._bar:
            self._bar.stop()

    def _open_bar(self) -> Any:
        from rich import console, progress  # slow to import, and most searches never need it

        bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TextColumn("{task.fields[status]}", markup=False),
            console=console.Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        bar.add_task(self._title, total=self._total, completed=self._done, status="")
        bar.start()
        return bar


@contextmanager
def searching(
    title: str, total: int | None = None, clock: Callable[[], float] = monotonic
) -> Iterator[Progress]:
    """Show a search of `total` steps, or of an unknown number, while the block runs."""
    progress = Progress(title, total, clock)
    token = _innermost.set(progress)
    try:
        yield progress
    finally:
        _innermost.reset(token)
        progress.close()
