"""docs/board-protocol.md, checked on the Python board, the C core and the STM32F405 image."""

import pytest

from flight.link.board.messages import Disarm, Hello, Identity, Ping, Refusal, State, Status
from tests.flight.firmware.bench import SESSION, VALVES, frame


def test_handshake_gives_the_valve_count_and_leaves_all_shut(bench):
    at_boot, greeted = (m for m in bench.messages if isinstance(m, Identity))
    assert (at_boot.session, greeted.session, greeted.valve_count) == (0, SESSION, VALVES)
    status = bench.fire(0, (0, 0, 50))
    assert (status.state, status.last_refusal) == (State.DISARMED, Refusal.STATE)
    bench.run_to(100)
    assert bench.edges == bench.supply == []


def test_a_host_of_another_version_is_answered_but_not_obeyed(bench):
    status = bench.send(frame(Hello(7), version=2), frame(bench.arming(), version=2))
    assert sum(isinstance(message, Identity) for message in bench.messages) == 3
    assert (status.session, status.state, status.refused) == (SESSION, State.DISARMED, 2)


def test_edges_fall_on_the_commanded_ticks(bench):
    bench.arm()
    bench.fire(30, (0, 0, 1), (3, 5, 20), (11, 10, 190))
    bench.run_to(400)
    assert bench.edges == [(30, 1), (31, 0), (35, 8), (40, 0x808), (55, 0x800), (230, 0)]


def test_a_start_between_ticks_takes_the_next_and_keeps_the_length(bench):
    bench.arm()
    bench.fire(30.2, (0, 0, 10))
    bench.run_to(100)
    assert bench.edges == [(31, 1), (41, 0)]


def test_an_edge_on_every_tick_is_reported(bench):
    bench.arm()
    bench.fire(0, *((valve, valve, 12) for valve in range(VALVES)))
    bench.run_to(100)
    rising = [(ms, 2 ** (ms + 1) - 1) for ms in range(12)]
    assert bench.edges == rising + [(12 + ms, 0xFFF - mask) for ms, mask in rising]


def test_pulses_that_fill_their_periods_leave_no_edge_between_them(bench):
    bench.arm(max_pulse_ms=100)
    for period in range(4):
        bench.fire(100 * period + 30, (2, 0, 100))
        bench.run_to(100 * period + 100)
    bench.run_to(600)
    assert bench.edges == [(30, 4), (430, 0)]


def test_a_command_ends_the_one_before_it(bench):
    bench.arm()
    bench.fire(0, (0, 0, 200))
    bench.run_to(20)
    bench.fire(50, (1, 0, 10))
    bench.run_to(300)
    assert bench.edges == [(0, 1), (50, 2), (60, 0)]


def test_a_late_command_fires_whole_until_it_expires(bench):
    bench.arm()
    bench.run_to(40)
    bench.fire(30, (0, 0, 20), late_ms=10)
    bench.run_to(141)
    assert bench.fire(130, (1, 0, 20), late_ms=10).last_refusal == Refusal.EXPIRED
    bench.run_to(300)
    assert bench.edges == [(40, 1), (60, 0)]


def test_repeated_and_overtaken_commands_do_not_fire(bench):
    bench.arm()
    overtaken, newer = bench.firing(0, (0, 0, 10), late_ms=300), bench.firing(0, (1, 0, 10))
    newer = newer._replace(expiry_us=overtaken.expiry_us)
    bench.send(newer)
    bench.run_to(50)
    status = bench.send(newer, overtaken)
    bench.run_to(200)
    assert (status.refused, status.last_refusal) == (2, Refusal.REPEATED)
    assert bench.edges == [(0, 2), (10, 0)]


def refusable(bench):
    """Commands that each break one rule, with the refusal that they earn."""
    now_ms, good = bench.now_ms, (0, 0, 10)
    return [
        (bench.firing(now_ms, good, (1, 0, 201)), Refusal.LIMIT),
        (bench.firing(now_ms, good, (1, 150, 51)), Refusal.LIMIT),
        (bench.firing(now_ms, good, (1, 0xFFFF, 2)), Refusal.LIMIT),
        (bench.firing(now_ms, good, (VALVES, 0, 10)), Refusal.LIMIT),
        (bench.firing(now_ms, good, good), Refusal.LIMIT),
        (bench.firing(now_ms, good, cut_supply=2), Refusal.LIMIT),
        (bench.firing(now_ms + 1001, good), Refusal.LIMIT),
        (bench.firing(now_ms - 1001, good, late_ms=1002), Refusal.LIMIT),
        (bench.firing(now_ms + 20, good, late_ms=-1), Refusal.LIMIT),
        (bench.firing(now_ms - 1, good), Refusal.EXPIRED),
        (bench.firing(now_ms, good, sequence=0), Refusal.REPEATED),
        (bench.firing(now_ms, good, session=SESSION + 1), Refusal.SESSION),
        (bench.firing(now_ms, good, epoch=bench.status.epoch - 1), Refusal.STATE),
        (frame(bench.firing(now_ms, good), version=2), Refusal.MALFORMED),
        (frame(bench.firing(now_ms, good), payload=bytes(20)), Refusal.MALFORMED),
        (bench.arming(), Refusal.STATE),
    ]


