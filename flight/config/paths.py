"""Files as people name them."""

import os
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO


def named_path(name: str, folder: Path) -> Path:
    """Either kind of slash will do, and a relative name starts from `folder`."""
    path = Path(name if os.path.lexists(folder / name) else name.replace("\\", "/"))
    with suppress(RuntimeError, ValueError):  # no such user: the name just begins with ~
        path = path.expanduser()
    return folder / path


def open_to_read(path: Path | str) -> BinaryIO:
    """A named pipe that nobody writes to reads as empty, where `open` would wait for ever."""

    def at_once(name: str, flags: int) -> int:
        if not hasattr(os, "O_NONBLOCK"):
            return os.open(name, flags)
        os.set_blocking(descriptor := os.open(name, flags | os.O_NONBLOCK), True)
        return descriptor

    return open(os.fspath(path), "rb", opener=at_once)
