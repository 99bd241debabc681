"""Every fault: its name, what the craft does about it, and what the operator should check."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from flight.compiled.kernels import kernel
from flight.limits import MAX_FAULTS_PER_CYCLE
from flight.messages import Telemetry


class Response(IntEnum):
    CONTINUE = 0  # fly on, making up for it where that is possible
    STOP = 1  # brake and stay; the other craft do the same
    SHUT_VALVES = 2  # and drift; the other craft stop


class Fault(IntEnum):
    """The numbers are stored in logs and sent on links, so they never change."""

    OPERATOR_HOLD = 1
    OPERATOR_ABORT = 2
    FORMATION_STOPPED = 3
    START_NOT_REACHED = 4
    NEVER_LOCATED = 5
    NAVIGATION_LOST = 6
    INVALID_COMMAND = 7
    # 8 to 39 are for further faults of the control step, and 40 on for those of the links.
    GROUND_LINK_LOST = 40
    BOARD_LINK_LOST = 41
    BOARD_RESTARTED = 42
    BOARD_WATCHDOG = 43
    BOARD_DISARMED = 44
    SENSOR_LINK_LOST = 45
    COMMAND_MISSED = 46
    CYCLE_OVERRUN = 47
    VALVE_REPORTS_LOST = 48
    LOG_FAILED = 49


class Rule(NamedTuple):
    response: Response
    message: str  # may use {index} and {value}


RULES = {
    Fault.OPERATOR_HOLD: Rule(Response.STOP, "The operator ordered a hold."),
    Fault.OPERATOR_ABORT: Rule(Response.SHUT_VALVES, "The operator aborted the run."),
    Fault.FORMATION_STOPPED: Rule(
        Response.STOP, "Craft {index} gave up the run. Look at its faults."
    ),
    Fault.START_NOT_REACHED: Rule(
        Response.STOP,
        "The formation was not at its start after {value:.0f} s. Check that every craft is "
        "running and has room to move, or raise phases.position_timeout_s.",
    ),
    Fault.NEVER_LOCATED: Rule(
        Response.SHUT_VALVES,
        "No position after {value:.0f} s. Check that three beacons or more are heard and are "
        "where the scenario says, or that motion capture sees the craft.",
    ),
    Fault.NAVIGATION_LOST: Rule(
        Response.CONTINUE,
        "No measurement was accepted for {value:.1f} s; coasting until the position is found "
        "again. Check the line of sight to the beacons or cameras.",
    ),
    Fault.INVALID_COMMAND: Rule(
        Response.SHUT_VALVES,
        "The demanded force or torque was not a finite number. Replay the log to see why.",
    ),
    Fault.GROUND_LINK_LOST: Rule(
        Response.STOP, "Nothing was heard from the ground. Check the radio and the station."
    ),
    Fault.BOARD_LINK_LOST: Rule(
        Response.SHUT_VALVES, "The I/O board stopped answering. Check its cable and its power."
    ),
    Fault.BOARD_RESTARTED: Rule(
        Response.SHUT_VALVES,
        "The I/O board restarted. Check that its supply does not sag when valves open.",
    ),
    Fault.BOARD_WATCHDOG: Rule(
        Response.SHUT_VALVES,
        "The I/O board had no valid command in time, and shut the valves. Check the load on the "
        "flight computer, and that the link's delay is less than control.lead_s.",
    ),
    Fault.BOARD_DISARMED: Rule(
        Response.SHUT_VALVES,
        "The I/O board is not armed. Check that no other program writes to its port.",
    ),
    Fault.SENSOR_LINK_LOST: Rule(
        Response.STOP, "A sensor board fell silent or restarted. Check its cable and its power."
    ),
    Fault.COMMAND_MISSED: Rule(
        Response.CONTINUE,
        "Pulses were lost or reached the board too late, and were not fired. If the board's "
        "latency is near control.lead_s, raise that or the baud rate.",
    ),
    Fault.CYCLE_OVERRUN: Rule(
        Response.CONTINUE,
        "The flight computer stalled, and skipped a cycle or more. Check its load.",
    ),
    Fault.VALVE_REPORTS_LOST: Rule(
        Response.CONTINUE,
        "Some of the board's reports of valve edges were lost, so the estimate and the fuel gauge "
        "are less exact. Check its cable and the baud rate.",
    ),
    Fault.LOG_FAILED: Rule(
        Response.CONTINUE, "The log cannot be written, and ends here. Check the craft's disk."
    ),
}

# The table again, in a form that compiled code can index.
_RESPONSES = np.full(max(Fault) + 1, Response.SHUT_VALVES.value)
_RESPONSES[list(RULES)] = [rule.response for rule in RULES.values()]


def fault_name(code: int) -> str:
    return Fault(code).name.lower()


def fault_message(code: int, index: int = -1, value: float = 0.0) -> str:
    return RULES[Fault(code)].message.format(index=index, value=value)


@kernel
def report(telemetry: Telemetry, fault: int, index: int, value: float) -> None:
    """Components report what they saw. The supervisor then acts on it by the table."""
    # If the list is full, the last place goes to the graver fault.
    place = min(telemetry.fault_count, MAX_FAULTS_PER_CYCLE - 1)
    event = telemetry.faults[place]
    if place == telemetry.fault_count or response_to(fault) > response_to(event.code):
        event.code, event.index, event.value = fault, index, value
        telemetry.fault_count = place + 1


@kernel
def response_to(fault: int) -> int:
    return _RESPONSES[fault] if 0 <= fault < len(_RESPONSES) else Response.SHUT_VALVES.value
