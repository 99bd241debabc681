import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation

from flight.config.settings import FlightConfig
from flight.control.allocator import Allocator, allocate, least_fuel_burns
from flight.control.authority import Authority
from flight.errors import InputError
from flight.messages import Pulses
from flight.model import CraftModel, describe_craft
from tests.flying import settings

LEVEL = (0.0, 0.0, 0.0, 1.0)
NONE = (0.0, 0.0, 0.0)
CENTRED = "vehicle.centre_of_mass_m=[0, 0, 0]"


def model_of(config):
    model = CraftModel.new()
    describe_craft(model, config)
    return model


def random_layout(rng, count):
    thrusters = [
        {
            "position_m": rng.uniform(-0.2, 0.2, 3).tolist(),
            "direction": rng.normal(size=3).tolist(),
            "force_n": rng.uniform(0.05, 0.5),
        }
        for _ in range(count)
    ]
    return FlightConfig(vehicle={"mass_kg": 5, "inertia_kg_m2": [0.1] * 3, "thruster": thrusters})


def wrench_matrix(vehicle):
    forces = vehicle.directions * vehicle.forces_n[:, None]
    return np.hstack([forces, np.cross(vehicle.positions_m - vehicle.centre_of_mass_m, forces)]).T


def delivered(pulses, vehicle):
    """Impulse by brute force, on a grid of 1 ms."""
    count, total = len(vehicle.thruster), np.zeros(6)
    start, length = pulses.offset_ms[:count], pulses.length_ms[:count]
    for ms in range(1000):
        flowing = (ms >= start + 6) & (ms < start + length)
        total += wrench_matrix(vehicle) @ flowing * 0.94 ** (flowing.sum() - 1) / 1000
    return total


def fire(config, force, torque, attitude=LEVEL, allocator=None):
    pulses = Pulses.new()
    allocator = Allocator.new() if allocator is None else allocator
    return pulses, allocate(allocator, model_of(config), attitude, force, torque, pulses)


@given(st.integers(0, 10**6), st.integers(3, 32), st.sampled_from([1e-3, 0.03, 1.0]))
def test_burns_match_linprog_on_random_layouts(seed, count, size):
    rng = np.random.default_rng(seed)
    config = random_layout(rng, count)
    matrix, impulse = (
        wrench_matrix(config.vehicle),
        size * rng.normal(size=6) * ([1] * 3 + [0.1] * 3),
    )
    allocator = Allocator.new()

    fraction = least_fuel_burns(allocator, model_of(config), (*impulse[:3],), (*impulse[3:],), 0.2)

    bounds = [(0, 0.2)] * count
    with_scale = np.column_stack([matrix, -impulse])
    most = linprog([0] * count + [-1], A_eq=with_scale, b_eq=np.zeros(6), bounds=[*bounds, (0, 1)])
    assert fraction == pytest.approx(-most.fun, abs=1e-6)
    burns = allocator.burn_s[:count]
    assert burns.min() >= 0 and burns.max() <= 0.2
    np.testing.assert_allclose(matrix @ burns, fraction * impulse, atol=1e-9)
    reachable = max(fraction - 1e-9, 0) * impulse
    least = linprog(config.vehicle.forces_n, A_eq=matrix, b_eq=reachable, bounds=bounds)
    assert config.vehicle.forces_n @ burns == pytest.approx(least.fun, rel=1e-4, abs=1e-8)


def test_a_pure_force_by_hand():
    # 0.01 N s from two thrusters at 0.94 x 0.112 N takes 47.5 ms, plus the 6 ms opening delay.
    pulses, fraction = fire(settings(CENTRED), (0.01, 0.0, 0.0), NONE)
    assert fraction == 1
    assert pulses.length_ms[:12].tolist() == [53, 53] + [0] * 10
    assert pulses.offset_ms[0] == 73


def test_the_force_is_given_in_the_lab_frame():
    nose_along_y = tuple(Rotation.from_euler("z", 90, degrees=True).as_quat())
    pulses, _ = fire(settings(CENTRED), (0.01, 0.0, 0.0), NONE, nose_along_y)
    assert np.flatnonzero(pulses.length_ms).tolist() == [8, 9]  # body -y


@pytest.mark.parametrize("size", [1, 20])
def test_pulses_deliver_the_demand_or_as_much_of_it_as_fits(size):
    config = settings()
    demand = size * np.array([0.011, -0.007, 0.009, 3e-4, -2e-4, 2.5e-4])
    pulses, fraction = fire(config, (*demand[:3],), (*demand[3:],))
    assert (fraction == 1) if size == 1 else (fraction < 0.2 and pulses.length_ms.max() == 200)
    error = np.abs(delivered(pulses, config.vehicle) - fraction * demand)
    assert (error < np.array([1] * 3 + [0.1] * 3) * 2e-4).all()  # 1 ms on each of two valves


def test_demands_below_the_minimum_pulse_add_up():
    config, allocator, total = settings(CENTRED), Allocator.new(), 0.0
    for _ in range(40):
        pulses, _ = fire(config, (1e-4, 0.0, 0.0), NONE, allocator=allocator)
        assert set(pulses.length_ms) <= {0, 10} and not pulses.length_ms[6:].any()
        total += delivered(pulses, config.vehicle)[0] if pulses.length_ms.any() else 0
    assert total == pytest.approx(40e-4, abs=2 * 0.112 * 0.004)


def test_authority_by_hand():
    config = settings(CENTRED)
    along_x = 2 * 0.112 * 0.94 * 0.194
    assert Authority(config).duty(np.array([[along_x, 0, 0, 0, 0, 0]])) == pytest.approx(1)
    assert Authority(config).least_thrust_n(np.array([[0, 0, 0, 0.0965, 0, 0]])) == pytest.approx(1)


def test_a_missing_direction_is_named():
    config = settings(
        "vehicle.thruster.4.direction=[0,0,-1]", "vehicle.thruster.5.direction=[0,0,-1]"
    )
    with pytest.raises(InputError, match=r"vehicle\.thruster.*positive force along z"):
        Authority(config).require_full_control()
