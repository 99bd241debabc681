"""The retrying of real-time tests, tried on a small suite with a scripted machine."""

from contextlib import nullcontext

import pytest

from tests import stalls

SUITE = """
import pytest
attempts = []

@pytest.mark.real_time
def test_flight(tmp_path):
    attempts.append(tmp_path)
    assert len(set(attempts)) == {passes_on}
"""


@pytest.mark.filterwarnings("ignore:.*met a stall")
@pytest.mark.parametrize(
    ("pauses_s", "passes_on", "passed"),
    [([0.5], 1, 1), ([0.5, 0.5, 0.0], 3, 1), ([0.5, 0.5, 0.5], 4, 0), ([0.5, 0.01], 3, 0)],
    ids=["a pass stands", "two stalls", "stalls without end", "a failure with no stall"],
)
def test_only_a_stall_earns_another_attempt(pytester, monkeypatch, pauses_s, passes_on, passed):
    left_s = list(pauses_s)
    monkeypatch.setattr(stalls, "watching_for_pauses", lambda: nullcontext([left_s.pop(0)]))
    pytester.makepyfile(SUITE.format(passes_on=passes_on))
    pytester.inline_run(plugins=[stalls]).assertoutcome(passed=passed, failed=1 - passed, skipped=0)
    assert not left_s


def test_the_watcher_measures_a_pause():
    with stalls.watching_for_pauses() as pauses_s:
        pass
    assert len(pauses_s) == 1 and pauses_s[0] > 0
