"""How late the samples come, and so how far behind the present the filter must run."""

import math
from typing import Annotated

from flight.compiled.kernels import kernel
from flight.compiled.records import Floats, Record

BOARD, TRACKER = 0, 1  # where a sample comes from
TOO_LATE_S = 0.3  # beyond the stated delay; the craft would have to fly blind for too long

_SPARE_S = 0.01
_RISE = 0.1  # s of waiting gained each second, so that one stall changes little
_FALL = 0.02


class Lateness(Record):
    least_wait_s: float
    wait_s: float
    cycle_s: float  # of the last cycle: a sample from before then is late by the difference
    worst_s: Annotated[Floats, 2]  # in this cycle; minus infinity if there was no sample
    late_since_s: Annotated[Floats, 2]  # in every cycle with samples; infinite if they are on time


@kernel
def begin_cycle(lateness: Lateness) -> None:
    lateness.worst_s[BOARD] = lateness.worst_s[TRACKER] = -math.inf


@kernel
def note_arrival(lateness: Lateness, source: int, happened_s: float) -> None:
    lateness.worst_s[source] = max(lateness.worst_s[source], lateness.cycle_s - happened_s)


@kernel
def review_wait(lateness: Lateness, t_s: float) -> None:
    step_s, limit_s = t_s - lateness.cycle_s, lateness.least_wait_s + TOO_LATE_S
    wanted_s = lateness.least_wait_s
    for source in range(2):
        worst_s = lateness.worst_s[source]
        wanted_s = max(wanted_s, min(worst_s + _SPARE_S, limit_s))
        if worst_s > limit_s:
            lateness.late_since_s[source] = min(lateness.late_since_s[source], t_s)
        elif worst_s > -math.inf:
            lateness.late_since_s[source] = math.inf
    change_s = min(max(wanted_s - lateness.wait_s, -_FALL * step_s), _RISE * step_s)
    lateness.wait_s, lateness.cycle_s = lateness.wait_s + change_s, t_s


@kernel
def late_for_s(lateness: Lateness, source: int, t_s: float) -> float:
    """How long samples have kept coming too late. Silence after a late one does not count."""
    heard = lateness.worst_s[source] > -math.inf
    return max(t_s - lateness.late_since_s[source], 0.0) if heard else 0.0
