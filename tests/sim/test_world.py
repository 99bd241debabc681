"""Each effect against the published figure that it models."""

import numpy as np
import pytest

from flight.messages import SampleKind
from tests.flying import releases
from tests.sim.worlds import CENTRED, CLEAN, EXACT_RANGES, EXACT_THRUST, fire, listen, world


def test_opening_delay_and_thrust_drop():
    craft = world(*EXACT_THRUST, *CENTRED)
    fire(craft, 0b11, 100, 50)
    craft.advance(0, 10**6)
    impulse, truth = 2 * 0.112 * 0.94 * 0.044, craft.truth(0)[-1]
    assert truth.impulse_n_s == pytest.approx(impulse)
    assert truth.velocity_m_s == pytest.approx([impulse / 4.378, 0, 0], rel=1e-5, abs=1e-12)


def test_torque_is_about_the_centre_of_mass():
    craft = world(*EXACT_THRUST, "vehicle.inertia_kg_m2=[0.02, 0.02, 0.02]")
    fire(craft, 0b11, 100, 50)
    craft.advance(0, 10**6)
    expected = np.cross([-0.00048, 0.00119, -0.00108], [2 * 0.112 * 0.94 * 0.044, 0, 0]) / 0.02
    assert craft.truth(0)[-1].rate_rad_s == pytest.approx(expected, rel=2e-3, abs=1e-7)


def test_the_tank_empties_to_the_published_dry_craft():
    craft = world(*EXACT_THRUST)
    fire(craft, 1 | 1 << 6, 0, 290_000)
    listen(craft, 280, SampleKind.RANGE)
    state = craft.crafts[0]
    assert state.body.mass_kg == pytest.approx(4.206)
    assert state.propulsion.centre_of_mass_m == pytest.approx(
        [0.00049, -0.00124, 0.00398], abs=1e-5
    )
    assert state.propulsion.impulse_n_s == pytest.approx(0.172 / 0.352e-3 * 0.112, rel=1e-3)


def test_scatter_between_thrusters_and_between_pulses():
    forces = [world(seed=seed).crafts[0].propulsion.force_n[:12] for seed in range(50)]
    assert np.std(forces) / 0.112 == pytest.approx(0.05, rel=0.1)
    craft = world()
    for second in range(290):
        fire(craft, 1 << 6 * (second % 2), 1000 * second + 50, 50)
    listen(craft, 290, SampleKind.RANGE)
    impulses = np.diff(craft.truth(0).impulse_n_s[::5])[::2]
    assert impulses.std() / impulses.mean() == pytest.approx(0.02, rel=0.2)


def test_ranges_read_long_by_the_three_tables():
    # A receiver at the origin, 1.02 m from each beacon: on both axes; 30 degrees off its own;
    # 40 off the beacon's; and 65 off its own, which is outside the cone.
    def beacon(slot, degrees, aim="[0, 0, 0]"):
        x, y = (1.02 * f(np.radians(degrees)) for f in (np.cos, np.sin))
        return f"{{slot = {slot}, position_m = [{x}, {y}, 0], aim_m = {aim}}}"

    askew = f"[0, {1.02 * np.tan(np.radians(40))}, 0]"
    beacons = (
        f"ranging.beacon=[{beacon(1, 0)}, {beacon(2, 30)}, {beacon(3, 0, askew)}, {beacon(4, 65)}]"
    )
    receiver = "vehicle.receiver=[{position_m = [0, 0, 0], direction = [1, 0, 0]}]"
    ranges = listen(world(beacons, receiver, *CENTRED, *EXACT_RANGES, *CLEAN), 1, SampleKind.RANGE)
    assert set(ranges.beacon) == {0, 1, 2}
    assert ranges.range_m[:3] == pytest.approx([1.043, 1.048, 1.050], abs=2e-5)


def test_slot_timing_and_silence_during_thrust():
    craft = world(*CLEAN)
    fire(craft, 1, 400, 200)
    pings_ms = np.unique(listen(craft, 2, SampleKind.RANGE).t_us) // 1000 - 30  # less the lead
    expected = [flash + slot for flash in (205, 405, 605, 805) for slot in (10, 50, 90, 130, 170)]
    assert pings_ms[pings_ms < 1000].tolist() == [t for t in expected if not 376 <= t < 570]


def test_noise_dropouts_and_echoes():
    clean = listen(world(*CLEAN), 200, SampleKind.RANGE)
    ranges = listen(world(), 200, SampleKind.RANGE)
    pair = ranges.beacon * 32 + ranges.receiver
    medians = {each: np.median(ranges.range_m[pair == each]) for each in set(pair)}
    long_m = ranges.range_m - [medians[each] for each in pair]
    assert 1 - len(ranges) / len(clean) == pytest.approx(0.02, abs=0.004)
    assert np.mean(long_m > 0.03) == pytest.approx(0.01, abs=0.003)
    assert long_m[long_m < 0.03].std() == pytest.approx(0.0033, rel=0.03)


def test_survey_and_calibration_errors():
    systems = [world(seed=seed).crafts[0].ultrasound for seed in range(100)]
    assert np.std([each.beacon_m[0] for each in systems], axis=0).mean() == pytest.approx(
        1e-3, rel=0.15
    )
    assert np.std([each.distance_bias.y[2] for each in systems]) == pytest.approx(0.0023, rel=0.2)


def test_gyro_noise_bias_and_range():
    spinning = releases([0, 0, 0], rate_rad_s=[0, 0, 2.0])
    craft = world(spinning, "vehicle.inertia_kg_m2=[0.02, 0.02, 0.02]")
    gyro = listen(craft, 100, SampleKind.INERTIAL).gyro_rad_s
    assert gyro[:, 2] == pytest.approx(1.45)
    assert gyro[:, 0].std() == pytest.approx(3e-3 / np.sqrt(50), rel=0.05)
    biases = [world(seed=seed).crafts[0].inertial.gyros.bias for seed in range(60)]
    assert np.std(biases) == pytest.approx(1e-3, rel=0.15)


def test_the_run_does_not_depend_on_how_time_is_split():
    def run(step_us):
        craft = world(seed=4)
        fire(craft, 0b101, 33, 120)
        samples = [craft.advance(0, t) for t in range(step_us, 2_100_001, step_us)]
        return craft.truth(0).tobytes(), sorted(np.concatenate(samples)["range_m"])

    assert run(700_000) == run(3_000)
