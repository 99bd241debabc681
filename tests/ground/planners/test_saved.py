import pytest

import ground
from tests.flying import scenario


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    file = tmp_path_factory.mktemp("saved") / "profile.json"
    ground.write_profile(ground.plan("spiral").profile, file)
    return {"plan": {"kind": "profile", "file": file}}


def test_a_saved_profile_flies_as_its_plan_did(saved):
    assert ground.simulate(scenario().changed(saved)) == ground.simulate("spiral")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"vehicle.mass_kg": 9}, "of the vehicle's thrust"),
        ({"arena.half_size_m": [0.3, 0.8, 0.6]}, "leaves the test volume"),
        ({"plan.file": "absent.json"}, "absent.json: cannot read"),
    ],
)
def test_it_is_checked_against_the_scenario_that_names_it(saved, change, cause):
    with pytest.raises(ground.InputError, match=rf"plan\.file: .*{cause}"):
        ground.simulate(scenario().changed(saved | change))
