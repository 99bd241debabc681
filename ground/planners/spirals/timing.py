"""What the three maneuvers share in choosing their timing."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from flight.compiled.records import Floats
from flight.errors import InputError
from flight.limits import MAX_DURATION_S
from ground.planners.limits import AnyTiming, Limits
from ground.planners.spirals.course import Course
from ground.planners.tracks import Piece, quadratics


def fastest(design: Callable[[Limits], AnyTiming], limits: Limits) -> AnyTiming:
    """For a maneuver that sets its own duration, and so can always leave thrust for feedback."""
    timing = design(replace(limits, duty=min(limits.preferred_duties, default=limits.duty)))
    if timing.shortest_s > MAX_DURATION_S:
        raise InputError(
            f"plan.timing: the maneuver takes {timing.shortest_s:.0f} s at the least, but a "
            f"profile may last {MAX_DURATION_S:g} s; make it smaller"
        )
    return timing


def least_fuel(course: Course, duration_s: float) -> Floats:
    from ground.planners.spirals.least_fuel import least_fuel_rates  # SciPy is slow to import

    return least_fuel_rates(course, duration_s)


def fuel_of(course: Course, pieces: Sequence[Piece]) -> float:
    """`Spiral.fuel_rate` summed over time, by the midpoint rule."""
    durations_s = np.array([piece.duration_s for piece in pieces])[:, None]
    angle, rate, half_accel = np.array([terms for _, terms in quadratics(pieces)]).T[:, :, None]
    t_s = durations_s * (np.arange(16) + 0.5) / 16
    states = angle + (rate + half_accel * t_s) * t_s, rate + 2 * half_accel * t_s, 2 * half_accel
    return float((course.spiral.fuel_rate(course.limits, *states) * durations_s).sum() / 16)


def own_duration_note(duration_s: float) -> str:
    return f"This timing sets its own duration, {duration_s:.2f} s; plan.duration_s is not used."


def speeding_up_s(pieces: Sequence[Piece]) -> float:
    """Leaving out the rounding errors of a search, on a stretch that should be level."""
    noise = 1e-4 * max(abs(piece.accel) for piece in pieces)
    return sum(piece.duration_s for piece in pieces if piece.accel > noise)
