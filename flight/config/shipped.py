"""The scenarios and vehicles that come with the package."""

import os
from pathlib import Path
from typing import Literal

from flight.config.paths import named_path
from flight.config.schema import suggest
from flight.errors import InputError

Kind = Literal["scenario", "vehicle"]

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries config/ inside this package; a checkout has it at the root.
_ROOT = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent / "config"


def shipped(kind: Kind) -> dict[str, Path]:
    return {path.stem: path for path in sorted((_ROOT / f"{kind}s").glob("*.toml"))}


def find(kind: Kind, name: str, folder: Path = Path()) -> Path:
    """The file of that name in `folder` if there is one, or else the shipped one."""
    path, known = named_path(name, folder), shipped(kind)
    if name in known and not os.path.isfile(path):  # noqa: PTH113 (pathlib's may raise)
        return known[name]
    try:
        path.lstat()
        return path
    except (OSError, ValueError) as error:
        if isinstance(error, PermissionError):
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    raise InputError(
        f"{path!s:.200}: no such file, and no shipped {kind} has that name; "
        + suggest(name, list(known))
    )


def label(path: Path) -> str:
    """For messages. Where the package was installed is of no help to a user."""
    return path.name if path.parent.parent == _ROOT else str(path)
