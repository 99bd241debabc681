"""Any spiral on any vehicle, at the duration that a refusal offers and at longer ones."""

import re

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx
from scipy.spatial.transform import Rotation

from flight.control.authority import Authority
from flight.errors import InputError

SPIRAL_KINDS = ["spiral", "stop-and-stare", "drift-through"]

requests = st.fixed_dictionaries(
    {
        "start_radius_m": st.floats(0, 0.45),
        "end_radius_m": st.floats(0.01, 0.45),
        "turns": st.floats(0.3, 4),
    }
)
vehicles = st.fixed_dictionaries(
    {
        "mass_kg": st.floats(1, 20),
        "inertia_kg_m2": st.floats(0.005, 2).map(
            lambda i: [[i, 0, i / 9], [0, i, 0], [i / 9, 0, i]]
        ),
        "centre_of_mass_m": st.lists(st.floats(-0.02, 0.02), min_size=3, max_size=3),
        "arena": st.sampled_from([{"kind": "free"}, {"kind": "table"}]),
    }
)


def offered_duration_s(plan, *args, **keys):
    with pytest.raises(InputError, match=r"^my.toml: plan\.") as refusal:
        plan(*args, duration_s=0.001, **keys)
    offer = re.search(r"shortest feasible duration is ([\d.]+) s$", str(refusal.value))
    return offer and float(offer[1])


def assert_smooth_from_rest_to_rest(profile):
    """Integrating each derivative gives the next; a jump anywhere would break that."""
    track = profile.tracks[0]
    nodes, weights = np.polynomial.legendre.leggauss(40)
    times_s = track.start_s[:, None] + track.duration_s[:, None] * (nodes + 1) / 2
    inside = profile.sample(0, times_s.ravel())
    ends = profile.sample(0, [0, *(track.start_s + track.duration_s)])

    def integrals(field):
        values = inside[field].reshape(*times_s.shape, 3)
        return np.einsum("snx,n,s->sx", values, weights, track.duration_s / 2)

    assert_allclose(np.diff(ends.position_m, axis=0), integrals("velocity_m_s"), atol=1e-8)
    assert_allclose(np.diff(ends.velocity_m_s, axis=0), integrals("accel_m_s2"), atol=1e-8)
    assert_allclose(np.diff(ends.rate_rad_s, axis=0), integrals("rate_change_rad_s2"), atol=1e-8)
    attitudes = Rotation.from_quat(ends.quaternion.copy())
    turned = Rotation.from_rotvec(integrals("rate_rad_s")) * attitudes[:-1]
    assert turned.approx_equal(attitudes[1:], atol=1e-8).all()
    assert_allclose([ends.velocity_m_s[[0, -1]], ends.rate_rad_s[[0, -1]]], 0, atol=1e-9)


@pytest.mark.parametrize("kind", SPIRAL_KINDS)
@settings(max_examples=15)
@given(keys=requests, vehicle=vehicles, stops=st.integers(1, 6), slack=st.floats(1, 3))
def test_plans_are_smooth_and_within_limits(plan, configure, kind, keys, vehicle, stops, slack):
    config, keys = configure(**vehicle), keys | {"kind": kind, "craft": 1}
    if kind != "spiral":
        keys |= {"observations": stops, "observation_s": 12}
    shortest_s = offered_duration_s(plan, config, **keys)
    assume(shortest_s and slack * shortest_s <= 7200)

    profile = plan(config, duration_s=slack * shortest_s, **keys).profile
    authority = Authority(config)
    points = profile.sample(0, np.linspace(0, profile.duration_s, 2000))
    assert profile.duration_s == approx(slack * shortest_s)
    assert np.linalg.norm(points.accel_m_s2, axis=1).max() <= 0.881 * authority.accel_m_s2
    assert authority.duty(authority.wrenches(points)).max() <= (0.93 if slack > 1.1 else 1)
    assert len(profile.observations_s) == keys.get("observations", 1)
    assert np.hypot(*points.position_m[-1, :2]) == approx(keys["end_radius_m"])
    assert_smooth_from_rest_to_rest(profile)


@pytest.mark.parametrize("kind", SPIRAL_KINDS)
def test_the_offered_duration_is_the_shortest_that_works(plan, kind):
    shortest_s = offered_duration_s(plan, kind=kind)
    assert plan(kind=kind, duration_s=shortest_s).profile.duration_s == approx(shortest_s)
    with pytest.raises(InputError, match="too short"):
        plan(kind=kind, duration_s=shortest_s - 0.011)


def test_a_craft_that_is_slow_to_turn_gives_up_its_margin_last(plan, configure):
    config = configure(inertia_kg_m2=[1.0, 1.0, 1.0])
    shortest_s = offered_duration_s(plan, config)
    hurried, easy = (plan(config, duration_s=slack * shortest_s) for slack in (1, 1.1))
    assert hurried.figures["peak_duty"] > 0.98
    assert "little for feedback" in hurried.warnings[-1]
    assert easy.figures["peak_duty"] == approx(0.92, abs=0.001)
    assert not any("feedback" in warning for warning in easy.warnings)


def test_more_than_the_vehicle_has_may_be_studied_but_not_flown(plan):
    assert "not flown" in plan(max_accel_m_s2=0.02, for_flight=False).warnings[0]
    with pytest.raises(InputError, match=r"plan.max_accel_m_s2: 0.02 is more than") as refusal:
        plan(max_accel_m_s2=0.02)
    offered_m_s2 = float(re.search(r"vehicle's (\S+)", str(refusal.value))[1])
    assert plan(max_accel_m_s2=offered_m_s2).figures["peak_duty"] <= 1
