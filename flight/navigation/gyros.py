"""A block of gyro readings as a measurement of the body rate and the gyros' bias."""

import math

from flight.compiled.kernels import kernel
from flight.compiled.records import Record
from flight.messages import Sample
from flight.navigation.kalman import add_noise, depends_on, observe
from flight.navigation.propagation import ValveLog
from flight.navigation.state import ATTITUDE, GYRO_BIAS, RATE, NavState

_GATE_SIGMAS = 5.0


class GyroModel(Record):
    present: bool
    noise_density: float  # variance of a mean, times its span
    range_rad_s: float
    saturated: bool  # since the supervisor last looked


@kernel
def observe_gyros(
    nav: NavState, model: GyroModel, valves: ValveLog, sample: Sample, planar: bool
) -> None:
    span_s = sample.span_us * 1e-6
    # Thrust inside the block shows only partly in its mean.
    variance = model.noise_density / span_s + valves.block_rate_variance
    in_step = abs(valves.block_s - span_s) < 0.2 * span_s  # not so after a lost block
    for axis in range(2 if planar else 0, 3):
        reading = 1.0 * sample.gyro_rad_s[axis]
        if not abs(reading) < 0.99 * model.range_rad_s:
            model.saturated = True
            add_noise(nav.kalman, RATE + axis, 1, 1e-4 * span_s)
            continue
        expected = nav.motion.rate_rad_s[axis]
        if in_step:
            expected = valves.block_turn_rad[axis] / valves.block_s
        residual = reading - expected - nav.gyro_bias_rad_s[axis]
        if _observe_axis(nav, axis, residual, variance, _GATE_SIGMAS):
            continue
        # A bump, a faulty thruster or a jump in the bias. The gyro is believed, and the position
        # sensor left to say which it was.
        add_noise(nav.kalman, RATE + axis, 1, 4.0 * residual**2)
        add_noise(
            nav.kalman,
            ATTITUDE + (2 if planar else 0),
            1 if planar else 3,
            (residual * span_s) ** 2,
        )
        if valves.block_rate_variance == 0.0:
            add_noise(nav.kalman, GYRO_BIAS + axis, 1, 0.25 * residual**2)
        _observe_axis(nav, axis, residual, variance, math.inf)


@kernel
def _observe_axis(nav: NavState, axis: int, residual: float, variance: float, gate: float) -> bool:
    depends_on(nav.kalman, RATE + axis, 1.0)
    depends_on(nav.kalman, GYRO_BIAS + axis, 1.0)
    return observe(nav.kalman, residual, variance, gate)
