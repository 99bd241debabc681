"""Gyros and accelerometers, reported as means over blocks."""

import math

import numpy as np

from flight.compiled.kernels import kernel
from flight.compiled.records import Float3, Float3x3, Floats32, Record, assign
from flight.config.settings import FlightConfig
from flight.config.vehicle import STANDARD_GRAVITY_M_S2
from flight.messages import SampleKind
from sim.chance import Stream, normal, seed_stream, three_normals
from sim.geometry import (
    NOTHING,
    UNTURNED,
    Triple,
    apply,
    matrix,
    plus,
    put,
    rotation_matrix,
    times,
    triple,
    turned,
    vector_product,
)
from sim.lab.as_built import AsBuilt
from sim.physics.propulsion import NEVER_US
from sim.physics.rigid_body import Body
from sim.sensors.outbox import Outbox, post


class Triad(Record):
    present: bool
    response: Float3x3  # readings for each unit of the truth: scale and misalignment
    bias: Float3
    noise: float  # of a block's mean
    step: float  # likewise: the raw samples' noise dithers their counts
    full_scale: float
    pinned: bool  # at full scale, by a fault


class InertialUnit(Record):
    gyros: Triad
    accelerometers: Triad
    off_centre: bool  # if not, the accelerometers follow the centre of mass
    position_m: Float3
    gravity_m_s2: float  # felt along the body's z
    bias_walk_rad_s: float  # in one block
    span_us: int
    delay_us: int
    start_us: int
    next_us: int
    felt_m_s: Float3  # integral of specific force over this block, body frame
    chance: Stream


def build_inertial(
    unit: InertialUnit, config: FlightConfig, built: AsBuilt, draws: np.random.Generator
) -> None:
    vehicle = built.vehicle
    given, span_us = vehicle.inertial, 1000 * config.inertial_span_ms
    samples = given.sample_rate_hz * span_us * 1e-6
    for triad, errors, present, bias, noise, step, full_scale in (
        (unit.gyros, built.gyros, given.gyro, given.gyro_bias_rad_s, given.gyro_noise_rad_s,
         given.gyro_step_rad_s, given.gyro_range_rad_s),
        (unit.accelerometers, built.accelerometers, given.accelerometer, given.accel_bias_m_s2,
         given.accel_noise_m_s2, given.accel_step_m_s2, vehicle.accel_range_m_s2),
    ):  # fmt: skip
        to_body = np.array(rotation_matrix(turned(UNTURNED, triple(errors.misalignment_rad))))
        assign(
            triad,
            present=present,
            response=(1 + errors.scale_error)[:, None] * to_body.T,
            bias=bias * draws.standard_normal(3) + errors.bias,
            noise=math.sqrt((noise**2 + step**2 / 12) / samples),
            step=step / samples,
            full_scale=full_scale,
        )
    delay_us = round(1e6 * given.delay_s)
    assign(
        unit,
        off_centre=given.position_m is not None,
        position_m=given.position_m or [],
        gravity_m_s2=STANDARD_GRAVITY_M_S2 * built.feels_gravity,
        bias_walk_rad_s=given.gyro_walk_rad_s_per_root_s * math.sqrt(span_us * 1e-6),
        span_us=span_us,
        delay_us=delay_us,
        next_us=span_us - delay_us if given.gyro or given.accelerometer else NEVER_US,
    )
    seed_stream(unit.chance, draws)


@kernel
def feel_turning(
    unit: InertialUnit, centre_of_mass: Triple, before: Triple, after: Triple, span_s: float
) -> None:
    """Add the integral of w' x r + w x (w x r) while the body rate w went from one to the other.

    The first term is exact; the second is by Simpson's rule, for a rate that changes evenly.
    """
    arm = plus(triple(unit.position_m), -1.0, centre_of_mass)
    change = plus(after, -1.0, before)
    felt = plus(triple(unit.felt_m_s), 1.0, vector_product(change, arm))
    for done, weight in ((0.0, 1 / 6), (0.5, 4 / 6), (1.0, 1 / 6)):
        rate = plus(before, done, change)
        felt = plus(felt, weight * span_s, vector_product(rate, vector_product(rate, arm)))
    put(unit.felt_m_s, felt)


@kernel
def end_block(unit: InertialUnit, body: Body, outbox: Outbox) -> None:
    """The filter's delay makes a block's stamp later than the motion in it."""
    due_us = unit.next_us + unit.delay_us
    sample = post(outbox, SampleKind.INERTIAL.value, due_us - unit.span_us, due_us)
    sample.span_us = unit.span_us
    per_s = 1e6 / max(unit.next_us - unit.start_us, 1)
    _read(unit.gyros, times(per_s, triple(body.turn_rad)), unit.chance, sample.gyro_rad_s)
    felt = plus((0.0, 0.0, unit.gravity_m_s2), per_s, triple(unit.felt_m_s))
    _read(unit.accelerometers, felt, unit.chance, sample.accel_m_s2)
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
    sensed = apply(matrix(triad.response), true)
    for axis in range(3):
        reading = sensed[axis] + triad.bias[axis] + triad.noise * normal(chance)
        if triad.step > 0.0:
            reading = np.rint(reading / triad.step) * triad.step
        if triad.pinned:
            reading = triad.full_scale
        readings[axis] = min(max(reading, -triad.full_scale), triad.full_scale)
