import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flight.autopilot import Autopilot
from flight.control.stock import stock_mix, stock_track
from flight.control.tracker import track
from flight.errors import InputError
from flight.messages import Motion, Pulses, Target
from tests.flying import settings

NONE = (0.0, 0.0, 0.0)
GAINS = ("control.position_bandwidth_rad_s=0.2", "control.attitude_bandwidth_rad_s=0.4")


def at_rest():
    motion, target = Motion.new(), Target.new()
    motion.quaternion[3] = target.quaternion[3] = 1
    return motion, target


def demand(computer, motion, target, saturated=False):
    return track(computer.tracker, computer.model, motion, target, (NONE, NONE), saturated, False)


def test_feed_forward_plus_pd_by_hand():
    computer = Autopilot(settings(*GAINS, "control.damping=1"), 0).computer
    motion, target = at_rest()
    target.position_m[0], target.velocity_m_s[1], target.accel_m_s2[2] = 0.01, 0.002, 0.003
    force, _ = demand(computer, motion, target)
    assert force == pytest.approx(4.378 * np.array([0.04 * 0.01, 0.4 * 0.002, 0.003]))


@pytest.mark.parametrize("sign", [1, -1])
def test_attitude_turns_the_short_way_whatever_the_quaternion_sign(sign):
    computer = Autopilot(settings(*GAINS), 0).computer
    motion, target = at_rest()
    target.quaternion = sign * Rotation.from_rotvec([0, 0, 0.1]).as_quat()
    _, torque = demand(computer, motion, target)
    assert torque[2] == pytest.approx(0.021376 * 0.16 * 0.1)


def test_the_integral_grows_except_in_saturation():
    computer = Autopilot(settings(*GAINS, "control.integral=true"), 0).computer
    motion, target = at_rest()
    target.position_m[0] = 0.01
    forces = [demand(computer, motion, target, s)[0][0] for s in (False, False, True)]
    assert forces[0] < forces[1] == forces[2]


def test_stock_gains_are_the_published_ones():
    stock = Autopilot(settings("control.law=stock"), 0).computer.stock
    motion, target = at_rest()
    target.position_m[0], target.velocity_m_s[1], target.accel_m_s2[2] = 0.1, 0.01, 1
    target.quaternion = Rotation.from_euler("x", 60, degrees=True).as_quat()
    force, torque = stock_track(stock, motion, target)
    assert force == pytest.approx((0.0172, 0.0172, 0))
    assert torque == pytest.approx((0.0036, 0, 0))  # twice sin(30 degrees) is 1


@pytest.mark.parametrize(
    ("force", "torque", "lengths_ms"),
    [
        # (Fx +- Ty / a) / 2 over 0.112 N: 0.0112 N is 50 ms each, and 0.0965 x 0.00448 N m is 20.
        ((0.0112, 0, 0), (0, 0.0965 * 0.00448, 0), {0: 70, 1: 30}),
        ((0, 0, 0), (0, 0, 0.0965 * 0.00448), {2: 20, 9: 20}),
        ((0.002, 0, 0), NONE, {}),  # 8.9 ms is dropped
        ((0, 0, -0.0432), NONE, {10: 200, 11: 200}),  # 193 ms fills the window
        ((0.0896, 0.0448, 0), NONE, {0: 200, 1: 200, 2: 100, 3: 100}),  # all shrink alike
    ],
)
def test_stock_mixer_by_hand(force, torque, lengths_ms):
    computer, pulses = Autopilot(settings("control.law=stock"), 0).computer, Pulses.new()
    stock_mix(computer.stock, computer.model, force, torque, pulses)
    assert {i: ms for i, ms in enumerate(pulses.length_ms) if ms} == lengths_ms


def test_stock_needs_opposed_pairs():
    with pytest.raises(InputError, match=r"control\.law.*opposed"):
        Autopilot(settings("control.law=stock", "vehicle.thruster.0.force_n=0.2"), 0)
