"""A progress bar on standard error; in a log file, a line now and then."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn


@contextmanager
def counting(things: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function to call with how many are done, and of how many."""
    console = Console(stderr=True)
    columns = BarColumn(), MofNCompleteColumn(), things, TimeRemainingColumn()
    # With no thread and no redirection of its own, it is safe to fork under.
    bar = Progress(
        *columns,
        console=console,
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    every_s = 0.1 if console.is_terminal else 10.0
    shown_s = time.monotonic()

    def count(done: int, total: int) -> None:
        nonlocal shown_s
        if console.is_terminal and not bar.tasks:
            bar.add_task("", total=total, completed=done)
            bar.start()
        if time.monotonic() - shown_s >= every_s:
            shown_s = time.monotonic()
            if bar.tasks:
                bar.update(bar.task_ids[0], completed=done, refresh=True)
            else:
                console.print(f"{done} of {total} {things}", highlight=False)

    try:
        yield count
    finally:
        if bar.tasks:
            bar.stop()
