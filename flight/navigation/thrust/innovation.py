"""One sensor's reading of a window against the model, and the Kalman update that follows.

With thruster i's duty u_i, force f_i and torque t_i, and a sensor at l from the centre of mass:

    torque = sum u_i t_i + steady torque - drag
    force  = sum u_i (f_i + m (I^-1 t_i) x l) + m omega x (omega x l) + m b

where b is the accelerometers' bias, or for poses the steady acceleration, turned into the body
frame. With S = H P H' + R = L L', the update is G = L^-1 H P, x += G' L^-1 r and P -= G' G.
"""

import math
from collections.abc import Sequence
from typing import Annotated

from flight.compiled.kernels import kernel
from flight.compiled.records import Flags, Float3, Floats, Ints, Record
from flight.compiled.rows import add_to_row
from flight.limits import MAX_THRUSTERS
from flight.maths import (
    AXES,
    ZERO,
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    norm,
    quaternion,
    scale,
    store,
    to_body,
    transform,
    vector,
)
from flight.model import CraftModel, thruster_wrench
from flight.navigation.thrust.parameters import (
    ACCEL_BIAS,
    ACCEL_LEVER,
    CLOSE_DELAY,
    CROWDING,
    MAX_STATES,
    OPEN_DELAY,
    POSE_DELAY,
    POSE_LEVER,
    STEADY_ACCEL,
    STEADY_TORQUE,
    TRIAL_YIELD,
    Parameters,
    sigma_of,
    three_states,
    wrench_state,
)
from flight.navigation.thrust.readings import Reading
from flight.navigation.thrust.window import LEVEL, SLOPED, Window
from flight.noise import NoiseLevel, follow_median

FORCE, TORQUE = 0, 1  # the two groups of three axes
Six = Annotated[Floats, 6]
SixBySix = Annotated[Floats, 6, 6]

_UNMEASURED = 1e30  # a variance that gives an axis no weight
_EDGE_SIGMA_S = 0.001  # valves differ from one another, and ramp up and down
_LEAK_SIGMA = 0.08  # of a known leak's size
_UNSEEN_TORQUE_SIGMA = 0.15
_UNSEEN_RATE_RAD_S, _UNSEEN_LEVER_M = 0.05, 0.02
_DRAG_SIGMA = 0.5
_GYROSCOPIC_SIGMA = 0.2  # it is only as good as the inertia
_DRY_FRICTION_M_S2 = 2e-4
# The model is far from linear while the parameters are far off. Adding this share of H P H' to R
# keeps the first updates from claiming too much (underweighting; Zanetti et al., 2010).
_UNDERWEIGHTING = 0.3
_MEDIAN_CHI_SQUARED = (0.0, 0.455, 1.386, 2.366)  # by the degrees of freedom
_NOISE_LEARNT_SHARE = 0.6  # a level is learnt when it makes up this much of the variance


class Innovation(Record):
    """For one sensor: the inertial unit, or motion capture."""

    from_poses: bool
    overlap: float  # how many windows share each bit of its noise
    reading: Reading
    noise_factor: Annotated[Sequence[NoiseLevel], 2]
    measured: Annotated[Flags, 6]
    count: int  # of measured axes
    lever_m: Float3
    column: Annotated[Floats, MAX_THRUSTERS, 6]  # each thruster at full duty, as it is sensed here
    thrust: Six  # what the pulses should give
    per_delay: Annotated[Floats, 2, 6]  # its derivatives, by the opening and the closing delay
    residual: Six
    sensor_variance: Six
    scatter_power: Annotated[Floats, 2]  # variance of an axis, for a relative scatter of 1
    variance: Six  # R
    predicted: SixBySix  # H P H'
    root: SixBySix  # L
    whitened: Six
    chi_squared: float
    jacobian: Annotated[Floats, MAX_STATES, 6]  # H', in the rows that `terms` lists
    terms: Annotated[Ints, MAX_STATES]
    term_count: int
    gain: Annotated[Floats, 6, MAX_STATES]  # H P, and then G


@kernel
def duty_of(innovation: Innovation, window: Window, thruster: int, axis: int) -> float:
    return window.duty[LEVEL if axis < 3 and not innovation.from_poses else SLOPED, thruster]


