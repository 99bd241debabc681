import numpy as np
import pytest

from flight.config.settings import Arena
from flight.errors import InputError
from flight.guidance.acceptance import require_flyable
from flight.guidance.segments import Segment
from tests.ground.station.rig import dash, spheres_config


def check(track, duration_s=20.0, **arena):
    require_flyable(
        track, duration_s, spheres_config().model_copy(update={"arena": Arena(**arena)})
    )


@pytest.mark.parametrize(
    ("field", "where", "value", "cause"),
    [
        ("path", (1, 2, 5), np.nan, "segment 1: path is not finite"),
        ("turn_axis", (0, 0), np.inf, "segment 0: turn_axis is not finite"),
        ("path", (0, 0, 5), 1e308, "cannot be evaluated"),
        ("kind", 1, 9, "segment 1: its kind is unknown"),
        ("duration_s", 1, -1, "segment 1: duration_s is negative"),
        ("duration_s", 1, 1e300, "the limit is 7200 s"),
        ("start_s", 1, 10.01, "segment 1: start_s leaves a gap"),
        ("start_s", 0, -0.01, "segment 0: start_s leaves a gap"),
        ("quaternion", 0, 0, "segment 0: quaternion is not of unit length"),
        ("turn_rad", (1, 0), 0.1, "segment 1: turn_axis is not of unit length"),
        ("path", (0, 1, 1), 0.002, "must start at rest, and moves at 0.002 m/s"),
        ("duration_s", 1, 9, "must end at rest, and moves at 0.001 m/s"),
        ("centre_m", (1, 2), 0.001, "position jumps by 0.001 m at 10.00 s"),
        ("path", (1, 1, slice(3)), [0, 0.002, -0.0001], "velocity jumps by 0.002 m/s"),
        ("quaternion", 1, [0, 0, np.sin(0.01), np.cos(0.01)], "attitude jumps by 0.02 rad"),
        ("centre_m", (slice(2), 0), 0.36, "x is 0.46 m at 20.00 s.*allows 0.45 m"),
    ],
)
def test_each_flaw_is_refused_by_name(field, where, value, cause):
    track = dash()
    check(track)
    track[field][where] = value
    with pytest.raises(InputError, match=cause):
        check(track)


def test_a_quaternion_may_change_sign_and_a_segment_may_take_no_time():
    track = dash()[[0, 1, 1]]
    track.duration_s[1] = 0
    track.quaternion[2] *= -1
    check(track)


def test_a_step_in_turn_rate_is_refused():
    track = dash()
    track.turn_axis[:, 2], track.turn_rad[1, :3] = 1, [0, 0.02, -0.001]
    with pytest.raises(InputError, match=r"turn rate jumps by 0\.02 rad/s"):
        check(track)


def test_leaving_the_arena_in_the_middle_of_a_segment_is_seen():
    track = dash(0, 200)[:1]
    track.path[0, 2, 2:5] = 16 * 0.66 * np.array([1e-4, -2e-6, 1e-8])  # 16 h u^2 (1 - u)^2
    with pytest.raises(InputError, match=r"z is 0\.66 m at 50\.00 s"):
        check(track, 100)


def test_the_limit_on_thrust_is_the_one_found_by_hand():
    # Two thrusters along x, crowded by one another, for the window less the opening delay.
    vehicle = spheres_config().vehicle
    force_n = 2 * vehicle.thruster[0].force_n * 0.94 * (0.2 - 0.006)
    shortest_s = 2 * np.sqrt(0.1 * vehicle.mass_kg / force_n)
    check(dash(0.1, 1.06 * shortest_s))
    with pytest.raises(InputError, match=r"needs 1[0-2]\d\.\d % of the thrust"):
        check(dash(0.1, 0.99 * shortest_s))


def test_a_table_refuses_a_climb():
    track = dash()
    check(track, kind="table")
    track.path[:, 2] = track.path[:, 0]
    with pytest.raises(InputError, match="climbs or tilts"):
        check(track, kind="table")


@pytest.mark.parametrize(("duration_s", "cause"), [(19, "lasts 20 s"), (np.nan, "lasts nan s")])
def test_the_formations_duration_must_cover_the_track(duration_s, cause):
    with pytest.raises(InputError, match=cause):
        check(dash(), duration_s)


@pytest.mark.parametrize("segments", [0, 2049])
def test_the_number_of_segments_is_limited(segments):
    with pytest.raises(InputError, match="the limit is 1 to 2048"):
        check(Segment.rows(segments))
