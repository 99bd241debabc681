from tests.released import offered, promised


def test_no_promise_is_broken_or_made_by_accident():
    now, before = offered(), promised()
    assert sorted(before - now) == [], "users' programs and files rely on these: put them back"
    assert sorted(now - before) == [], "if these are to last for good, run `make docs`"
