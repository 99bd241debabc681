"""File names as people write them in a scenario."""

from contextlib import suppress
from pathlib import Path


def named_path(name: str, folder: Path) -> Path:
    """Either kind of slash will do, and a relative name starts from `folder`."""
    path = Path(name.replace("\\", "/"))
    with suppress(RuntimeError, ValueError):  # no such user: the name just begins with ~
        path = path.expanduser()
    return folder / path
