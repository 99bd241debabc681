"""Gyros and accelerometers at the centre of mass, reported as means over blocks."""

import math

import numpy as np

from flight.compiled.kernels import kernel
from flight.compiled.records import Float3, Floats32, Record, assign
from flight.config.settings import FlightConfig
from flight.config.vehicle import Vehicle
from flight.messages import SampleKind
from sim.chance import Stream, normal, seed_stream, three_normals
from sim.geometry import NOTHING, Triple, plus, put, times, triple
from sim.physics.propulsion import NEVER_US
from sim.physics.rigid_body import Body
from sim.sensors.outbox import Outbox, post


class Triad(Record):
    present: bool
    bias: Float3
    noise: float  # of a block's mean
    step: float  # likewise: the raw samples' noise dithers their counts
    full_scale: float
    pinned: bool  # at full scale, by a fault


class InertialUnit(Record):
    gyros: Triad
    accelerometers: Triad
    bias_walk_rad_s: float  # in one block
    span_us: int
    delay_us: int
    start_us: int
    next_us: int
    felt_m_s: Float3  # integral of specific force over this block, body frame
    chance: Stream


def build_inertial(
    unit: InertialUnit, config: FlightConfig, vehicle: Vehicle, draws: np.random.Generator
) -> None:
    given, span_us = vehicle.inertial, 1000 * config.inertial_span_ms
    samples = given.sample_rate_hz * span_us * 1e-6
    for triad, present, bias, noise, step, full_scale in (
        (unit.gyros, given.gyro, given.gyro_bias_rad_s, given.gyro_noise_rad_s,
         given.gyro_step_rad_s, given.gyro_range_rad_s),
        (unit.accelerometers, given.accelerometer, given.accel_bias_m_s2, given.accel_noise_m_s2,
         given.accel_step_m_s2, vehicle.accel_range_m_s2),
    ):  # fmt: skip
        assign(
            triad,
            present=present,
            bias=bias * draws.standard_normal(3),
            noise=math.sqrt((noise**2 + step**2 / 12) / samples),
            step=step / samples,
            full_scale=full_scale,
        )
    delay_us = round(1e6 * given.delay_s)
    assign(
        unit,
        bias_walk_rad_s=given.gyro_walk_rad_s_per_root_s * math.sqrt(span_us * 1e-6),
        span_us=span_us,
        delay_us=delay_us,
        next_us=span_us - delay_us if given.gyro or given.accelerometer else NEVER_US,
    )
    seed_stream(unit.chance, draws)


@kernel
def end_block(unit: InertialUnit, body: Body, outbox: Outbox) -> None:
    """The filter's delay makes a block's stamp later than the motion in it."""
    due_us = unit.next_us + unit.delay_us
    sample = post(outbox, SampleKind.INERTIAL.value, due_us - unit.span_us, due_us)
    sample.span_us = unit.span_us
    per_s = 1e6 / max(unit.next_us - unit.start_us, 1)
    _read(unit.gyros, times(per_s, triple(body.turn_rad)), unit.chance, sample.gyro_rad_s)
    _read(unit.accelerometers, times(per_s, triple(unit.felt_m_s)), unit.chance, sample.accel_m_s2)
    put(
        unit.gyros.bias,
        plus(triple(unit.gyros.bias), unit.bias_walk_rad_s, three_normals(unit.chance)),
    )
    put(body.turn_rad, NOTHING)
    put(unit.felt_m_s, NOTHING)
    unit.start_us = unit.next_us
    unit.next_us += unit.span_us


@kernel
def _read(triad: Triad, true: Triple, chance: Stream, readings: Floats32) -> None:
    if not triad.present:
        return
    for axis in range(3):
        reading = true[axis] + triad.bias[axis] + triad.noise * normal(chance)
        if triad.step > 0.0:
            reading = np.rint(reading / triad.step) * triad.step
        if triad.pinned:
            reading = triad.full_scale
        readings[axis] = min(max(reading, -triad.full_scale), triad.full_scale)
