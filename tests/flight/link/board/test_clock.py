import random

import pytest

from flight.link.board.clock import ClockEstimate

HOST_US, BOARD_US = 9_000_000_000_000, 123_456_789


def pinged(drift, delay_us, seconds=30):
    """An estimate after ten pings a second, and the true board clock."""

    def board_us(host_us):
        return BOARD_US + round((1 + drift) * (host_us - HOST_US))

    clock = ClockEstimate()
    for sent_us in range(HOST_US, HOST_US + seconds * 1_000_000, 100_000):
        read_us = sent_us + delay_us()
        clock.observe(sent_us, board_us(read_us), read_us + delay_us())
    return clock, board_us


@pytest.mark.parametrize("drift", [0, 50e-6, -200e-6, 0.01])
def test_offset_and_drift_are_found_through_jitter_and_stalls(drift):
    draw = random.Random(1)
    clock, board_us = pinged(
        drift, lambda: 200 + round(draw.expovariate(1 / 500)) + 300_000 * (draw.random() < 0.05)
    )
    later_us = HOST_US + 31_000_000
    assert clock.drift == pytest.approx(drift, abs=10e-6)
    assert clock.to_board_us(later_us) == pytest.approx(board_us(later_us), abs=200)
    assert clock.to_host_us(board_us(later_us)) == pytest.approx(later_us, abs=200)


def test_delays_of_up_to_16_ms_each_way_cost_under_2_ms():
    draw = random.Random(2)
    clock, board_us = pinged(50e-6, lambda: draw.randrange(16_000))
    later_us = HOST_US + 31_000_000
    assert clock.to_board_us(later_us) == pytest.approx(board_us(later_us), abs=2000)


def test_a_jump_of_the_board_clock_is_followed_at_once():
    clock, board_us = pinged(0, lambda: 100)
    now_us = HOST_US + 30_000_000
    clock.observe(now_us - 100, board_us(now_us) - 40_000, now_us + 100)
    assert clock.to_board_us(now_us) == board_us(now_us) - 40_000
