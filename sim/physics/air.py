"""A draught: the same force on every craft, which wanders smoothly.

On each axis it passes from one normal draw a to the next, b, as a cos(u) + b sin(u), where u eases
from 0 to pi / 2. Its variance is thus the same at all times.
"""

import math

from flight.compiled.kernels import kernel
from flight.compiled.records import Float3, Record, assign
from sim.chance import Stream, normal, seed_stream, uniform
from sim.geometry import Triple, plus, triple
from sim.lab.room import Room


class Air(Record):
    moving: bool
    steady_n: Float3
    sigma_n: float
    least_change_s: float
    most_change_s: float
    from_s: Float3
    until_s: Float3
    from_n: Float3
    to_n: Float3
    chance: Stream


def build_air(air: Air, room: Room) -> None:
    draught = room.draught
    if not (draught.sigma_n or draught.steady_n.any()):
        return
    rng = room.dice.rng("draught")
    assign(
        air,
        moving=True,
        steady_n=draught.steady_n,
        sigma_n=draught.sigma_n,
        least_change_s=draught.change_s[0],
        most_change_s=draught.change_s[1],
        to_n=draught.sigma_n * rng.standard_normal(3),
    )
    seed_stream(air.chance, rng)


@kernel
def draught_force(air: Air, t_s: float) -> Triple:
    """In the lab frame. Times must not go back."""
    while True:
        # The earliest first, so that the draws do not depend on when a craft asks.
        axis = 0
        for other in range(1, 3):
            axis = other if air.until_s[other] < air.until_s[axis] else axis
        if air.until_s[axis] > t_s:
            break
        spread_s = air.most_change_s - air.least_change_s
        air.from_s[axis], air.from_n[axis] = air.until_s[axis], air.to_n[axis]
        air.until_s[axis] += air.least_change_s + spread_s * uniform(air.chance)
        air.to_n[axis] = air.sigma_n * normal(air.chance)
    wandering = _along(air, 0, t_s), _along(air, 1, t_s), _along(air, 2, t_s)
    return plus(triple(air.steady_n), 1.0, wandering)


@kernel
def _along(air: Air, axis: int, t_s: float) -> float:
    done = (t_s - air.from_s[axis]) / (air.until_s[axis] - air.from_s[axis])
    angle = math.pi / 2 * done * done * (3.0 - 2.0 * done)
    force_n: float = air.from_n[axis] * math.cos(angle) + air.to_n[axis] * math.sin(angle)
    return force_n
