"""Expected values are Kong's, recomputed by a separate program and with his errata corrected."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq, minimize

from ground.planners.emff.parameters import Parameters
from ground.planners.emff.planner import size
from ground.planners.emff.sizing import lightest

STEEL = Parameters().line(demagnetised=False).magnet
BEST = {"objective": "best-efficiency"}


def near(expected, rel=1e-3):
    return pytest.approx(expected, rel=rel, abs=0)


def design(**keys):
    return size(Parameters(**keys))


def assert_table(found, moments, radii_m, ampere_turns, powers_w):
    assert found.moments_a_m2[:3] == near(moments, 0.01)
    assert found.each(STEEL.radius_m)[:3] == near(radii_m, 0.01)
    assert found.each(STEEL.ampere_turns)[:3] == near(ampere_turns, 0.01)
    assert found.each(STEEL.power_w)[:3] == near(powers_w, 0.01)


def test_material_constants():
    assert STEEL.winding.kappa_a_m_kg / 2 == near(89.74)
    assert (STEEL.core.sigma_a_m2_kg, STEEL.core.field_a_m) == near((251.57, 389.9))


@pytest.mark.parametrize(("susceptibility", "radius_m"), [(0, 1.945), (100, 0.1935)])
def test_the_introductions_pair_of_20_000_ampere_turns(susceptibility, radius_m):
    line = Parameters(craft=2, magnet="air").line(False)

    def excess_n(a_m):
        moment = (susceptibility + 1) * 20e3 * math.pi * a_m**2
        return line.coupling * moment**2 / 75**4 - 600 * 37.5 * (math.tau / 28800) ** 2

    assert brentq(excess_n, 0.01, 10) == near(radius_m)


def test_the_wire_of_that_air_coil():
    coil = Parameters(magnet="air", coil_radius_m=1.945).line(False).magnet
    assert coil.wire_kg(20e3 * math.pi * 1.945**2) == near(364.5)


def test_the_best_pair_with_air_coils():
    pair = design(craft=2, magnet="air", **BEST)
    coil, moment = pair.line.magnet, pair.moments_a_m2[0]
    assert (pair.masses_kg[0], pair.rate_rad_s) == near((1800, 1.1416e-4))
    assert (coil.ampere_turns(moment), coil.power_w(moment)) == near((17139, 21970))


def test_the_best_pair_with_cores():
    pair = design(craft=2, **BEST)
    moment = pair.moments_a_m2[0]
    assert (pair.masses_kg[0], moment, pair.rate_rad_s) == near((1805.0, 60.376, 1.5982e-4))
    assert (STEEL.radius_m(moment), STEEL.power_w(moment)) == near((0.1351, 91.19))


@pytest.mark.parametrize("magnet", ["air", "core"])
def test_a_third_craft_gains_efficiency_with_the_same_magnet(magnet):
    pair, trio = (design(craft=craft, magnet=magnet, **BEST) for craft in (2, 3))
    assert trio.efficiency / pair.efficiency == near(2.749)
    assert trio.moments_a_m2[0] == pair.moments_a_m2[0]
    for factor in (0.98, 1.02):
        assert lightest(trio.line, factor * trio.rate_rad_s).efficiency < trio.efficiency


def test_tpf_at_best_efficiency():
    tpf = design(**BEST)
    assert tpf.efficiency == near(1.2738e-7, 5e-4)
    assert (tpf.rate_rad_s, tpf.total_kg) == near((1.2309e-3, 9663.5), 0.005)
    assert tpf.masses_kg[:3] == near([1562.4, 601.6, 5335.4], 0.005)
    assert tpf.loads_n[:2] == near([88.77e-3, 11.39e-3], 0.01)
    radii_m = [0.1253, 0.01474, 0.2137]
    assert_table(tpf, [48.21, 0.0784, 239.2], radii_m, [977, 114.9, 1667], [78.5, 1.085, 228.3])


def test_tpf_at_one_turn_in_eight_hours():
    tpf = design()
    assert (tpf.total_kg, tpf.efficiency) == near((3722.2, 5.861e-8), 2e-4)
    assert tpf.loads_n[:2] == near([1.3768e-3, 0.3573e-3], 0.002)
    pulls_n = [*tpf.pulls_n[0, 1:], tpf.pulls_n[1, 2]]
    assert pulls_n == pytest.approx([9.5e-6, 1.3319e-3, 6e-7, 3.47e-5, 3.662e-4], abs=2e-6)
    radii_m = [0.0704, 0.01058, 0.0943]
    assert_table(tpf, [8.554, 0.0290, 20.52], radii_m, [549, 82.5, 735], [24.8, 0.560, 44.4])


def test_mass_at_other_rates():
    assert design(spin_period_s=7200).total_kg == near(7102.4, 5e-4)
    assert design(spin_period_s=1e8).total_kg == near(2968)


def test_demagnetisation_costs_a_hundred_times_the_ampere_turns():
    assert STEEL.core.demagnetising_factor == near(0.0203, 0.005)  # Osborn's 10:1 spheroid
    ideal, real = (design(craft=2, demagnetisation=on, **BEST) for on in (False, True))
    assert real.line.magnet.core.susceptibility == near(49, 0.01)
    turns = [each.each(each.line.magnet.ampere_turns)[0] for each in (ideal, real)]
    assert turns[1] / turns[0] == near(1 + 5000 * 0.0203, 0.005)


def imbalance(stations_m, moments, masses_kg, coupling, rate_rad_s):
    """Net pull plus centrifugal force on each craft, over an end craft's load."""
    apart_m = stations_m - stations_m[:, None] + np.diag([np.inf] * len(moments))
    pulls_n = coupling * np.outer(moments, moments) * np.sign(apart_m) / apart_m**4
    loads_n = masses_kg * rate_rad_s**2 * stations_m
    return (pulls_n.sum(axis=1) + loads_n) / loads_n[0]


def test_a_general_optimiser_finds_the_chain_layout_and_it_beats_the_published_one():
    chain = design(layout="chain")
    line = chain.line

    def masses_kg(three):
        return line.dry_kg + [STEEL.mass_kg(moment) for moment in three[[0, 1, 2, 1, 0]]]

    def balance(three):
        given = (three[[0, 1, 2, 1, 0]], masses_kg(three), line.coupling, chain.rate_rad_s)
        return imbalance(line.stations_m, *given)[:2]

    found = minimize(
        lambda three: masses_kg(three).sum() / 100,
        [5.0, 5.0, 5.0],
        bounds=[(1e-3, 100)] * 3,
        constraints={"type": "eq", "fun": balance},
    )
    assert chain.total_kg == near(100 * found.fun, 1e-5)
    assert chain.total_kg < 3722.2 - 300


@settings(max_examples=40, deadline=None)
@given(
    craft=st.sampled_from([2, 3, 5]),
    layout=st.sampled_from(["hub", "chain"]),
    magnet=st.sampled_from(["air", "core"]),
    collector_mass_kg=st.floats(0.1, 1e6),
    baseline_m=st.floats(0.5, 1000),
    spin_period_s=st.floats(1, 1e8),
    susceptibility=st.floats(1, 1e6),
)
def test_every_design_balances(**keys):
    line = Parameters(**keys).line(False)
    found = lightest(line, math.tau / keys["spin_period_s"])
    given = (found.moments_a_m2, found.masses_kg, line.coupling, found.rate_rad_s)
    assert imbalance(line.stations_m, *given) == pytest.approx(0, abs=1e-6)
    assert min(found.moments_a_m2) > 0
