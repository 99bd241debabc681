"""On first use, compile the simulator on a second core while this one does the flight code."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from flight.autopilot import compile_control_step
from flight.compiled.cache import cache_folder
from sim import lockstep


@contextmanager
def compiling_meanwhile() -> Iterator[None]:
    """If the other process fails, nothing is lost: this one compiles when it needs to."""
    folder = cache_folder(lockstep.__name__, Path(lockstep.__file__).resolve())
    if folder is None or any(folder.rglob("*.nbc")) or os.cpu_count() == 1:
        yield
        return
    command = [sys.executable, "-P", "-c", "from sim.lockstep import compile_loop; compile_loop()"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as other:
        try:
            yield
            compile_control_step()
        except BaseException:
            other.kill()
            raise
