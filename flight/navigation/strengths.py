"""A Kalman filter for the thrusters' strengths and delay, and the accelerometers' bias."""

import math

from flight.compiled.kernels import kernel
from flight.maths import add, store, vector
from flight.model import CraftModel
from flight.navigation.firings import Firing, burn_effect
from flight.navigation.kalman import Kalman, add_noise, depends_on, observe, take_correction

ACCEL_BIAS = 0
OPENING_DELAY = 3  # of all valves. Short pulses are mostly delay, so its error mimics weakness
STRENGTH = 4
_GATE_SIGMAS = 4.0
_STRENGTH_WALK = 1e-3  # per root second: regulators drift as the tank cools
_BIAS_WALK_M_S2 = 1e-6
_WEAKEST = 0.05  # so that the allocator keeps trying a thruster until it is known to be dead


@kernel
def learn_strengths(kalman: Kalman, firing: Firing, model: CraftModel) -> None:
    add_noise(kalman, ACCEL_BIAS, 3, _BIAS_WALK_M_S2**2 * firing.span_s)
    add_noise(kalman, STRENGTH, model.thrusters, _STRENGTH_WALK**2 * firing.span_s)
    for axis in range(6 if firing.thrusting else 3):
        if firing.variance[axis] == 0.0:
            continue
        if axis < 3:
            depends_on(kalman, ACCEL_BIAS + axis, firing.span_s)
        depends_on(kalman, OPENING_DELAY, firing.per_delay[axis])
        for i in range(model.thrusters):
            effect = burn_effect(firing, i, axis)
            if effect != 0.0:
                depends_on(kalman, STRENGTH + i, effect)
        observe(kalman, firing.residual[axis], firing.variance[axis], _GATE_SIGMAS)

    store(
        firing.accel_bias_m_s2,
        add(vector(firing.accel_bias_m_s2), take_correction(kalman, ACCEL_BIAS)),
    )
    delay_s = model.open_delay_s + kalman.correction[OPENING_DELAY]
    model.open_delay_s = min(max(delay_s, 0.0), (model.min_pulse_ms - 0.5) / 1000)
    kalman.correction[OPENING_DELAY] = 0.0
    for i in range(model.thrusters):
        model.strength[i] = max(model.strength[i] + kalman.correction[STRENGTH + i], _WEAKEST)
        model.strength_sigma[i] = math.sqrt(kalman.covariance[STRENGTH + i, STRENGTH + i])
        kalman.correction[STRENGTH + i] = 0.0
