"""Paths from rest to rest, on a clock that runs from 0 to 1. An array is time by craft by axis."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import Akima1DInterpolator, BSpline, make_interp_spline

from flight.compiled.records import Floats
from flight.errors import InputError
from ground.planners.rehearsal.study import Trajectories
from ground.planners.splines import resting_fit

_FIT_TOLERANCE_M = 0.002  # any tighter, and a corner slows the whole rehearsal
_FEWEST_SAMPLES, _MOST_SAMPLES = 1025, 8001
_SAMPLES_PER_SEGMENT = 4  # at least, so that _MOST_SAMPLES stays within MAX_SEGMENTS


class Paths(NamedTuple):
    positions_m: Floats  # evenly spaced on the clock
    start_s: float  # the study's time when the clock reads 0
    span_s: float  # the study's time that the clock covers, with the two leads
    lead_in_s: float
    lead_out_s: float


def with_leads(trajectories: Trajectories) -> Paths:
    """Resample, and add a straight run at constant acceleration from rest, and one to rest."""
    times_s, first = np.unique(np.asarray(trajectories.times_s, float), return_index=True)
    given_m = np.asarray(trajectories.positions_m, float).transpose(1, 0, 2)[first]
    if len(times_s) < 2 or not (np.isfinite(given_m).all() and np.isfinite(times_s).all()):
        raise InputError("plan: the study's trajectories take no time, or are not finite")
    given_m = np.pad(given_m - given_m[0, 0], ((0, 0), (0, 0), (0, 3 - given_m.shape[2])))
    duration_s = times_s[-1] - times_s[0]
    shares = (times_s - times_s[0]) / duration_s
    if len(shares) < 4:
        curve = make_interp_spline(shares, given_m, k=1)
    else:  # unlike a spline, this does not ring at a corner
        curve = Akima1DInterpolator(shares, given_m, method="makima")

    size_m = max(np.ptp(given_m, axis=(0, 1)).max() / 2, 1e-300)
    start_rate, end_rate = curve(0.0, 1), curve(1.0, 1)
    lead_in, lead_out = (_lead(rate / size_m) for rate in (start_rate, end_rate))
    count = min(max(2 * len(shares) + 1, _FEWEST_SAMPLES), _MOST_SAMPLES)
    at = np.linspace(-lead_in, 1 + lead_out, count)
    before, after = np.minimum(at, 0)[:, None, None], np.maximum(at - 1, 0)[:, None, None]
    positions_m = (
        curve(np.clip(at, 0, 1))
        + start_rate * before * (1 + before / (2 * lead_in))
        + end_rate * after * (1 - after / (2 * lead_out))
    )
    lead_in_s, lead_out_s = lead_in * duration_s, lead_out * duration_s
    span_s = duration_s + lead_in_s + lead_out_s
    return Paths(positions_m, times_s[0] - lead_in_s, span_s, lead_in_s, lead_out_s)


def _lead(rates: Floats) -> float:
    """A share of the study's time: brief from near rest, and never over a quarter of its size."""
    speed = max(float(np.linalg.norm(rates, axis=1).max()), 1e-9)
    return min(0.02 + 0.1 * speed, 0.1, 0.5 / speed)


def fit_spline(positions_m: Floats) -> tuple[BSpline, float]:
    """A least-squares spline from rest to rest, and its largest error. Poor pieces are halved."""
    clock = np.linspace(0, 1, len(positions_m))
    knots = np.linspace(0, len(clock) - 1, 25).astype(int)
    while True:
        spline = resting_fit(clock[knots], clock, positions_m)
        errors_m = np.linalg.norm(spline(clock) - positions_m, axis=2).max(axis=1)
        poor = np.maximum.reduceat(errors_m, knots[:-1]) > _FIT_TOLERANCE_M
        poor &= np.diff(knots) >= 2 * _SAMPLES_PER_SEGMENT
        if not poor.any():
            return spline, float(errors_m.max())
        knots = np.union1d(knots, (knots[:-1] + knots[1:])[poor] // 2)
