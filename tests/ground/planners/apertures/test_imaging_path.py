"""Expected values are from Kong 2002, or from a recomputation that shares no code with this."""

import numpy as np
import pytest

from ground.planners.apertures.budget import Budget
from ground.planners.apertures.cornwell import cornwell_array
from ground.planners.apertures.imaging_path import Parameters, plan
from ground.planners.apertures.multistart import Search
from ground.planners.apertures.teardrop import best_teardrop

UNIT = {"duration_s": 1.0, "wavelength_m": 1.0, "image_weight": 1.0}


def figures(**keys):
    return plan(Parameters(**UNIT | keys), None).figures


@pytest.mark.parametrize(
    ("craft", "snapshots", "cost", "rest"),
    [
        (2, 3, 88.311, (6.396, 11.24, 0.3685)),
        (2, 7, 307.622, (11.64, 25.55, 0.6902)),
        (2, 11, 602.792, (15.89, 41.50, 0.9637)),
        (4, 11, 5272.3, (41.26, 192.2, 3.044)),
    ],
)
def test_recomputed_paths(craft, snapshots, cost, rest):
    found = figures(craft=craft, snapshots=snapshots)
    assert found["cost"] == found["unit_cost"] == pytest.approx(cost, rel=1e-4)
    keys = "dv_m_s", "path_peak_accel_m_s2", "reach_m"
    assert [found[key] for key in keys] == pytest.approx(rest, rel=5e-3)


def test_the_teardrop_of_seven_snapshots():
    half = [(0.114, 0.089), (0.353, 0.182), (0.587, 0.154), (0.690, 0)]
    first_m, second_m = np.swapaxes(figures()["snapshots_m"], 0, 1)
    assert np.abs(first_m) == pytest.approx(np.array(half + half[-2::-1]), abs=1e-3)
    assert second_m == pytest.approx(-first_m, abs=1e-6)


def test_the_symmetric_path_is_symmetric_and_its_effort_is_the_integral():
    shape = best_teardrop(cornwell_array(4), 11, True, Search())
    assert shape.points[::-1] == pytest.approx(shape.points.conj())
    times = np.linspace(0, 1, 12001)
    accels = np.diff(shape.path(times), 2) / times[1] ** 2
    assert np.mean(np.abs(accels) ** 2) == pytest.approx(shape.effort, rel=2e-3)
    assert 5272.3 < shape.metric + shape.effort <= 5379.6


def test_scaling_laws():
    base, slower, keener = figures(), figures(duration_s=16.0), figures(image_weight=16.0)
    assert slower["dv_m_s"] == pytest.approx(base["dv_m_s"] / 2)
    assert slower["peak_power_w"] == pytest.approx(base["peak_power_w"] / 4**5)
    assert keener["energy_j"] == pytest.approx(4 * base["energy_j"])
    assert figures(wavelength_m=4.0)["reach_m"] == pytest.approx(2 * base["reach_m"])
    assert figures(effort_weight=16.0)["cost"] == pytest.approx(4 * base["cost"])
    assert base["peak_power_w"] == pytest.approx((600 * 25.55) ** 2 / (2 * 72e-9 * 0.15), rel=1e-3)


def test_the_published_budget():
    found = Budget().figures(600.0, 0.14, 1.93, 11 * 3600.0)
    assert found == pytest.approx(
        {
            "imaging_share": 0.26,
            "time_per_image_s": 11.4 * 3600,
            "propellant_allowed_kg": 9.1,
            "propellant_needed_kg": 8.57,
            "spare_images": 62.3,
            "shortest_on_power_s": 1.46 * 3600,
            "shortest_on_propellant_s": 8.63 * 3600,
        },
        rel=5e-3,
    )


def test_only_an_overrun_is_noted():
    assert not plan(Parameters(budget={}), None).notes
    (note,) = plan(Parameters(budget={"propellant_kg": 1.0}), None).notes
    assert note.startswith("Over budget: the propellant is")
