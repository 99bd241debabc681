"""What motion-capture systems really send must never make the craft lunge."""

import numpy as np
import pytest

from flight.autopilot import Autopilot
from flight.messages import Sample, SampleKind
from tests.flying import fly, mission

START_S, END_S = 40, 42


def flip_signs(poses, rng):
    poses.quaternion[::2] *= -1


def zeros(poses, rng):
    poses.position_m, poses.quaternion = 0, 0


def origin(poses, rng):
    poses.position_m, poses.quaternion = 0, [0, 0, 0, 1]


def not_a_number(poses, rng):
    poses.position_m[:, 1] = np.nan


def frozen(poses, rng):
    poses.position_m, poses.quaternion = poses.position_m[0], poses.quaternion[0]


def same_stamp(poses, rng):
    poses.t_us = poses.t_us[0]


def late_stamps(poses, rng):
    poses.t_us -= 700_000


def future_stamp(poses, rng):
    poses.t_us[0] += 10**9


def wild(poses, rng):
    poses.position_m += rng.normal(0, 0.5, (len(poses), 3)).astype(np.float32)


def another_body(poses, rng):
    poses.position_m[:30] += np.float32(0.4)


@pytest.fixture(scope="module")
def prepared():
    return mission("vehicle=planar-8", "plan.craft=1", name="air-table")


def worst_error_and_impulse(prepared, spoil):
    """Fly with every pose passing through `spoil` from START_S to END_S."""
    world, autopilot = prepared.world(1), Autopilot(prepared.settings, 0)
    autopilot.load(prepared.uploads[0].track, 1, 120.0)
    inputs, pulses, edges = autopilot.inputs, autopilot.outputs.pulses, []
    spoilt = None
    for t_us in range(0, 46_000_000, 60_000):
        samples = world.advance(0, t_us)
        if START_S <= t_us / 1e6 < END_S:
            spoilt = samples if spoilt is None else np.concatenate([spoilt, samples])
            whole = spoilt.copy().view(np.recarray)
            spoil(whole, np.random.default_rng(0))
            samples = whole[-len(samples) :]
        given = np.concatenate([samples, *edges])
        inputs.t_us, inputs.sample_count, inputs.samples[: len(given)] = t_us, len(given), given
        autopilot.step()
        edge = Sample.rows(1)
        edge.kind, edge.t_us = SampleKind.VALVES, pulses.start_us
        edge.open_mask = (pulses.length_ms > 0) @ (1 << np.arange(32))
        world.drive_valves(0, int(pulses.start_us), int(edge.open_mask[0]))
        edges = [edge]
    truth = world.truth(0)[5 * START_S :]
    profile_s = truth.t_s - autopilot.outputs.telemetry.profile_start_s
    error_m = truth.position_m - prepared.plan.profile.sample(0, profile_s).position_m
    return np.linalg.norm(error_m, axis=1).max(), np.ptp(truth.impulse_n_s)


@pytest.fixture(scope="module")
def usual_impulse(prepared):
    return worst_error_and_impulse(prepared, lambda poses, rng: None)[1]


@pytest.mark.parametrize(
    "spoil",
    [
        flip_signs,
        zeros,
        origin,
        not_a_number,
        frozen,
        same_stamp,
        late_stamps,
        future_stamp,
        wild,
        another_body,
    ],
)
def test_no_lunge(prepared, usual_impulse, spoil):
    error_m, impulse_n_s = worst_error_and_impulse(prepared, spoil)
    assert error_m < 0.01 and impulse_n_s < 2.5 * usual_impulse


def test_latency_is_compensated():
    """At 3 cm/s, 0.2 s of latency would be 6 mm."""
    summary = fly(mission("mocap.latency_s=0.2", "vehicle=planar-8", name="air-table"))[1]
    assert summary.craft[0].mean_error_m < 0.001
