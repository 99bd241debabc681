"""Stop and stare: straight legs between points on the spiral, at rest for each observation."""

import itertools
import math
from functools import partial
from typing import Literal

import numpy as np

from flight.compiled.records import Floats
from flight.guidance.profile import Profile
from ground.planners.limits import Limits, fit_duration
from ground.planners.plan import Plan, Problem
from ground.planners.sampling import segment_times_s
from ground.planners.search import boundary
from ground.planners.spirals.parameters import ObservingParameters


class Parameters(ObservingParameters):
    kind: Literal["stop-and-stare"] = "stop-and-stare"
    """Which planner to use."""

    @property
    def stations_rad(self) -> list[float]:
        """The start, then each observation."""
        return np.linspace(0, self.spiral.sweep_rad, self.observations + 1).tolist()

    @property
    def leg_turn_rad(self) -> tuple[float, float, float]:
        """The shorter way round to face the centre again."""
        return 0.0, 0.0, math.remainder(self.stations_rad[1], math.tau)

    def remedy(self, problem: Problem) -> tuple[str, str]:
        key, fix = super().remedy(problem)
        if problem == "too close":
            fix += "; straight legs cut inside the spiral, less so with more plan.observations"
        return key, fix


class Legs:
    """Each leg's progress goes from 0 to 1, with acceleration a up to a cruise rate v.

    It takes 1/v + v/a, and its fuel is w v. The least fuel in a given total time has the same
    marginal cost of time on every leg, which gives 1/v^2 = 1/a + patience * w.
    """

    def __init__(self, parameters: Parameters, limits: Limits) -> None:
        spiral, authority = parameters.spiral, limits.authority
        accels, weights = [], []
        for start_rad, end_rad in itertools.pairwise(parameters.stations_rad):
            # In 2 s with no cruise, a is 1, and the burns cover those of any slower leg.
            leg = spiral.start_track(start_rad, 0.0)
            track = leg.line(
                spiral.position_m(end_rad, 0.0), 2.0, 0.5, parameters.leg_turn_rad
            ).build()
            points = Profile((track,)).sample(0, segment_times_s(track))
            accels.append(1 / max(limits.load(points).max(), 1e-6))  # a leg may go nowhere
            weights.append(authority.least_thrust_n(authority.wrenches(points)[[0, -1]]).sum())
        self._accels = np.array(accels)
        self._weights = np.maximum(np.divide(weights, max(*weights, 1e-12)), 1e-6)
        self._observing_s = parameters.observations * parameters.observation_s
        self.shortest_s = self._observing_s + float(self._times_s(0.0)[0].sum())

    def share(self, duration_s: float) -> tuple[Floats, Floats]:
        """The time for each leg, and for each of its two burns."""
        moving_s = duration_s - self._observing_s
        root_s = boundary(lambda root_s: self._times_s(root_s**2)[0].sum() <= moving_s, 0, moving_s)
        legs_s, burns_s = self._times_s(root_s**2)
        return legs_s * moving_s / legs_s.sum(), burns_s

    def _times_s(self, patience_s2: float) -> tuple[Floats, Floats]:
        rates = (1 / self._accels + patience_s2 * self._weights) ** -0.5
        return 1 / rates + rates / self._accels, rates / self._accels


def plan(parameters: Parameters, limits: Limits) -> Plan:
    spiral, duration_s = parameters.spiral, parameters.duration_s
    legs, shortest_s = fit_duration(partial(Legs, parameters), limits, duration_s)
    legs_s, burns_s = legs.share(duration_s)
    tracks = []
    for phase_rad in spiral.phases_rad:
        track, windows_s = spiral.start_track(0.0, phase_rad), []
        for end_rad, leg_s, burn_s in zip(
            parameters.stations_rad[1:], legs_s, burns_s, strict=True
        ):
            end_m = spiral.position_m(end_rad, phase_rad)
            track.line(end_m, leg_s, min(burn_s / leg_s, 0.5), parameters.leg_turn_rad)
            windows_s.append((float(track.time_s), float(track.time_s + parameters.observation_s)))
            track.hold(parameters.observation_s)
        tracks.append(track.build())
    return Plan(
        Profile(tuple(tracks), tuple(windows_s)),
        {"min_duration_s": shortest_s, "thrust_fraction": float(burns_s.sum()) / duration_s},
    )
