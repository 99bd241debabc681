"""What only the port does: its pins, and the image that runs on its own clock."""

import re

from flight.link.board.messages import (
    Advance,
    Arm,
    Fire,
    Hello,
    Pulse,
    Refusal,
    State,
    Status,
    elapsed_us,
    from_packet,
    wrapped,
)
from flight.link.packets import Deframer
from tests.flight.firmware.bench import SESSION, VALVES, Bench, ProcessBoard, frame, qemu

PIN_WRITE = r"GPIOC: unimplemented device write \(size 4, offset 0x0*18, value (0x\w+)\)"


def test_the_pins_follow_the_reported_edges(firmware, tmp_path):
    trace = tmp_path / "registers.txt"
    with ProcessBoard(qemu(firmware("stepped"), "stdio", "-d", "unimp", "-D", trace)) as board:
        bench = Bench(board)
        bench.arm(watchdog_ms=30)
        bench.fire(10, (0, 0, 5), (11, 3, 100))
        bench.run_to(50)
    levels = [0]
    for written in re.findall(PIN_WRITE, trace.read_text()):
        cleared, set_high = divmod(int(written, 16), 0x10000)
        if (level := levels[-1] & ~cleared | set_high) != levels[-1]:
            levels.append(level)
    assert levels == [0, 0x1000, 0x1001, 0x1801, 0x1800, 0]


def test_the_free_running_image_times_a_pulse_and_then_trips(firmware):
    deframer, edges = Deframer(), {}

    def wait_for(condition):
        for _ in range(100_000):
            found = None
            for status in map(from_packet, deframer.feed(board.read())):
                if isinstance(status, Status):
                    edges.update(enumerate(status.edges, status.edge_count - len(status.edges)))
                    found = status if condition(status) else found
            if found:
                return found
        raise AssertionError("the board never got there")

    with ProcessBoard(qemu(firmware("stm32f405"))) as board:
        board.write(frame(Hello(SESSION)))
        now = wait_for(lambda status: status.session == SESSION)
        start_us = wrapped(now.time_us + 900_000)
        pulses = Pulse(0, 0, 7), Pulse(1, 3, 1000)
        board.write(
            frame(Advance(SESSION, 1, start_us))
            + frame(Arm(SESSION, now.epoch, start_us, 1000, 1100, VALVES))
            + frame(Fire(SESSION, now.epoch, 1, start_us, start_us, 0, pulses))
        )
        last = wait_for(lambda status: status.state == State.TRIPPED)
    _, first, second, third, shut = edges.values()
    assert (last.refused, last.last_refusal) == (1, Refusal.STATE)
    assert [edge.open_mask for edge in (first, second, third, shut)] == [1, 3, 2, 0]
    assert 0 <= elapsed_us(start_us, first.time_us) < 1000
    assert [elapsed_us(first.time_us, edge.time_us) for edge in (second, third)] == [3000, 7000]
    # The command came between `now` and its own start; the pulse alone would have run on.
    assert elapsed_us(now.time_us, shut.time_us) >= 1_000_000
    assert elapsed_us(start_us, shut.time_us) <= 1_001_000
