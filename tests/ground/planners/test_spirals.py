"""Reference values are for Diaz Aguilo's design; see docs/planners/spirals.md."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from flight.control.authority import Authority

THESIS = {"max_accel_m_s2": 0.1 / 4.3, "for_flight": False}


def polar(profile, times_s):
    x, y, _ = profile.sample(0, times_s).position_m.T
    return np.hypot(x, y), np.unwrap(np.arctan2(y, x))


@pytest.mark.parametrize(
    ("duration_s", "fraction", "burn_s", "dv_m_s"),
    [(120, 0.007586, 0.9103, 0.15482), (60, 0.031081, 1.8648, 0.31230)],
)
def test_table_3_2(plan, duration_s, fraction, burn_s, dv_m_s):
    result = plan(duration_s=duration_s, **THESIS)
    assert result.figures["thrust_fraction"] == approx(fraction, rel=0.002)
    assert result.profile.tracks[0][0].duration_s == approx(burn_s, rel=0.002)
    assert result.figures["dv_axes_m_s"] == approx(dv_m_s, rel=0.002)


@pytest.mark.parametrize(
    ("spiral", "shortest_s", "fraction"),
    [({}, 33.8096, 0.18533), ({"turns": 0.25, "end_radius_m": 0.25}, 9.429, 0.302)],
)
def test_table_3_1(plan, spiral, shortest_s, fraction):
    found_s = plan(**spiral, **THESIS).figures["min_duration_s"]
    assert found_s == approx(shortest_s, abs=0.002)
    fastest = plan(duration_s=found_s, **spiral, **THESIS)
    assert fastest.figures["thrust_fraction"] == approx(fraction, abs=0.001)


def test_circle_by_hand(plan):
    figures = plan(start_radius_m=0.3, end_radius_m=0.3, max_accel_m_s2=0.005).figures
    burn_s = 120 * figures["thrust_fraction"]
    rate = 2 * np.pi / (120 - burn_s)
    assert 0.3 * np.hypot(rate**2, rate / burn_s) == approx(0.005)
    inward_m_s = 0.3 * rate**2 * (120 - 2 * burn_s + 2 * burn_s / 3)
    assert figures["dv_axes_m_s"] == approx(inward_m_s + 2 * 0.3 * rate, rel=1e-5)


def test_inward_spiral_is_the_outward_one_backwards(plan):
    inward = plan(start_radius_m=0.4, end_radius_m=0.2, **THESIS).figures
    assert inward["min_duration_s"] == approx(33.8096, abs=0.002)
    assert inward["dv_axes_m_s"] == approx(0.15482, rel=0.002)


def test_spheres_flies_the_60_s_spiral_with_thrust_to_spare(plan, configure):
    result = plan(duration_s=60)
    assert result.figures["max_accel_m_s2"] == approx(0.88 * Authority(configure()).accel_m_s2)
    assert result.figures["peak_duty"] <= 0.921
    assert not result.warnings


@pytest.mark.parametrize("kind", ["spiral", "drift-through"])
def test_craft_stay_on_the_spiral_facing_the_centre(plan, kind):
    profile = plan(kind=kind, craft=3, turns=0.8).profile
    times_s = np.linspace(0, 120, 500)
    radius_m, angle_rad = polar(profile, times_s)
    assert angle_rad[-1] == approx(1.6 * np.pi)
    assert_allclose(radius_m, 0.2 + 0.2 * angle_rad / (1.6 * np.pi))
    for craft in range(3):
        points, bearing = profile.sample(craft, times_s), angle_rad + craft * 2 * np.pi / 3
        outward = np.column_stack([np.cos(bearing), np.sin(bearing), 0 * bearing])
        attitude = Rotation.from_quat(points.quaternion.copy())
        assert_allclose(points.position_m, radius_m[:, None] * outward, atol=1e-12)
        assert_allclose(attitude.apply([1, 0, 0]), -outward, atol=1e-12)
        assert_allclose(attitude.apply([0, 0, 1])[:, 2], 1)


def test_stop_and_stare_observes_at_rest_at_each_quarter(plan):
    profile = plan(kind="stop-and-stare").profile
    stations_m = [(0, 0.25, 0), (-0.3, 0, 0), (0, -0.35, 0), (0.4, 0, 0)]
    for (start_s, end_s), station_m in zip(profile.observations_s, stations_m, strict=True):
        points = profile.sample(0, np.linspace(start_s, end_s, 5))
        facing = Rotation.from_quat(points.quaternion.copy()).apply([1, 0, 0])
        assert end_s - start_s == approx(5)
        assert_allclose(points.position_m, [station_m] * 5, atol=1e-12)
        assert_allclose(-facing * np.linalg.norm(station_m), [station_m] * 5, atol=1e-12)


def test_stop_and_stare_shares_time_as_an_optimiser_would(plan):
    radii_m = np.linspace(0.2, 0.4, 5)
    chords_m, accel = np.hypot(radii_m[:-1], radii_m[1:]), THESIS["max_accel_m_s2"]
    # At either end of a chord, its direction has body components r0 / chord and r1 / chord.
    axes_factor = (radii_m[:-1] + radii_m[1:]) / chords_m

    def dv_m_s(legs_s):
        speeds = accel / 2 * (legs_s - np.sqrt(legs_s**2 - 4 * chords_m / accel))
        return 2 * axes_factor @ speeds

    total = {"type": "eq", "fun": lambda legs_s: legs_s.sum() - 100}
    best = minimize(dv_m_s, np.full(4, 25.0), constraints=total, tol=1e-14)
    result = plan(kind="stop-and-stare", **THESIS)
    assert_allclose(np.diff([0, *np.ravel(result.profile.observations_s)])[::2], best.x, rtol=0.002)
    assert result.figures["dv_axes_m_s"] == approx(best.fun, rel=0.005)
    assert result.figures["min_duration_s"] == approx(20 + 2 * np.sqrt(chords_m / accel).sum())


def test_stop_and_stare_on_one_spot_costs_nothing(plan):
    result = plan(kind="stop-and-stare", end_radius_m=0.2, turns=2, observations=2)
    assert result.figures["dv_axes_m_s"] == approx(0, abs=1e-12)
    assert result.profile.duration_s == approx(120)


def test_drift_through_crosses_each_arc_slowly(plan):
    profile = plan(kind="drift-through").profile
    edges_s = np.ravel(profile.observations_s)
    arcs_deg = np.degrees(polar(profile, edges_s)[1]).reshape(4, 2)
    assert_allclose(arcs_deg[:3], [[85, 95], [175, 185], [265, 275]])
    assert_allclose(np.diff(arcs_deg), 10)
    assert 355 < arcs_deg[3, 1] < 360
    for start_s, end_s in profile.observations_s:
        rates = profile.sample(0, np.linspace(start_s, end_s, 7)).rate_rad_s[:, 2]
        assert_allclose(np.degrees(rates), 2)
        assert profile.sample(0, start_s - 10).rate_rad_s[0, 2] > 1.01 * rates[0]


def test_drift_through_shares_time_nearly_as_an_optimiser_would(plan):
    """With so much thrust that each change of rate is an impulse, delta-v has a closed form."""
    slope, drift = 0.1 / np.pi, np.radians(2)
    starts, ends = np.radians([0, 95, 185, 275]), np.radians([85, 175, 265, 350])
    start_rates = np.array([0, drift, drift, drift])

    def cruise_m_s(rate, start, end):
        return rate * (end - start) * (0.2 + slope * (start + end) / 2 + 2 * slope)

    def impulse_m_s(change, angle):
        return abs(change) * (0.2 + slope * angle + slope)

    def dv_m_s(legs_s):
        rates = (ends - starts) / legs_s
        ramps = impulse_m_s(rates - start_rates, starts) + impulse_m_s(rates - drift, ends)
        cruises = cruise_m_s(rates, starts, ends) + cruise_m_s(drift, ends, ends + np.radians(10))
        return (ramps + cruises).sum() + impulse_m_s(drift, 2 * np.pi)

    total = {"type": "eq", "fun": lambda legs_s: legs_s.sum() - 100}
    best = minimize(dv_m_s, np.full(4, 25.0), constraints=total, tol=1e-14)
    result = plan(kind="drift-through", max_accel_m_s2=100, for_flight=False)
    assert result.figures["dv_axes_m_s"] == approx(best.fun, rel=0.001)


def test_drift_through_with_time_to_spare_says_that_it_waits(plan):
    result = plan(kind="drift-through", duration_s=300)
    assert "wait at the end" in result.notes[0]
    assert result.profile.duration_s == approx(300)
    assert not result.profile.sample(0, 200).velocity_m_s.any()
