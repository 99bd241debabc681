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
from ground.planners.spirals.course import Course, graded_angles_rad
from ground.planners.spirals.geometry import Spiral
from ground.planners.spirals.parameters import SpiralParameters
from ground.planners.spirals.timing import fastest, least_fuel, own_duration_note, speeding_up_s
from ground.planners.tracks import Piece, bang_off_bang, quadratics

_PIECES = 200  # of a free timing


class Parameters(SpiralParameters):
    kind: Literal["spiral"] = "spiral"
    """Which planner to use."""


def plan(parameters: Parameters, limits: Limits) -> Plan:
    pieces, shortest_s = _pieces(parameters, limits)
    tracks = parameters.spiral.tracks(pieces)
    duration_s = Profile(tracks).duration_s
    return Plan(
        Profile(tracks, ((0.0, duration_s),)),
        {"min_duration_s": shortest_s, "thrust_fraction": speeding_up_s(pieces) / duration_s},
        notes=[own_duration_note(duration_s)] if parameters.timing == "min-time" else [],
    )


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


def _course(spiral: Spiral, limits: Limits) -> Course:
    angles_rad = np.append(graded_angles_rad(0.0, spiral.sweep_rad, _PIECES), spiral.sweep_rad)
    return Course(spiral, limits, angles_rad, np.pad(np.full(_PIECES - 1, np.nan), 1))


def _pieces(parameters: Parameters, limits: Limits) -> tuple[list[Piece], float]:
    """The timing, and the shortest duration that its law accepts."""
    spiral, duration_s = parameters.spiral, parameters.duration_s
    if parameters.timing == "bang-off-bang":
        law, shortest_s = fit_duration(partial(BangOffBang, spiral), limits, duration_s)
        return law.pieces(duration_s), shortest_s
    if parameters.timing == "min-time":
        course = fastest(partial(_course, spiral), limits)
        return course.pieces(course.fastest_rad_s), course.shortest_s
    course, shortest_s = fit_duration(partial(_course, spiral), limits, duration_s)
    rates_rad_s = least_fuel(course, duration_s)
    # The search ends a shade early; slowing down to use the rest keeps every limit.
    return course.pieces(rates_rad_s * course.times_s(rates_rad_s).sum() / duration_s), shortest_s
