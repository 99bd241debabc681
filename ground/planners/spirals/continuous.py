"""The continuous spiral: one smooth sweep from rest to rest, observing all the way."""

import math
from functools import partial
from typing import Literal

import numpy as np

from flight.guidance.profile import Profile
from ground.planners.limits import Limits, fit_duration
from ground.planners.plan import Plan
from ground.planners.sampling import SAMPLES_PER_SEGMENT
from ground.planners.search import boundary, minimum
from ground.planners.spirals.geometry import Spiral
from ground.planners.spirals.parameters import SpiralParameters
from ground.planners.tracks import Piece, bang_off_bang, quadratics


class Parameters(SpiralParameters):
    kind: Literal["spiral"] = "spiral"
    """Which planner to use."""


class BangOffBang:
    """The polar angle speeds up for a fraction of the time, cruises, and brakes for as long."""

    def __init__(self, spiral: Spiral, limits: Limits) -> None:
        self._spiral, self._limits = spiral, limits
        self._fastest_fraction = minimum(self._time_needed_s, 0.0, 0.5)
        self.shortest_s = self._time_needed_s(self._fastest_fraction)

    def pieces(self, duration_s: float) -> list[Piece]:
        """With the shortest burns that the limits allow, since they give the slowest cruise."""
        fraction = boundary(
            lambda fraction: self._time_needed_s(fraction) <= duration_s,
            inside=self._fastest_fraction,
            outside=1e-8,
        )
        return bang_off_bang(self._spiral.sweep_rad, duration_s, fraction)

    def _time_needed_s(self, fraction: float) -> float:
        """Load falls with the square of the duration, so a spiral of one second gives it."""
        states = []
        pieces = bang_off_bang(self._spiral.sweep_rad, 1.0, fraction)
        for piece_s, (angle, rate, half_accel) in quadratics(pieces):
            t_s = np.linspace(0, piece_s, SAMPLES_PER_SEGMENT)
            accel = np.full_like(t_s, 2 * half_accel)
            states.append([angle + (rate + half_accel * t_s) * t_s, rate + accel * t_s, accel])
        return math.sqrt(self._spiral.load(self._limits, *np.hstack(states)).max())


# A timing law is made from a spiral and limits, and has `shortest_s` and `pieces(duration_s)`.
_TIMING_LAWS = {"bang-off-bang": BangOffBang}


def plan(parameters: Parameters, limits: Limits) -> Plan:
    spiral, duration_s = parameters.spiral, parameters.duration_s
    law = partial(_TIMING_LAWS[parameters.timing], spiral)
    timing, shortest_s = fit_duration(law, limits, duration_s)
    pieces = timing.pieces(duration_s)
    tracks = spiral.tracks(pieces)
    speeding_up_s = sum(piece.duration_s for piece in pieces if piece.accel > 0)
    return Plan(
        Profile(tracks, ((0.0, Profile(tracks).duration_s),)),
        {"min_duration_s": shortest_s, "thrust_fraction": speeding_up_s / duration_s},
    )
