"""`spheres onboard`. It uses argparse, as the craft loads nothing of the ground's."""

import argparse
import signal
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

from flight.errors import InputError
from flight.limits import MAX_CRAFT
from flight.link.board.port import DEFAULT_BAUD, SerialPort
from flight.link.ground import ports as ground_ports

if TYPE_CHECKING:
    from flight.onboard.process import FlightProcess

READY = "Ready for the station on "


def main(arguments: Sequence[str]) -> int:
    options = _parser().parse_args(arguments)
    try:
        with ExitStack() as opened:
            return _fly(options, opened)
    except KeyboardInterrupt:  # before anything could be armed
        return 1
    except InputError as error:
        _say(f"error: {error}")
    except OSError as error:
        _say(f"error: {error.filename or 'input or output failed'}: {error.strerror or error}")
    return 2


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="spheres onboard",
        description="The flight process of one craft. It finds its I/O board, waits for a ground "
        "station to upload, arm and start, flies one run, and exits.",
        epilog="Example: spheres onboard spiral --craft 0 --board /dev/ttyUSB0",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("scenario", metavar="SCENARIO", help="a scenario file, or the name of a shipped one")
    add("--craft", type=int, default=0, metavar="N", help="this craft's number (default: 0)")
    add("--board", required=True, metavar="PORT", help="the valves: a device or a pyserial URL")
    add("--sensors", action="append", default=[], metavar="PORT", help="a board with only sensors")
    add(
        "--mocap",
        metavar="ADDRESS",
        help="listen for motion capture on PORT of this machine alone, or on udp://HOST:PORT",
    )
    add("--baud", type=int, default=DEFAULT_BAUD, help="of the boards (default: %(default)s)")
    add(
        "--ground",
        metavar="ADDRESS",
        help="where the station connects: tcp://HOST:PORT or a serial device (default: "
        f"{ground_ports.default_address(0)}, plus the craft's number)",
    )
    add(
        "--ground-baud",
        type=int,
        default=ground_ports.DEFAULT_BAUD,
        metavar="BAUD",
        help="of a serial ground link (default: %(default)s)",
    )
    add("--log", type=Path, metavar="FILE", help="default: a new file in runs/")
    # For `spheres run`, which holds this process's standard input and output.
    add("--supervised", choices=["real-time", "lockstep"], help=argparse.SUPPRESS)
    return parser


def _fly(options: argparse.Namespace, opened: ExitStack) -> int:
    from flight.mocap.receiver import PoseReceiver
    from flight.onboard.pacing import Lockstep, RealTime, Supervisor
    from flight.onboard.process import FlightProcess, Wiring
    from flight.onboard.recorder import Recorder
    from flight.onboard.settings import load_flight_config

    craft, name = options.craft, Path(options.scenario).stem
    if not 0 <= craft < MAX_CRAFT:
        raise InputError(f"--craft: should be from 0 to {MAX_CRAFT - 1}; got {craft}")
    if min(options.baud, options.ground_baud) <= 0:
        raise InputError("--baud and --ground-baud: should be greater than 0")
    config = load_flight_config(options.scenario)
    mocap = []
    if options.mocap is not None:
        if config.navigation.sensor != "mocap":
            raise InputError(f'--mocap: needs navigation.sensor = "mocap" in {options.scenario}')
        receiver = PoseReceiver(options.mocap, config.mocap, craft)
        mocap.append(opened.enter_context(closing(receiver)))
    boards = [
        opened.enter_context(closing(SerialPort(address, options.baud)))
        for address in (options.board, *options.sensors)
    ]
    address = options.ground or ground_ports.default_address(craft)
    ground = opened.enter_context(closing(ground_ports.listen(address, options.ground_baud)))
    started = time.strftime("%Y%m%d-%H%M%S")
    recorder = Recorder(options.log or Path("runs", f"{name:.100}-{started}-craft{craft}.mcap"))
    supervisor = Supervisor() if options.supervised else None
    lockstep = supervisor and options.supervised == "lockstep"
    pace = Lockstep(config, supervisor) if supervisor and lockstep else RealTime(config)
    if not supervisor:
        _say("Loading the flight code (the first time, it is compiled) and looking for the board")
    process = FlightProcess(
        config, craft, Wiring(boards, ground, mocap, supervisor), pace, recorder
    )

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: setattr(process.links, "interrupted", True))
    flew = process.run(name, when_ready=lambda: print(READY + ground.name, flush=True))
    if recorder.failed:
        _say(f"{recorder.path}: the log ends early: {recorder.failed}")
    if flew and not supervisor:
        _say_outcome(process, recorder.path)
    for receiver in mocap:
        _say(receiver.tally())
    return 0 if process.completed and not recorder.failed else 1


def _say_outcome(process: "FlightProcess", log: Path) -> None:
    from flight.faults import fault_message, fault_name

    for t_s, code, index, value in process.loop.faults:
        print(f"{t_s:.1f} s, {fault_name(code)}: {fault_message(code, index, value)}")
    print(f"{'Completed' if process.completed else 'Given up'}. The valves are disarmed.")
    print(f"Skipped cycles: {process.loop.health.overruns}. Log: {log}")


def _say(text: str) -> None:
    print("".join(c if c.isprintable() else repr(c)[1:-1] for c in text), file=sys.stderr)
