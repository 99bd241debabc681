import pytest

import ground
from tests.released import figures, offered, promised


def test_no_promise_is_broken_or_made_by_accident():
    now, before = offered(), {line for line in promised() if not line.startswith("figure ")}
    assert sorted(before - now) == [], "users' programs and files rely on these: put them back"
    assert sorted(now - before) == [], "if these are to last for good, run `make promise`"


@pytest.mark.slow
@pytest.mark.parametrize("name", ground.list_scenarios())
def test_a_plan_still_gives_every_figure(name):
    assert figures(name) == {line for line in promised() if line.startswith(f"figure {name} ")}
