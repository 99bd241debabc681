"""Against Kong 2002, and against a separate recomputation of its cases from the equations."""

import math

import numpy as np
import pytest
from pytest import approx

from ground.planners.clusters import conditions, sizing, trades

RESIZE = {"start": "ellipse", "radius_m": 2500.0}

# Periods; Table 3.1's a, b and c; b recomputed for its target; a and b for the exact target.
TABLE = [
    (0.1, 56.2, 5.05, 35.1, 5.068, 56.23, 5.066),
    (0.2, 7.68, 0.326, 70.7, 0.3263, 7.688, 0.3255),
    (0.3, 2.60, 0.0288, 111.0, 0.02880, 2.596, 0.02922),
    (0.5, 0.857, 0.131, 0, 0.1309, 0.8572, 0.1311),
    (0.7, 0.544, 0.136, 72.1, 0.1360, 0.5440, 0.1360),
    (1, 0.339, 6.19e-3, -0.2, 6.186e-3, 0.3396, 6.069e-3),
    (2, 0.167, 6.47e-4, -0.2, 6.472e-4, 0.1673, 5.859e-4),
    (3, 0.111, 2.27e-4, 0, 2.273e-4, 0.1114, 1.862e-4),
    (5, 0.0668, 7.84e-5, 0.7, 7.835e-5, 0.06675, 5.361e-5),
    (7, 0.0477, 4.49e-5, 1.6, 4.491e-5, 0.04767, 2.723e-5),
    (10, 0.0334, 2.73e-5, 2.9, 2.736e-5, 0.03336, 1.498e-5),
    (20, 0.0166, 1.22e-5, 7.2, 1.221e-5, 0.01668, 6.032e-6),
    (30, 0.0111, 7.95e-6, 11.3, 7.952e-6, 0.01112, 3.840e-6),
    (50, 6.67e-3, 4.69e-6, 19.3, 4.695e-6, 6.672e-3, 2.245e-6),
    (70, 4.77e-3, 3.31e-6, 27.3, 3.321e-6, 4.766e-3, 1.589e-6),
    (100, 3.34e-3, 2.27e-6, 39.3, 2.288e-6, 3.336e-3, 1.103e-6),
]


@pytest.mark.parametrize(("periods", "a", "b", "c_deg", "b_again", "exact_a", "exact_b"), TABLE)
def test_table_3_1(solve, periods, a, b, c_deg, b_again, exact_a, exact_b):
    found = solve(periods=periods, ellipse="published")[0].from_origin()
    assert found[0] == approx(a, rel=0.006)
    assert found[1] == approx(b, rel=0.01) and found[1] == approx(b_again, rel=0.005)
    if periods >= 0.5:
        assert (math.degrees(found[2]) + c_deg + 90) % 180 - 90 == approx(0, abs=0.3)
    found = solve(periods=periods)[0].from_origin()
    assert found[0] == approx(exact_a, rel=0.001) and found[1] == approx(exact_b, rel=0.005)


def test_the_orbit_and_the_cheapest_single_craft(solve):
    problem, transfer, units = solve(craft=1)
    assert math.tau * units.time_s / 60 == approx(96.687, abs=0.001)
    dynamics = problem.steering.dynamics
    assert dynamics.shift == approx(-6.7834e-4, rel=1e-4)
    assert 1 / abs(dynamics.cross_rate - dynamics.plane_rate) == approx(1474, abs=1)
    assert transfer.energies[0] == approx(0.3335, abs=1e-4)


