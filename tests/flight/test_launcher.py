"""Ctrl-C ends a command quietly, wherever it lands."""

import subprocess
import sys

import pytest

SCRIPT = """
import ctypes, signal, time
from flight import launcher

def ctrl_c(*_):
    signal.raise_signal(signal.SIGINT)

in_callback = ctypes.CFUNCTYPE(None)(ctrl_c)

class Field:
    __set_name__ = ctrl_c

def command(_):
    {}

signal.signal(signal.SIGINT, signal.default_int_handler)
launcher._dispatch = command
launcher.main()
"""


def launch(command):
    arguments = [sys.executable, "-c", SCRIPT.format(command)]
    return subprocess.run(arguments, capture_output=True, text=True, timeout=60)


@pytest.mark.parametrize(
    "command",
    [
        "ctrl_c()",
        "class Table: key = Field()",
        "in_callback()\n    while True: time.sleep(0.01)",
        "in_callback(); raise RuntimeError('no compiled object yet')",
    ],
)
def test_ctrl_c_is_quiet(command):
    done = launch(command)
    assert (done.returncode, done.stderr) == (130, "")


def test_a_bug_is_not_hidden():
    assert "ZeroDivisionError" in launch("1 / 0").stderr


def test_the_smallest_install_explains_its_missing_commands():
    script = "import sys; sys.modules['typer'] = None; from flight.launcher import main; main()"
    done = subprocess.run([sys.executable, "-c", script, "list"], capture_output=True, text=True)
    assert done.returncode == 2 and done.stderr.startswith("error: typer is not installed")
