"""The C core, under sanitizers, must answer any bytes exactly as the Python board does."""

import random
import subprocess
import zlib

from cobs import cobs
from hypothesis import given
from hypothesis import strategies as st

from flight.link.board.messages import Disarm, Hello, Identity, Status, from_packet, to_packet
from flight.link.packets import Deframer, Packet, encode_frame
from sim.board.emulated import EmulatedBoard
from tests.flight.firmware.bench import VALVES, Bench, PythonBoard, frame


def answers(sent):
    deframer = Deframer()
    packets = [(packet.sequence, from_packet(packet)) for packet in deframer.feed(sent)]
    assert deframer.discarded == 0
    return [(n, m._replace(name=b"") if isinstance(m, Identity) else m) for n, m in packets]


def agreed_answers(program, stream):
    ran = subprocess.run([program], input=stream, capture_output=True, timeout=120)
    assert (ran.returncode, ran.stderr) == (0, b"")
    expected = answers(EmulatedBoard(VALVES, stepped=True).exchange(stream))
    assert answers(ran.stdout) == expected
    return [message for _, message in expected]


def with_crc(body):
    return b"\0" + cobs.encode(body + zlib.crc32(body).to_bytes(4, "big")) + b"\0"


packets = st.builds(
    Packet,
    st.integers(0xFF, 0x115),
    st.binary(max_size=240),
    st.booleans(),
    st.just(0),
    st.integers(1, 2),
)
pieces = st.one_of(
    st.binary(max_size=600),
    st.integers(245, 260).map(lambda size: b"\x01" * size + b"\0"),
    st.binary(max_size=260).map(with_crc),
    packets.map(encode_frame),
)


@given(st.lists(pieces, max_size=20))
def test_any_bytes_open_nothing(firmware, stream):
    *_, status = agreed_answers(firmware("desktop"), b"".join(stream) + frame(Hello(0xABCDEF01)))
    assert (status.edge_count, status.open_mask) == (0, 0)


class Recorder(PythonBoard):
    stream = b""

    def write(self, data):
        self.stream += data
        super().write(data)


def hostile_session(seed, steps):
    """A working session in which commands are altered under a good CRC, repeated and spoilt."""
    draw, bench, history = random.Random(seed), Bench(Recorder()), []
    bench.run_to(9000)
    for _ in range(steps):
        valves = sorted(draw.sample(range(VALVES), draw.randrange(VALVES + 1)))
        pulses = [(valve, draw.randrange(20), draw.randrange(60)) for valve in valves]
        start_ms = bench.now_ms + draw.uniform(-10, 40)
        fire = bench.firing(start_ms, *pulses, late_ms=5, cut_supply=draw.random() < 0.1)
        arm = bench.arming(watchdog_ms=draw.randrange(300))
        command = draw.choices([fire, arm, Disarm()], [20, 5, 1])[0]
        payload = bytearray(to_packet(command).payload)
        if payload and draw.random() < 0.3:
            payload[draw.randrange(len(payload))] = draw.choice([0, 1, 255, draw.randrange(256)])
        if draw.random() < 0.05:
            payload = (payload + draw.randbytes(240))[: draw.randrange(241)]
        history.append(frame(command, payload=bytes(payload)))
        sent = draw.choice(history[-9:]) if draw.random() < 0.2 else history[-1]
        bench.send(sent[: draw.randrange(len(sent))] if draw.random() < 0.1 else sent)
        bench.run_to(bench.now_ms + draw.randrange(50))
    return bench.board.stream


def test_hostile_sessions_get_the_same_answers(firmware):
    for seed in range(5):
        messages = agreed_answers(firmware("desktop"), hostile_session(seed, 400))
        statuses = [message for message in messages if isinstance(message, Status)]
        assert statuses[-1].edge_count > 500
        assert {status.last_refusal for status in statuses} == set(range(7))
        assert all(s.state == 1 or not (s.open_mask or s.supply_open) for s in statuses)


def test_every_board_gives_the_same_answers_to_one_hostile_session(board):
    stream = hostile_session(99, 80)
    expected = answers(EmulatedBoard(VALVES, stepped=True).exchange(stream))
    board.write(stream)
    sent = b""
    while sent.count(0) < 2 * len(expected):
        sent += board.read()
    assert answers(sent) == expected
