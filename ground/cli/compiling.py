"""Show progress while kernels compile, which happens on first use and after an edit."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from numba.core import event

from ground.progress import COMPILING, Progress, showing_progress

_PASS, _LOCK = "numba:run_pass", "numba:compiler_lock"


class _Display(event.Listener):
    """Numba holds its lock for a whole compilation, and announces each pass within that."""

    def __init__(self) -> None:
        self._shown = ExitStack()
        self._progress: Progress | None = None
        self._depth = 0

    def on_start(self, started: Any) -> None:
        if started.kind == _LOCK:
            self._depth += 1
            return
        self._progress = self._progress or self._shown.enter_context(showing_progress(COMPILING))
        if started.data["module"].startswith(("flight.", "sim.", "ground.")):
            self._progress.advance(started.data["module"], steps=0)

    def on_end(self, ended: Any) -> None:
        if ended.kind == _LOCK:
            self._depth -= 1
            if self._depth == 0:
                self.close()

    def close(self) -> None:
        self._shown.close()
        self._progress = None


@contextmanager
def showing_compilation() -> Iterator[None]:
    display = _Display()
    try:
        with event.install_listener(_PASS, display), event.install_listener(_LOCK, display):
            yield
    finally:
        display.close()
