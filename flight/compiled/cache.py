"""A compilation cache that cannot go stale.

Numba checks only the file that holds a cached function, though the machine code includes all that
it calls. Here each module gets a cache folder named for the hash of its source and of every
project file that it imports, however indirectly. An edit anywhere in those means a new folder.
"""

import hashlib
import os
import re
import shutil
import tempfile
import time
from functools import cache
from pathlib import Path

_IMPORT = re.compile(r"^\s*(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)
_ROOM_BYTES = 20_000_000  # numba fails the compilation if it cannot save the result
_UNUSED_FOR_S = 14 * 86400


@cache
def cache_folder(module: str, file: Path) -> Path | None:
    """Where to keep a module's machine code, or None if there is nowhere to write."""
    depth = module.count(".") + (file.name == "__init__.py")
    digest = hashlib.sha256()
    for source in sorted(_imported_files(file, file.parents[depth])):
        digest.update(source.read_bytes())
    try:
        folder = _cache_root() / f"{module}-{digest.hexdigest()[:16]}"
        folder.mkdir(parents=True, exist_ok=True)
        os.utime(folder)
        tempfile.TemporaryFile(dir=folder).close()
        for other in folder.parent.glob(f"{module}-*"):
            if time.time() - other.stat().st_mtime > _UNUSED_FOR_S:
                shutil.rmtree(other, ignore_errors=True)
        if shutil.disk_usage(folder).free < _ROOM_BYTES and not any(folder.iterdir()):
            return None
    except (OSError, RuntimeError):  # RuntimeError: no home folder
        return None
    return folder


def _cache_root() -> Path:
    chosen = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    return Path(chosen or Path.home() / ".cache") / "spheres-fsw"


def _imported_files(start: Path, root: Path) -> set[Path]:
    found, waiting = {start}, [start]
    while waiting:
        new = _direct_imports(waiting.pop(), root) - found
        found |= new
        waiting += new
    return found


@cache
def _direct_imports(file: Path, root: Path) -> set[Path]:
    modules = []
    for parent, names, plain in _IMPORT.findall(file.read_text(encoding="utf-8")):
        modules += [parent or plain, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))]
    # In an installed copy, third-party packages share the root; numba tracks its own version.
    ours = {"flight", "sim", "ground", file.relative_to(root).parts[0]}
    paths = [root.joinpath(*name.split(".")) for name in modules if name.split(".")[0] in ours]
    candidates = [each for p in paths for each in (p.with_suffix(".py"), p / "__init__.py")]
    return {path for path in candidates if path.is_file()}
