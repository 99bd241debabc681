"""The STM32F405 image on QEMU times the valves, and its edges move the simulated craft."""

import re
import subprocess
from contextlib import contextmanager

import pytest

from tests.flight.firmware.bench import qemu
from tests.flight.onboard.testbed import assert_same_as_simulated, short_mission, spiral, summary_of


@contextmanager
def on_qemu(image):
    with subprocess.Popen(qemu(image, "pty"), stdout=subprocess.PIPE, text=True) as process:
        try:
            yield re.search(r"/dev/\S+", process.stdout.readline())[0]
        finally:
            process.kill()


def test_the_firmware_on_qemu_flies_a_maneuver_as_the_simulator_does(firmware, tmp_path):
    """The run is longer than the 10 s after which the board's clock wraps."""
    with on_qemu(firmware("stepped")) as port:
        assert_same_as_simulated(short_mission(), tmp_path, [port])
    assert summary_of(tmp_path / "serial.mcap").passed


@pytest.mark.slow
def test_the_firmware_on_qemu_flies_the_whole_spiral(firmware, tmp_path):
    with on_qemu(firmware("stepped")) as port:
        assert_same_as_simulated(spiral(), tmp_path, [port])