@kernel
def lever_force(model: CraftModel, torque: Vector, lever_m: Vector) -> Vector:
    """What a torque adds to the force that is sensed away from the centre of mass."""
    return scale(cross(transform(model.inverse_inertia, torque), lever_m), model.mass_kg)


@kernel
def as_force(wrench: Floats, model: CraftModel) -> float:
    """Its size, with the torque taken at a typical moment arm."""
    return math.hypot(norm(vector(wrench)), norm(vector(wrench[3:])) / model.arm_m)


@kernel
def compare(
    innovation: Innovation, parameters: Parameters, window: Window, model: CraftModel
) -> None:
    reading, innovation.count, innovation.chi_squared = innovation.reading, 0, 0.0
    for axis in range(6):
        innovation.measured[axis] = reading.measured[axis // 3] and parameters.place[axis] >= 0
        innovation.count += innovation.measured[axis]
    if innovation.count == 0:
        return
    innovation.term_count = 0
    lever = POSE_LEVER if innovation.from_poses else ACCEL_LEVER
    store(innovation.lever_m, three_states(parameters, lever))
    _predict_thrust(innovation, parameters, window, model)
    _predict_the_rest(innovation, parameters, window, model, lever)
    if window.thrusting:
        _differentiate_thrust(innovation, parameters, window, model)
    _project(innovation, parameters)
    factorise(innovation, 1.0, 0.0, 0.0)
    innovation.chi_squared = whiten(innovation, innovation.residual, innovation.whitened)


@kernel
def _predict_thrust(
    innovation: Innovation, parameters: Parameters, window: Window, model: CraftModel
) -> None:
    """Begin the residual and its variance, with what pulses and known leaks give."""
    reading, lever_m = innovation.reading, vector(innovation.lever_m)
    for axis in range(6):
        innovation.thrust[axis] = innovation.variance[axis] = 0.0
        innovation.residual[axis] = reading.wrench[axis]
    innovation.scatter_power[FORCE] = innovation.scatter_power[TORQUE] = 0.0
    # A pulse that is mistimed may fall into the accelerometers' next block.
    slip_s = 0.0 if innovation.from_poses else sigma_of(parameters, OPEN_DELAY)
    slip = min(slip_s, window.block_s / 4) / window.slice_s
    for i in range(model.thrusters):
        force, torque = thruster_wrench(model, i)
        force = add(force, lever_force(model, torque, lever_m))
        store(innovation.column[i], force + torque)
        duty = window.duty[SLOPED, i]
        if duty == 0.0 and model.leak[i] == 0.0:
            continue
        uncertain = (_EDGE_SIGMA_S * window.per_open_delay[i]) ** 2 + window.bridged_duty[i] ** 2
        uncertain += (_LEAK_SIGMA * model.leak[i]) ** 2
        slipped = (slip * min(window.longest_flow_s[i], window.block_s) / window.slice_s) ** 2
        # A thruster with no arm still turns the craft, if it is not quite where the file says.
        torque_power = max(dot(torque, torque), dot(force, force) * (0.3 * model.arm_m) ** 2)
        innovation.scatter_power[FORCE] += dot(force, force) * duty**2
        innovation.scatter_power[TORQUE] += torque_power * duty**2
        for axis in range(6):
            column, sensed = innovation.column[i, axis], duty_of(innovation, window, i, axis)
            innovation.thrust[axis] += column * sensed
            innovation.residual[axis] -= column * (sensed + model.leak[i] * (1.0 - sensed))
            innovation.variance[axis] += column**2 * (uncertain + slipped * (axis < 3))


@kernel
def _predict_the_rest(
    innovation: Innovation, parameters: Parameters, window: Window, model: CraftModel, lever: int
) -> None:
    """Bias, steady disturbances and rotation, with their part of H and R."""
    reading, mass_kg = innovation.reading, model.mass_kg
    rate, attitude = vector(reading.rate_rad_s), quaternion(reading.quaternion)
    spin_up = transform(model.inverse_inertia, vector(innovation.thrust[3:]))
    steady, force = STEADY_ACCEL if innovation.from_poses else ACCEL_BIAS, ZERO
    for k in range(3):
        along = scale(to_body(attitude, AXES[k]) if innovation.from_poses else AXES[k], mass_kg)
        inward = scale(cross(rate, cross(rate, AXES[k])), mass_kg)
        force = add_scaled(force, along, parameters.estimate[steady + k])
        force = add_scaled(force, inward, innovation.lever_m[k])
        _add_term(innovation, steady + k, along + ZERO)
        _add_term(innovation, STEADY_TORQUE + k, ZERO + AXES[k])
        _add_term(
            innovation,
            lever + k,
            add_scaled(inward, cross(spin_up, AXES[k]), mass_kg) + ZERO,
        )
    drag_n_m = model.yaw_damping_per_s * model.inertia_kg_m2[2, 2] * rate[2]
    torque = add(three_states(parameters, STEADY_TORQUE), (0.0, 0.0, -drag_n_m))

    gyroscopic_n_m = norm(rate) * norm(transform(model.inertia_kg_m2, rate)) * (not model.planar)
    unmodelled_torque = (_GYROSCOPIC_SIGMA * gyroscopic_n_m) ** 2 + (_DRAG_SIGMA * drag_n_m) ** 2
    unmodelled_force = (mass_kg * _DRY_FRICTION_M_S2) ** 2 if model.planar else 0.0
    if not reading.measured[TORQUE]:  # so neither is what it gives at the sensor's place
        unmodelled_force += _UNSEEN_TORQUE_SIGMA**2 * innovation.scatter_power[FORCE]
        unmodelled_force += (
            mass_kg * (norm(rate) + _UNSEEN_RATE_RAD_S) ** 2 * _UNSEEN_LEVER_M
        ) ** 2
    if innovation.from_poses:  # the craft turns within the window
        unmodelled_force += (
            dot(rate, rate) * window.slice_s**2 * innovation.scatter_power[FORCE] / 4
        )
    for axis in range(6):
        group = axis // 3
        innovation.residual[axis] -= (force + torque)[axis]
        noise = reading.variance[axis] + (unmodelled_force if group == FORCE else unmodelled_torque)
        innovation.sensor_variance[axis] = noise * innovation.noise_factor[group].sigma ** 2
        innovation.variance[axis] += innovation.sensor_variance[axis]
        innovation.variance[axis] += model.scatter.sigma**2 * innovation.scatter_power[group]
        if not innovation.measured[axis]:
            innovation.residual[axis] = innovation.thrust[axis] = 0.0
            innovation.variance[axis] = _UNMEASURED


@kernel
def _differentiate_thrust(
    innovation: Innovation, parameters: Parameters, window: Window, model: CraftModel
) -> None:
    h = innovation.jacobian
    for state in range(OPEN_DELAY, TRIAL_YIELD + 1):
        _add_term(innovation, state, ZERO + ZERO)
    for i in range(model.thrusters):
        if window.duty[SLOPED, i] == 0.0:
            continue
        for axis in range(6):
            column = innovation.column[i, axis]
            h[OPEN_DELAY, axis] += column * window.per_open_delay[i]
            h[CLOSE_DELAY, axis] += column * window.per_close_delay[i]
            h[CROWDING, axis] += column * window.per_crowding[i]
            h[TRIAL_YIELD, axis] += column * window.trial_duty[i]
            if not innovation.measured[axis]:
                continue
            force, torque = (AXES[axis], ZERO) if axis < 3 else (ZERO, AXES[axis - 3])
            force = add(force, lever_force(model, torque, vector(innovation.lever_m)))
            _add_term(
                innovation,
                wrench_state(parameters, i, axis),
                scale(force, duty_of(innovation, window, i, 0))
                + scale(torque, window.duty[SLOPED, i]),
            )
    for axis in range(6):
        innovation.per_delay[0, axis] = h[OPEN_DELAY, axis]
        innovation.per_delay[1, axis] = h[CLOSE_DELAY, axis]
        if innovation.from_poses:
            h[POSE_DELAY, axis] = h[OPEN_DELAY, axis] + h[CLOSE_DELAY, axis]


@kernel
def _add_term(innovation: Innovation, state: int, derivatives: tuple[float, ...]) -> None:
    innovation.terms[innovation.term_count] = state
    innovation.term_count += 1
    store(innovation.jacobian[state], derivatives)


@kernel
def _project(innovation: Innovation, parameters: Parameters) -> None:
    """H P and H P H'."""
    h, gain = innovation.jacobian, innovation.gain
    for axis in range(6):
        for state in range(parameters.states):
            gain[axis, state] = 0.0
        for term in range(innovation.term_count):
            state = innovation.terms[term]
            if not innovation.measured[axis]:
                h[state, axis] = 0.0
            elif h[state, axis] != 0.0:
                add_to_row(
                    gain[axis], h[state, axis], parameters.covariance[state], parameters.states
                )
        for other in range(axis + 1):
            total = 0.0
            for term in range(innovation.term_count):
                state = innovation.terms[term]
                total += h[state, other] * gain[axis, state]
            innovation.predicted[axis, other] = total


@kernel
def is_still_learning(innovation: Innovation) -> bool:
    """The parameters' own uncertainty is more than the noise, on some axis."""
    learning = False
    for axis in range(6):
        learning |= innovation.predicted[axis, axis] > innovation.variance[axis]
    return learning


@kernel
def factorise(
    innovation: Innovation, noise_factor: float, force_variance: float, torque_variance: float
) -> None:
    """Cholesky's L for S, with R scaled, and with more variance for each group if wanted."""
    root = innovation.root
    for row in range(6):
        for column in range(row + 1):
            total = innovation.predicted[row, column]
            for k in range(column):
                total -= root[row, k] * root[column, k]
            if column < row:
                root[row, column] = total / root[column, column]
            else:
                total = max(total, 0.0) + noise_factor * innovation.variance[row]
                root[row, row] = math.sqrt(total + (force_variance if row < 3 else torque_variance))


@kernel
def whiten(innovation: Innovation, given: Floats, whitened: Floats) -> float:
    """Solve L whitened = given, and return its squared length."""
    power = 0.0
    for row in range(6):
        total = given[row]
        for k in range(row):
            total -= innovation.root[row, k] * whitened[k]
        whitened[row] = total / innovation.root[row, row]
        power += whitened[row] ** 2
    return power


@kernel
def learn(innovation: Innovation, parameters: Parameters, thrusting: bool) -> None:
    """With the valves shut only the first states are updated (Schmidt's filter), which is cheap."""
    gain, root, states = innovation.gain, innovation.root, parameters.states
    for axis in range(6):
        innovation.variance[axis] += _UNDERWEIGHTING * innovation.predicted[axis, axis] * thrusting
    factorise(innovation, innovation.overlap, 0.0, 0.0)
    whiten(innovation, innovation.residual, innovation.whitened)
    for axis in range(6):
        if innovation.measured[axis]:
            for k in range(axis):
                add_to_row(gain[axis], -root[axis, k], gain[k], states)
            inverse = 1.0 / root[axis, axis]
            for state in range(states):
                gain[axis, state] *= inverse
    p, updated = parameters.covariance, states if thrusting else OPEN_DELAY
    for state in range(updated):
        for axis in range(6):
            if gain[axis, state] != 0.0:
                parameters.estimate[state] += gain[axis, state] * innovation.whitened[axis]
                add_to_row(p[state], -gain[axis, state], gain[axis], states)
    for state in range(updated, states):
        for column in range(updated):
            p[state, column] = p[column, state]


@kernel
def learn_noise_levels(innovation: Innovation, scatter: NoiseLevel) -> None:
    """Each level is learnt from the windows whose variance it dominates."""
    for group in range(2):
        power = total = sensed = 0.0
        count = 0
        for axis in range(3 * group, 3 * group + 3):
            if innovation.measured[axis]:
                variance = innovation.variance[axis] + innovation.predicted[axis, axis]
                power += innovation.residual[axis] ** 2 / variance
                total, sensed = total + variance, sensed + innovation.sensor_variance[axis]
                count += 1
        if count == 0:
            continue
        if sensed > _NOISE_LEARNT_SHARE * total:
            follow_median(innovation.noise_factor[group], power > _MEDIAN_CHI_SQUARED[count])
        elif count * scatter.sigma**2 * innovation.scatter_power[group] > 0.3 * total:
            follow_median(scatter, power > _MEDIAN_CHI_SQUARED[count])
