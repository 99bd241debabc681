"""A link that falls further and further behind, by a `growing_delay` fault."""

from collections.abc import Sequence
from typing import Annotated

from flight.compiled.kernels import kernel
from flight.compiled.records import Record, assign
from sim.faults import MAX_FAULTS, FaultSpec
from sim.physics.propulsion import NEVER_US


class Spell(Record):
    start_us: int
    end_us: int
    ramp_us: int
    delay_us: int
    stamped: bool  # poses keep their times


class Backlog(Record):
    count: int
    spells: Annotated[Sequence[Spell], MAX_FAULTS]


def build_backlog(
    backlog: Backlog, faults: Sequence[FaultSpec], craft: int, link: str, stamped: bool
) -> None:
    """`link` is "board" or "poses". `stamped` holds for a fault that does not say."""
    spells = [each for each in faults if each.late in (link, "both") and each.strikes(craft)]
    backlog.count = len(spells)
    for i, fault in enumerate(spells):
        assign(
            backlog.spells[i],
            start_us=round(1e6 * fault.t_s),
            end_us=round(min(1e6 * fault.end_s, NEVER_US)),
            ramp_us=max(round(1e6 * (fault.ramp_s or 0.0)), 1),
            delay_us=round(1e6 * (fault.delay_s or 0.0)),
            stamped=stamped if fault.stamped is None else fault.stamped,
        )


@kernel
def held_until(backlog: Backlog, ready_us: int) -> tuple[int, int]:
    """When a report gets through, and which spell held it up, or -1.

    All that is still waiting at the end of a spell comes then, so reports keep their order.
    """
    due_us, cause = ready_us, -1
    for i in range(backlog.count):
        spell = backlog.spells[i]
        if spell.start_us <= ready_us < spell.end_us:
            late_us = (
                spell.delay_us * min(ready_us - spell.start_us, spell.ramp_us) // spell.ramp_us
            )
            if min(ready_us + late_us, spell.end_us) > due_us:
                due_us, cause = min(ready_us + late_us, spell.end_us), i
    return due_us, cause
