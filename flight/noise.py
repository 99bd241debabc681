"""Noise levels that are learnt in flight, since a file's are a guess.

A sensor's level follows the median of its innovations, by stochastic approximation (Robbins and
Monro, 1951), so outliers do not move it. A process noise follows the whiteness of the filter's
corrections (Mehra, 1970): when it is too small, they keep pointing the same way.
"""

import math

from flight.compiled.kernels import kernel
from flight.compiled.records import Float3, Record, assign
from flight.maths import Vector, add_scaled, dot, scale, store, vector

_MEDIAN_DIFFERENCE = 0.954  # of two independent normal draws, in sigmas
_CORRECTION_MEMORY = 0.6  # weight of the past, at each new correction
_WHITE = 0.15  # correlations under this lower the process noise, so chance does not raise it
_PROCESS_GAIN = 0.3  # change of log sigma for a correlation of 1


class NoiseLevel(Record):
    sigma: float
    least: float
    most: float
    slowest_step: float  # relative, for one sample; the first steps are larger
    samples: int


class ProcessLevel(Record):
    """A factor on a nominal sigma, of 1 or more."""

    factor: float
    most: float
    correction: Float3  # summed since the last review
    trend: Float3


def reset_noise_level(level: NoiseLevel, least: float, most: float, slowest_step: float) -> None:
    assign(level, sigma=least, least=least, most=max(most, least), slowest_step=slowest_step)


@kernel
def follow_median(level: NoiseLevel, exceeded: bool) -> None:
    level.samples += 1
    step = 1.0 + max(2.0 / (level.samples + 9.0), level.slowest_step)
    sigma = level.sigma * step if exceeded else level.sigma / step
    level.sigma = min(max(sigma, level.least), level.most)


@kernel
def learn_noise(level: NoiseLevel, difference: float) -> None:
    """From the difference of two successive innovations, in which the model's errors cancel."""
    follow_median(level, abs(difference) > _MEDIAN_DIFFERENCE * level.sigma)


@kernel
def note_correction(level: ProcessLevel, correction: Vector) -> None:
    store(level.correction, add_scaled(vector(level.correction), correction, 1.0))


@kernel
def review_process_level(level: ProcessLevel) -> None:
    latest, trend = vector(level.correction), vector(level.trend)
    power = (dot(latest, latest) + dot(trend, trend)) / 2
    if power > 0.0:
        change = math.exp(_PROCESS_GAIN * (dot(latest, trend) / power - _WHITE))
        level.factor = min(max(level.factor * change, 1.0), level.most)
    store(level.trend, add_scaled(scale(trend, _CORRECTION_MEMORY), latest, 1 - _CORRECTION_MEMORY))
    store(level.correction, (0.0, 0.0, 0.0))
