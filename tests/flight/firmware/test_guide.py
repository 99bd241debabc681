"""Runs the commands of docs/hardware-in-the-loop.md as they stand, but on free TCP ports."""

import re
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from ground.analysis.recording import read_log
from tests.flight.firmware.conftest import SOURCES, require
from tests.flight.onboard.testbed import summary_of, wait_until

GUIDE = (Path(__file__).parents[3] / "docs" / "hardware-in-the-loop.md").read_text("utf-8")
PIECE_BY_PIECE, FIRMWARE = re.findall(r"```sh\n(.*?)```", GUIDE, re.DOTALL)

pytestmark = [pytest.mark.slow, pytest.mark.real_time]


@pytest.fixture
def port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


@pytest.fixture
def start(tmp_path, port, monkeypatch):
    (tmp_path / "bench.toml").write_text(re.search(r"```toml\n(.*?)```", GUIDE, re.DOTALL)[1])
    monkeypatch.setenv("PYTHONPATH", str(SOURCES.parents[1]))

    def run(line):
        words = shlex.split(re.sub(r"\b17[67]00\b", str(port), line))
        if words[0] == "spheres":
            words[:1] = [sys.executable, "-P", "-m", "flight.launcher"]
        process = subprocess.Popen(words, cwd=tmp_path, stdout=subprocess.PIPE, text=True)
        running.enter_context(process)
        running.callback(process.terminate)
        return process

    with ExitStack() as running:
        yield run


def test_one_command(start):
    [line] = re.findall(r"^    (spheres .* --lockstep)", GUIDE, re.MULTILINE)
    assert "PASSED" in start(line).communicate(timeout=300)[0]


def test_piece_by_piece(start, tmp_path):
    device_line, onboard_line, station_line = PIECE_BY_PIECE.splitlines()
    device = start(device_line)
    assert "board0" in device.stdout.readline()
    onboard = start(onboard_line)
    assert "Ready" in onboard.stdout.readline()
    station = start(station_line)
    station.communicate(timeout=300)
    assert (station.returncode, onboard.wait(30)) == (0, 0)
    (log,) = tmp_path.glob("runs/*.mcap")
    assert summary_of(log).passed
    device.terminate()
    assert (device.wait(30), (tmp_path / "board0").is_symlink()) == (0, False)


def test_the_free_running_firmware_in_the_loop(start, tmp_path, port):
    require("make", "arm-none-eabi-gcc", "qemu-system-arm")
    shutil.copytree(SOURCES, tmp_path / "flight" / "firmware")
    make_line, qemu_line, run_line = FIRMWARE.splitlines()
    assert start(make_line).wait() == 0
    emulator = start(qemu_line)

    def listening():
        assert emulator.poll() is None
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    wait_until(listening)
    run = start(run_line)
    run.communicate(timeout=300)
    (log,) = tmp_path.glob("runs/*/run.mcap")
    summary = summary_of(log)
    assert summary.craft[0].completed and read_log(log).samples(0).open_mask.any()
    # QEMU's clock is only as good as this machine is idle, and then the run must say so.
    lost_time = "board_clock_wrong" in [fault.name for fault in summary.faults]
    assert [each.name for each in summary.checks if not each.passed] == ["in_step"] * lost_time
