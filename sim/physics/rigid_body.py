"""A rigid body under constant body-frame thrust, by the classical Runge-Kutta method."""

import math

from flight.compiled.kernels import inlined_kernel, kernel
from flight.compiled.records import Float3, Float3x3, Float4, Record
from sim.geometry import (
    NOTHING,
    Matrix,
    Triple,
    Versor,
    apply,
    length,
    matrix,
    normalised,
    plus,
    put,
    rotation_matrix,
    times,
    triple,
    vector_product,
    versor,
    versor_plus,
    versor_rate,
)

# The error goes with the fourth power of this, and adds up over every turn, so a faster tumble
# gets finer steps still. Two minutes stay well inside a micrometre; test_propagate.py checks that.
_TURN_PER_STEP_RAD = 0.038
# These bound the time that a craft takes when it spins absurdly fast.
_SHORTEST_STEP_S = 5e-6
_MOST_STEPS = 1_000_000


class Body(Record):
    position_m: Float3  # of the centre of mass
    velocity_m_s: Float3
    quaternion: Float4
    rate_rad_s: Float3
    mass_kg: float
    inertia_kg_m2: Float3x3
    inverse_inertia: Float3x3
    turn_rad: Float3  # integral of the body rate, which is what gyros average


@kernel
def move_body(
    body: Body, force_body: Triple, torque_body: Triple, accel_lab: Triple, span_s: float
) -> None:
    inertia, inverse = matrix(body.inertia_kg_m2), matrix(body.inverse_inertia)
    q, rate = versor(body.quaternion), triple(body.rate_rad_s)
    position, velocity = triple(body.position_m), triple(body.velocity_m_s)
    turn, push = triple(body.turn_rad), times(1.0 / body.mass_kg, force_body)

    spin_up = length(apply(inverse, torque_body))
    pace_rad_s = length(rate) + spin_up * span_s + math.sqrt(spin_up)
    turn_per_step_rad = _TURN_PER_STEP_RAD / math.sqrt(1.0 + pace_rad_s)
    steps = 1 + int(
        min(pace_rad_s * span_s / turn_per_step_rad, span_s / _SHORTEST_STEP_S, _MOST_STEPS)
    )
    h = span_s / steps
    for _ in range(steps):
        dq1, dw1, a1 = _slopes(q, rate, push, torque_body, inertia, inverse)
        w2 = plus(rate, h / 2, dw1)
        dq2, dw2, a2 = _slopes(versor_plus(q, h / 2, dq1), w2, push, torque_body, inertia, inverse)
        w3 = plus(rate, h / 2, dw2)
        dq3, dw3, a3 = _slopes(versor_plus(q, h / 2, dq2), w3, push, torque_body, inertia, inverse)
        w4 = plus(rate, h, dw3)
        dq4, dw4, a4 = _slopes(versor_plus(q, h, dq3), w4, push, torque_body, inertia, inverse)

        early_accel = plus(times(3.0, accel_lab), 1.0, plus(plus(a1, 1.0, a2), 1.0, a3))
        position = plus(position, h, plus(velocity, h / 6, early_accel))
        velocity = plus(velocity, h, plus(accel_lab, 1.0, _mean(a1, a2, a3, a4)))
        turn = plus(turn, h, _mean(rate, w2, w3, w4))
        rate = plus(rate, h, _mean(dw1, dw2, dw3, dw4))
        q = versor_plus(versor_plus(q, h / 6, dq1), h / 3, dq2)
        q = versor_plus(versor_plus(q, h / 3, dq3), h / 6, dq4)

    put(body.position_m, position)
    put(body.velocity_m_s, velocity)
    put(body.quaternion, normalised(q))
    put(body.rate_rad_s, rate)
    put(body.turn_rad, turn)


@inlined_kernel
def _slopes(
    q: Versor, rate: Triple, push: Triple, torque: Triple, inertia: Matrix, inverse: Matrix
) -> tuple[Versor, Triple, Triple]:
    """Rates of the quaternion, of the body rate (Euler's equations) and of the velocity."""
    net_torque = plus(torque, -1.0, vector_product(rate, apply(inertia, rate)))
    accel = NOTHING if push == NOTHING else apply(rotation_matrix(q), push)
    return versor_rate(q, rate), apply(inverse, net_torque), accel


@kernel
def _mean(k1: Triple, k2: Triple, k3: Triple, k4: Triple) -> Triple:
    return times(1.0 / 6.0, plus(plus(k1, 1.0, k4), 2.0, plus(k2, 1.0, k3)))
