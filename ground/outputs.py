"""Where results go. Nothing is ever written over."""

import itertools
import tempfile
import time
from pathlib import Path

from flight.errors import InputError


def fresh_paths(folder: Path | None, scenario: str, *names: str) -> list[Path]:
    """Paths for `names` in a writable folder, all numbered alike if one is taken: run-2.mcap.

    Without a folder, a new one is named for the scenario and the time, under runs/.
    """
    folder = folder or Path("runs") / f"{scenario:.100}-{time.strftime('%Y%m%d-%H%M%S')}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: cannot write into this folder: {cause}") from None
    for number in itertools.count(1):
        tag = f"-{number}" if number > 1 else ""
        paths = [folder / f"{Path(name).stem}{tag}{Path(name).suffix}" for name in names]
        if not any(path.exists() for path in paths):
            break
    return paths


def write_new_file(path: Path, text: str, replace: bool = False) -> None:
    """Write all of the text or none of it."""
    if path.exists() and not replace:
        raise InputError(f"{path}: exists already; choose another name, or add --force")
    partial = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_text(text, encoding="utf-8", newline="")
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
