"""Show progress while kernels compile, which happens on first use and after an edit."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event
from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

_MESSAGE = "Compiling (first use only, about 30 s)"
_OURS = ("flight.", "sim.", "ground.")


class _Display(event.Listener):
    """Numba announces each pass over each function, and is silent when it loads from its cache."""

    def __init__(self) -> None:
        self._console = Console(stderr=True)
        columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
        self._progress = Progress(
            *columns, console=self._console, transient=True, disable=not self._console.is_terminal
        )
        self._task = self._progress.add_task("", start=False)
        self._modules: list[str] = []
        self._depth = 0

    def on_start(self, started: Any) -> None:
        if self._depth == 0 and self._console.is_terminal:
            self._progress.start_task(self._task)
            self._progress.start()
        self._depth += 1
        module = started.data["module"]
        if module.startswith(_OURS) and module not in self._modules:
            part = module.rpartition(".")[0]
            if not self._console.is_terminal and not any(m.startswith(part) for m in self._modules):
                self._console.print(f"{_MESSAGE}: {part}", highlight=False)
            self._modules.append(module)
            text = f"{_MESSAGE}: module {len(self._modules)}, {module}"
            self._progress.update(self._task, description=text)

    def on_end(self, _: Any) -> None:
        self._depth -= 1

    def close(self) -> None:
        if self._console.is_terminal:
            self._progress.stop()


@contextmanager
def showing_compilation() -> Iterator[None]:
    display = _Display()
    try:
        with event.install_listener("numba:run_pass", display):
            yield
    finally:
        display.close()