def test_a_command_that_breaks_any_rule_is_refused_whole(bench):
    bench.arm()
    for count, (command, refusal) in enumerate(refusable(bench), 1):
        status = bench.send(command)
        assert (status.refused, status.last_refusal) == (count, refusal), command
    bench.run_to(400)
    assert bench.edges == []


def test_arming_is_refused_beyond_the_boards_own_limits(bench):
    too_late, too_early = bench.clock_us(-1), bench.clock_us(1001)
    for wrong in (
        {"watchdog_ms": 3001},
        {"max_pulse_ms": 1101},
        {"valve_count": VALVES - 1},
        {"expiry_us": too_late},
        {"expiry_us": too_early},
    ):
        assert bench.arm(**wrong).state == State.DISARMED, wrong
    assert bench.arm(watchdog_ms=3000, max_pulse_ms=1100).state == State.ARMED


def test_only_valid_commands_feed_the_watchdog(bench):
    bench.arm(watchdog_ms=100)
    bench.run_to(50)
    bench.fire(60, (5, 0, 200))
    for time_ms in (90, 120, 149):
        bench.run_to(time_ms)
        noise = [command for command, _ in refusable(bench)]
        bench.send(Ping(SESSION, 0), Hello(SESSION), b"noise\0", *noise)
    assert bench.run_to(300).state == State.TRIPPED
    assert bench.edges == [(60, 32), (150, 0)]
    assert bench.supply == [(0, 1), (150, 0)]


def test_the_watchdog_latches_until_a_fresh_arming(bench):
    old_arming = bench.arming(watchdog_ms=50)
    bench.send(old_arming)
    queued = bench.firing(70, (0, 0, 10))
    bench.send(queued)
    bench.run_to(60)
    old_firing = queued._replace(sequence=9)
    assert bench.send(old_arming, old_firing, bench.firing(60, (1, 0, 9))).state == State.TRIPPED
    bench.arm()
    bench.send(old_firing)
    bench.run_to(100)
    assert bench.edges == []
    bench.fire(100, (2, 0, 10))
    bench.run_to(200)
    assert bench.edges == [(100, 4), (110, 0)]


@pytest.mark.parametrize("stop", [Disarm(), frame(Disarm(), version=9), Hello(SESSION + 1)])
def test_disarming_or_a_new_host_shuts_everything_at_once(bench, stop):
    bench.arm()
    bench.fire(0, (0, 0, 200))
    bench.run_to(20)
    bench.fire(50, (1, 0, 100))
    bench.session = getattr(stop, "session", SESSION)
    assert bench.send(stop).state == State.DISARMED
    bench.run_to(300)
    assert bench.edges == bench.supply == [(0, 1), (20, 0)]


def test_an_arming_overtaken_by_a_disarming_is_void(bench):
    assert bench.send(Disarm(), bench.arming()).state == State.DISARMED


def test_the_supply_is_cut_from_the_start_of_the_command(bench):
    bench.arm()
    bench.fire(30, cut_supply=1)
    bench.run_to(100)
    assert bench.supply == [(0, 1), (30, 0)]


def test_the_clock_may_wrap_inside_a_pulse(bench):
    bench.run_to(9950)
    bench.arm()
    bench.fire(9980, (0, 0, 50), (1, 25, 10))
    assert bench.run_to(10_100).time_us == 100_000
    assert bench.edges == [(9980, 1), (10_005, 3), (10_015, 1), (10_030, 0)]


def test_a_status_comes_unasked_every_20_ms(bench):
    bench.messages.clear()
    bench.run_to(100)
    times_us = [message.time_us for message in bench.messages if isinstance(message, Status)]
    assert times_us == [bench.clock_us(ms) for ms in (20, 40, 60, 80, 100)]


def test_a_frame_may_be_split_at_any_byte_or_follow_noise(bench):
    bench.arm()
    size = len(frame(bench.firing(0, (0, 0, 1))))
    for cut in range(size):
        whole = frame(bench.firing(2 * cut, (0, 0, 1)))
        bench.send(b"boot v1.2\r\n" * cut + whole[:cut], whole[cut:])
        bench.run_to(2 * cut + 2)
    assert bench.edges == [(ms, 1 - ms % 2) for ms in range(2 * size)]


def test_no_flipped_bit_or_lost_byte_fires(bench):
    bench.arm()
    whole = frame(bench.firing(10, (0, 0, 10)))
    for at in range(1, len(whole) - 1):
        flipped = (whole[:at] + bytes([whole[at] ^ 1 << bit]) + whole[at + 1 :] for bit in range(8))
        status = bench.send(b"".join(flipped), whole[:at] + whole[at + 1 :])
    bench.run_to(100)
    assert (bench.edges, status.sequence) == ([], 0)
    assert status.discarded >= 9 * (len(whole) - 2)
