import functools
import os
import shutil
import subprocess
from pathlib import Path

import pytest

import flight
from tests.flight.firmware.bench import Bench, ProcessBoard, PythonBoard, qemu

SOURCES = Path(flight.__file__).parent / "firmware"


def require(*tools):
    if missing := [tool for tool in tools if not shutil.which(tool)]:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up(f"needs {', '.join(missing)}: see docs/hardware-in-the-loop.md")


@pytest.fixture(scope="session")
def firmware(tmp_path_factory):
    """Builds a target of the firmware's Makefile, once, and returns its path."""
    folder = tmp_path_factory.mktemp("firmware")

    @functools.cache
    def build(target):
        if target == "desktop":
            require("make", "cc")
        else:
            require("make", "arm-none-eabi-gcc", "qemu-system-arm")
        subprocess.run(["make", "-sC", SOURCES, f"BUILD={folder}", target], check=True)
        return folder / (target if target == "desktop" else f"{target}.elf")

    return build


@pytest.fixture(params=["python", "c-core", "stm32f405"])
def board(request, firmware):
    """Each kind of board, stepped and freshly booted."""
    if request.param == "python":
        yield PythonBoard()
        return
    command = [firmware("desktop")] if request.param == "c-core" else qemu(firmware("stepped"))
    with ProcessBoard(command) as process:
        yield process


@pytest.fixture
def bench(board):
    return Bench(board)