@pytest.mark.parametrize(
    ("keys", "axes_m_s", "norm_m_s", "tolerance"),
    [
        ({"periods": 0.1}, 2.165, 1.415, 0.01),
        ({"periods": 0.2}, 1.168, 0.759, 0.01),
        ({"periods": 1}, 0.466, 0.366, 0.01),
        ({"periods": 2}, 0.451, 0.364, 0.01),
        ({"periods": 5}, 0.448, 0.364, 0.01),
        (RESIZE | {"periods": 0.4}, 6.04, 4.20, 0.005),
        (RESIZE | {"periods": 1}, 4.19, 3.30, 0.005),
        (RESIZE | {"periods": 2}, 4.06, 3.28, 0.005),
    ],
)
def test_delta_v(solve, keys, axes_m_s, norm_m_s, tolerance):
    problem, transfer, units = solve(**keys)
    if "start" not in keys:  # every phase takes the same energy, and these values are for 0
        transfer = problem.transfer(problem.best()._replace(phase_rad=0.0))
    assert transfer.dv_axes.mean() * units.speed_m_s == approx(axes_m_s, rel=tolerance)
    assert transfer.dv_norm.mean() * units.speed_m_s == approx(norm_m_s, rel=tolerance)


@pytest.mark.parametrize(
    ("craft", "energies"), [(3, [4.657, 0.6995, 0.3336]), (4, [4.560, 0.6968, 0.3337])]
)
def test_from_a_line(solve, craft, energies):
    found = [solve(start="line", craft=craft, periods=t)[1].energies.mean() for t in (0.2, 0.5, 1)]
    assert found == approx(energies, rel=0.001)


def test_resizing(solve):
    _, transfers, units = zip(
        *(solve(**RESIZE, periods=t) for t in (0.2, 0.4, 0.5, 1)), strict=True
    )
    powers_kw = [transfer.power.max() * units[0].power_w / 1e3 for transfer in transfers]
    assert powers_kw == approx([3405, 229.5, 109.4, 20.34], rel=0.005)
    assert 1 - powers_kw[1] / powers_kw[0] == approx(0.933, abs=0.002)
    energies_mj = [each.energies.mean() * units[0].energy_j / 1e6 for each in transfers[2:]]
    assert energies_mj == approx([148.5, 58.83], rel=0.001)


@pytest.mark.parametrize(
    ("keys", "power_w", "periods"),
    [
        ({}, 200e3, approx(0.135, abs=0.005)),
        ({}, 200, approx(1.225, abs=0.075)),  # 1.2 to 1.25 by phase, to 0.05
        (RESIZE, 200e3, approx(40.2 / 96.687, rel=0.01)),
        (RESIZE, 200, approx(9.9, rel=0.01)),
        (RESIZE, 0.1, None),
    ],
)
def test_shortest_time(solve, keys, power_w, periods):
    problem, _, units = solve(**keys)
    sweep = trades.sweep_time(problem)
    assert trades.shortest_periods(problem, sweep, power_w / units.power_w) == periods


def test_largest_size(solve):
    problem, _, units = solve(**RESIZE, periods=0.3)
    assert 2500 * trades.largest_radius(problem, 200e3 / units.power_w) == approx(1458, rel=0.01)
    problem, _, units = solve()
    radius_m = 250 * trades.largest_radius(problem, 200 / units.power_w)
    _, transfer, units = solve(radius_m=radius_m)
    assert transfer.power.max() * units.power_w == approx(200)


def test_spacings(solve):
    five = np.exp(1j * solve(craft=5)[0].slots_rad)
    assert conditions.chord_sums(five) == approx(6.155, abs=0.001)
    slots_rad = solve(craft=4, spacing="cornwell")[0].slots_rad
    gaps_deg = np.degrees(np.diff(slots_rad, append=slots_rad[0])) % 360
    assert gaps_deg == approx([112.99, 95.59, 55.83, 95.59], abs=0.05)


def test_sizing_by_hand():
    # Power rises evenly to 100 W in 1000 s, so the mean is 50 W, and the battery gives a triangle.
    times_s = np.linspace(0, 1000, 101)
    assert sizing.size_power_system(times_s, times_s / 10, 1000) == approx((50, 12500))
    assert sizing.size_power_system(times_s, times_s / 10, 5000) == approx((10, 40500))
    # An hour at the thruster's rating, 10.5 mN and 177 W, uses 0.74 mg/s by either reckoning.
    assert sizing.propellant_by_energy_kg(177.4 * 3600, 0.42, 1447) == approx(2.664e-3, rel=1e-3)
    assert sizing.propellant_by_impulse_kg(10.5e-3 * 3600, 1447) == approx(2.664e-3, rel=1e-3)
