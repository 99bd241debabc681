"""Drift through: stay on the spiral, and slow down to cross a short arc at each observation."""

import itertools
import math
from functools import partial
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from flight.config.schema import BadKey, Positive
from flight.errors import InputError
from flight.guidance.profile import Profile
from ground.planners.limits import Limits, fit_duration
from ground.planners.plan import Plan
from ground.planners.search import boundary
from ground.planners.spirals.parameters import ObservingParameters
from ground.planners.spirals.transit import Stretch, Transit
from ground.planners.tracks import Piece


class Parameters(ObservingParameters):
    kind: Literal["drift-through"] = "drift-through"
    """Which planner to use."""
    arc_deg: Annotated[Positive, Field(ge=0.01)] = 10.0
    """Angle crossed, at a steady rate, during each observation."""

    @model_validator(mode="after")
    def _arcs_fit(self) -> Self:
        # The last arc is moved back by half its length, to lie within the spiral.
        room_deg = 360 * self.turns / self.observations / (1.5 if self.observations > 1 else 1)
        if self.arc_deg >= room_deg:
            raise BadKey(
                "arc_deg",
                f"must be under {room_deg:.4g} for {self.observations} observations to fit in "
                f"{self.turns:g} turns; got {self.arc_deg:g}",
            )
        return self


class Schedule:
    """A transit before each observation, and a stop after the last."""

    def __init__(self, parameters: Parameters, limits: Limits) -> None:
        spiral, arc_rad = parameters.spiral, math.radians(parameters.arc_deg)
        drift_rad_s = arc_rad / parameters.observation_s
        stations_rad = np.linspace(0, spiral.sweep_rad, parameters.observations + 1).tolist()
        stretches = [Stretch(spiral, limits, *ends) for ends in itertools.pairwise(stations_rad)]
        braking_rad_s2 = stretches[-1].accel_rad_s2(drift_rad_s)
        if min(stretch.accel_rad_s2(drift_rad_s) for stretch in stretches) <= 0:
            raise _drift_too_fast(parameters, "hold the curve at that rate")
        self._observation = Piece(parameters.observation_s, 0.0)
        self._stop = Piece(drift_rad_s / braking_rad_s2, -braking_rad_s2)

        arc_starts_rad = [station_rad - arc_rad / 2 for station_rad in stations_rad[1:]]
        arc_starts_rad[-1] -= arc_rad / 2 + drift_rad_s * self._stop.duration_s / 2
        self._transits = []
        angle_rad = rate_rad_s = 0.0
        for stretch, arc_start_rad in zip(stretches, arc_starts_rad, strict=True):
            transit = Transit(stretch, arc_start_rad - angle_rad, rate_rad_s, drift_rad_s)
            if math.isinf(transit.time_s(drift_rad_s)):
                raise _drift_too_fast(parameters, "reach that rate and stop again on the spiral")
            self._transits.append(transit)
            angle_rad, rate_rad_s = arc_start_rad + arc_rad, drift_rad_s
        self._most_haste = max(t.fastest_rad_s * math.sqrt(t.cost) for t in self._transits)
        self.shortest_s = self._duration_s(self._most_haste)

    def pieces(self, duration_s: float) -> tuple[list[Piece], list[float]]:
        """The slowest schedule that fits in the time, and when its observations start."""
        haste = boundary(lambda haste: self._duration_s(haste) <= duration_s, self._most_haste, 0)
        pieces, starts_s = [], []
        for transit in self._transits:
            pieces += transit.pieces(transit.cruise_rad_s(haste))
            starts_s.append(sum(piece.duration_s for piece in pieces))
            pieces.append(self._observation)
        return [*pieces, self._stop], starts_s

    def _duration_s(self, haste: float) -> float:
        legs_s = [t.time_s(t.cruise_rad_s(haste)) for t in self._transits]
        return sum(legs_s) + len(legs_s) * self._observation.duration_s + self._stop.duration_s


def _drift_too_fast(parameters: Parameters, task: str) -> InputError:
    return InputError(
        f"plan.observation_s: {parameters.arc_deg:g} degrees in {parameters.observation_s:g} s is "
        f"too fast: the craft cannot {task}; lengthen it, or reduce plan.arc_deg"
    )


def plan(parameters: Parameters, limits: Limits) -> Plan:
    duration_s = parameters.duration_s
    schedule, shortest_s = fit_duration(partial(Schedule, parameters), limits, duration_s)
    pieces, starts_s = schedule.pieces(duration_s)
    spare_s = duration_s - sum(piece.duration_s for piece in pieces)
    notes = []
    if spare_s > 0.05:
        notes.append(
            f"Drifting all the way takes only {duration_s - spare_s:.1f} s, so the craft do not "
            f"slow down to observe, and wait at the end for {spare_s:.1f} s."
        )
    windows_s = tuple((start_s, start_s + parameters.observation_s) for start_s in starts_s)
    speeding_up_s = sum(piece.duration_s for piece in pieces if piece.accel > 0)
    return Plan(
        Profile(parameters.spiral.tracks(pieces, spare_s if spare_s > 1e-9 else 0.0), windows_s),
        {"min_duration_s": shortest_s, "thrust_fraction": speeding_up_s / duration_s},
        notes=notes,
    )
