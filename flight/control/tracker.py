"""Feed-forward plus PD, with optional integral action, in position and attitude."""

import math

from flight.compiled.kernels import kernel
from flight.compiled.records import Float3, Record, assign
from flight.config.settings import FlightConfig
from flight.maths import (
    ZERO,
    Vector,
    add,
    add_scaled,
    cross,
    limit_norm,
    norm,
    quaternion,
    rotation_between,
    scale,
    store,
    subtract,
    to_body,
    to_lab,
    transform,
    vector,
)
from flight.messages import Motion, Target
from flight.model import CraftModel

# Default bandwidths put feedback at the craft's authority with errors of this size,
_SATURATING_M = 0.1
_SATURATING_RAD = 0.5
# unless that is more than this share of a radian for each period and its delay.
_RADIANS_PER_PERIOD = 0.3
_FASTEST_RAD_S = 2.0


class Loop(Record):
    """Gains for a unit mass or inertia."""

    kp: float
    kd: float
    ki: float
    authority: float  # the acceleration that the thrusters can give in any direction
    integral: Float3  # as an acceleration


class Tracker(Record):
    position: Loop
    attitude: Loop
    feed_forward: bool


def reset_tracker(tracker: Tracker, config: FlightConfig, model: CraftModel) -> None:
    control = config.control
    tracker.feed_forward = control.feed_forward
    fastest = min(_RADIANS_PER_PERIOD / (model.period_s + model.impulse_delay_s), _FASTEST_RAD_S)
    for loop, chosen, authority, saturating in (
        (tracker.position, control.position_bandwidth_rad_s, model.accel_m_s2, _SATURATING_M),
        (tracker.attitude, control.attitude_bandwidth_rad_s, model.spin_up_rad_s2, _SATURATING_RAD),
    ):
        bandwidth = chosen or min(math.sqrt(authority / saturating), fastest)
        assign(
            loop,
            kp=bandwidth**2,
            kd=2 * control.damping * bandwidth,
            ki=bandwidth**3 / 6 if control.integral else 0.0,
            authority=authority,
        )


@kernel
def track(
    tracker: Tracker,
    model: CraftModel,
    motion: Motion,
    target: Target,
    drift: tuple[Vector, Vector],
    saturated: bool,
    stopping: bool,
) -> tuple[Vector, Vector]:
    """Mean lab force and body torque for the period, given the motion as its thrust comes."""
    attitude, period_s = quaternion(motion.quaternion), model.period_s
    drift_m_s2, spin_drift = drift
    # The target's rates are means over the last period, during which the drift was at work.
    velocity = add_scaled(vector(motion.velocity_m_s), drift_m_s2, -period_s / 2)
    rate = add_scaled(vector(motion.rate_rad_s), spin_drift, -period_s / 2)
    integrate_s = 0.0 if saturated else period_s

    accel = _feedback(
        tracker.position,
        subtract(vector(target.position_m), vector(motion.position_m)),
        subtract(vector(target.velocity_m_s), velocity),
        integrate_s,
    )
    spin_up = _feedback(
        tracker.attitude,
        rotation_between(attitude, quaternion(target.quaternion)),
        subtract(vector(target.rate_rad_s), to_lab(attitude, rate)),
        integrate_s,
    )
    if stopping:  # guidance then steers the velocity itself
        accel = ZERO
    gyroscopic = ZERO
    if tracker.feed_forward or stopping:
        accel = add(accel, vector(target.accel_m_s2))
        spin_up = add(spin_up, vector(target.rate_change_rad_s2))
        gyroscopic = cross(rate, transform(model.inertia_kg_m2, rate))
    torque = transform(model.inertia_kg_m2, subtract(to_body(attitude, spin_up), spin_drift))
    return scale(subtract(accel, drift_m_s2), model.mass_kg), add(torque, gyroscopic)


@kernel
def _feedback(loop: Loop, error: Vector, rate_error: Vector, integrate_s: float) -> Vector:
    integral = add_scaled(vector(loop.integral), error, loop.ki * integrate_s)
    store(loop.integral, limit_norm(integral, 0.3 * loop.authority))
    # Far away, close no faster than half the authority can stop; near by this is plain PD.
    closing = limit_norm(scale(error, loop.kp / loop.kd), math.sqrt(loop.authority * norm(error)))
    accel = add_scaled(vector(loop.integral), add(closing, rate_error), loop.kd)
    # The allocator shrinks force and torque together, so neither may drown the other.
    return limit_norm(accel, 2.0 * loop.authority)
