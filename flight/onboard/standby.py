"""Before the run: find the boards, and arm the valves when the ground arms the craft."""

from collections.abc import Sequence

from flight.errors import InputError
from flight.faults import Fault
from flight.link.ground.messages import RunState
from flight.onboard.links import Links
from flight.onboard.loop import SampleSource
from flight.onboard.pacing import Pace, wall_clock_us

CONNECT_TIMEOUT_S = 10.0  # many boards restart when their port is opened, and take seconds

_TURN_US = 25_000
_ARMING_TIMEOUT_US = 2_000_000


def connect_boards(links: Links, pace: Pace) -> None:
    deadline_us = wall_clock_us() + 1e6 * CONNECT_TIMEOUT_S
    links.ground.not_ready = "it is still looking for its board"
    while not links.interrupted:
        _take_a_turn(links)
        if unfit := links.boards.unfit(pace.stepped):
            raise InputError(unfit)
        if not (unready := links.boards.unready()):
            return
        if wall_clock_us() > deadline_us:
            raise InputError(unready)


def stand_by(links: Links, pace: Pace, sources: Sequence[SampleSource] = ()) -> bool:
    """Returns True at the start of a run, and False if the process is interrupted first."""
    boards, ground = links.boards, links.ground
    arming_since_us: int | None = None
    while not links.interrupted:
        ground.not_ready = _why_not_ready(links, pace, sources)
        _take_a_turn(links)
        if ground.start_us is not None:
            pace.start(ground.start_us)
            if boards.valves.armed:
                boards.schedule(pace.zero_us)
        if ground.state == RunState.RUNNING:
            return True
        boards.take_samples()
        fault = boards.broken() or boards.sensors_broken()
        if ground.armed and not fault:
            arming_since_us = arming_since_us or wall_clock_us()
            fault = _hold_armed(links, pace, arming_since_us)
        if fault:
            ground.report_fault(fault)
            ground.disarm()
        if fault or (arming_since_us and not ground.armed):
            boards.disarm()
            boards.greet_afresh()
            arming_since_us = None
    ground.not_ready = "its flight process is ending"
    ground.disarm()
    return False


def _why_not_ready(links: Links, pace: Pace, sources: Sequence[SampleSource]) -> str:
    if unready := links.boards.unready():
        unready += "; if its port was unplugged, restart the flight process"
    reasons = links.boards.unfit(pace.stepped), unready, *(each.unready() for each in sources)
    return next(filter(None, reasons), "")


def _hold_armed(links: Links, pace: Pace, since_us: int) -> Fault | None:
    valves = links.boards.valves
    if valves.armed:
        valves.keep_alive(pace.clock_us())
    elif valves.sent or wall_clock_us() - since_us > _ARMING_TIMEOUT_US:
        return links.boards.stopped() or Fault.BOARD_LINK_LOST
    elif not links.boards.unready():
        valves.arm(pace.clock_us())
    return None


def _take_a_turn(links: Links) -> None:
    """Cut short at the start, so that the first cycle is on time."""
    links.ping()
    until_us = min(wall_clock_us() + _TURN_US, links.ground.start_us or 2**63)
    while (left_us := until_us - wall_clock_us()) > 0:
        links.serve(left_us / 1e6)
    links.serve_ground()
    links.boards.receive()  # checking an upload can take long, and the boards were not silent
