from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from flight.guidance.profile import Profile
from flight.guidance.segments import Shape
from ground.planners.sampling import dv_axes_m_s
from ground.planners.tracks import TrackBuilder


def test_line_by_hand():
    # 6 m in 4 s with 1 s burns: 2 m/s^2, then 2 m/s.
    track = TrackBuilder((1, 0, 0)).hold(1).line((1, 6, 0), 4, 0.25, (0, 0, 0.6)).build()
    points = Profile((track,)).sample(0, [1.5, 3, 4.5, 5])
    assert track.kind.tolist() == [Shape.HOLD, *[Shape.LINE] * 3]
    assert_allclose(points.position_m, [[1, y, 0] for y in (0.25, 3, 5.75, 6)])
    assert_allclose(points.accel_m_s2[:3, 1], [2, 0, -2])
    assert_allclose(points.rate_rad_s[:, 2], [0.1, 0.2, 0.1, 0], atol=1e-15)


def test_segments_that_take_no_time_are_left_out():
    assert len(TrackBuilder((0, 0, 0)).hold(0).line((1, 0, 0), 4).build()) == 2


def test_turns_are_about_lab_axes_and_add_up():
    start = Rotation.from_euler("xyz", [0.3, -1, 2])
    first, second = (0.5, 0, 0.2), (0, -4, 0)
    track = TrackBuilder((1, 2, 3), start.as_quat()).turn(first, 5).turn(second, 7, 0.1).build()
    end = Profile((track,)).sample(0, 12)[0]
    expected = Rotation.from_rotvec(second) * Rotation.from_rotvec(first) * start
    assert Rotation.from_quat(end.quaternion).approx_equal(expected)
    assert_allclose(end.position_m, (1, 2, 3))


def test_delta_v_is_summed_over_body_axes():
    attitude = Rotation.from_euler("xyz", [0.3, -1, 2])
    track = TrackBuilder((0, 0, 0), attitude.as_quat()).line(attitude.apply([3, -6, 9]), 4, 0.25)
    assert_allclose(dv_axes_m_s(Profile((track.build(),)), 0), 2 * (1 + 2 + 3))
