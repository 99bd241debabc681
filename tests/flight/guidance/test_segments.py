import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from flight.compiled.records import assign
from flight.guidance.profile import Profile
from flight.guidance.segments import Segment, Shape


def profile_of(*segments):
    track = Segment.rows(len(segments))
    for row, fields in zip(track, segments, strict=True):
        assign(row, **{"duration_s": 10.0, "quaternion": (0, 0, 0, 1)} | fields)
    return Profile((track,))


def random_profile(seed, kind):
    rng = np.random.default_rng(seed)
    return profile_of(
        {
            "kind": kind,
            "start_s": 3.0,
            "duration_s": 1.0,
            "path": rng.normal(size=(3, 6)),
            "centre_m": rng.normal(size=3),
            "quaternion": Rotation.from_quat(rng.normal(size=4)).as_quat(),
            "turn_axis": np.linalg.qr(rng.normal(size=(3, 3)))[0][0],
            "turn_rad": rng.normal(size=6),
        }
    )


def test_quintic_by_hand():
    path = [[1, 2, 3, 4, 5, 6], [0, 0, 0, 0, 0, 1], [7, 0, 0, 0, 0, 0]]
    fields = {"kind": Shape.POLYNOMIAL, "start_s": 5.0, "path": path, "centre_m": (0, 10, 0)}
    point = profile_of(fields).sample(0, 7.0)[0]
    assert point.position_m.tolist() == [1 + 4 + 12 + 32 + 80 + 192, 10 + 32, 7]
    assert point.velocity_m_s.tolist() == [2 + 12 + 48 + 160 + 480, 80, 0]
    assert point.accel_m_s2.tolist() == [6 + 48 + 240 + 960, 160, 0]


def test_spiral_by_hand():
    # At t = 0: r = 2, r' = 0.5, r'' = 0.2; theta = 90 degrees, theta' = 3, theta'' = 4.
    path = [[2, 0.5, 0.1], [np.pi / 2, 3, 2], [1, -1, 0]]
    fields = {"kind": Shape.SPIRAL, "path": path, "centre_m": (10, 0, 0)}
    point = profile_of(fields).sample(0, 0.0)[0]
    assert_allclose(point.position_m, [10, 2, 1])
    assert_allclose(point.velocity_m_s, [-6, 0.5, -1])
    assert_allclose(point.accel_m_s2, [-(2 * 4 + 2 * 0.5 * 3), 0.2 - 2 * 9, 0])


@given(st.integers(0, 10**6))
def test_attitude_turns_about_a_lab_axis_as_scipy_does(seed):
    profile = random_profile(seed, Shape.POLYNOMIAL)
    segment = profile.tracks[0][0]
    angle_rad = np.polyval(segment.turn_rad[::-1], 0.75)
    turn = Rotation.from_rotvec(angle_rad * segment.turn_axis)
    attitude = Rotation.from_quat(profile.sample(0, 3.75).quaternion[0])
    assert attitude.approx_equal(turn * Rotation.from_quat(segment.quaternion), atol=1e-12)


@given(st.integers(0, 10**6), st.sampled_from([Shape.SPIRAL, Shape.POLYNOMIAL]))
def test_derivatives_match_finite_differences(seed, kind):
    step_s = 1e-6
    early, now, late = random_profile(seed, kind).sample(0, [3.6 - step_s, 3.6, 3.6 + step_s])
    for value, slope in [
        ("position_m", "velocity_m_s"),
        ("velocity_m_s", "accel_m_s2"),
        ("rate_rad_s", "rate_change_rad_s2"),
    ]:
        assert_allclose((late[value] - early[value]) / (2 * step_s), now[slope], atol=1e-5)
    turn = Rotation.from_quat(late.quaternion) * Rotation.from_quat(early.quaternion).inv()
    assert_allclose(turn.as_rotvec() / (2 * step_s), now.rate_rad_s, atol=1e-5)


@pytest.mark.parametrize("count", [1, 2, 3, 8, 13])
def test_each_segment_owns_its_start_but_not_its_end(count):
    profile = profile_of(*({"start_s": 10.0 * i, "path": [[i]]} for i in range(count)))
    for offset_s in (0.0, 5.0, 9.999999):
        found = profile.sample(0, 10.0 * np.arange(count) + offset_s).position_m[:, 0]
        assert found.tolist() == list(range(count))


def test_at_rest_outside_the_profile():
    moving = {"path": [[1, 2, 3]], "turn_axis": (0, 0, 1), "turn_rad": (0, 0.1, 0.01)}
    points = profile_of(moving).sample(0, [-1.0, 11.0])
    assert points.position_m[:, 0].tolist() == [1, 321]
    assert_allclose(points.quaternion, [[0, 0, 0, 1], [0, 0, np.sin(1), np.cos(1)]])
    for field in ("velocity_m_s", "accel_m_s2", "rate_rad_s", "rate_change_rad_s2"):
        assert not points[field].any()
