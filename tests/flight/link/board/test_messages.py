import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from flight.limits import MAX_SAMPLES
from flight.link.board.host import BoardLink
from flight.link.board.messages import Fire, Pulse, from_packet, to_packet
from flight.link.board.samples import SampleQueue, SampleRow, readings_of, rows_of
from flight.link.packets import Packet, encode_frame
from flight.messages import Sample, SampleKind


def as_records(rows):
    records = Sample.rows(len(rows))
    np.asarray(records)[:] = rows
    return records


def test_a_command_has_the_documented_bytes():
    packet = to_packet(Fire(0xAABBCCDD, 1, 2, 30_000, 80_000, 0, (Pulse(3, 5, 300),)))
    assert (packet.apid, packet.is_command) == (0x104, True)
    assert packet.payload == bytes.fromhex(
        "aabbccdd 0001 00000002 00007530 00013880 00 03 0005 012c"
    )


@given(st.integers(0xFF, 0x115), st.binary(max_size=240), st.booleans())
def test_any_payload_is_read_or_ignored(apid, payload, is_command):
    packet = Packet(apid, payload, is_command)
    if (message := from_packet(packet)) is not None:
        assert len(to_packet(message).payload) == len(payload)
    link = BoardLink()
    link.feed(encode_frame(packet), 0)
    assert (link.status, link.take_samples()) == (None, [])


def test_samples_cross_the_link_bit_for_bit_with_one_packet_for_each_ping():
    assert SampleRow._fields == Sample.dtype.names
    a, b, c, d = np.random.default_rng(0).normal(size=4).tolist()
    sent = as_records(
        [
            SampleRow(0, SampleKind.INERTIAL, 50_000, (a, b, c), (d, -0.0, 1e-42)),
            SampleRow(10, SampleKind.RANGE, beacon=1, receiver=4, range_m=a),
            SampleRow(10, SampleKind.RANGE, beacon=1, receiver=23, range_m=b),
            SampleRow(30, SampleKind.RANGE, beacon=2, receiver=4, range_m=c),
            SampleRow(40, SampleKind.POSE, position_m=(a, b, c), quaternion=(d, c, b, a)),
        ]
    )
    readings = [from_packet(to_packet(reading)) for reading in readings_of(sent, 700)]
    received, queue = Sample.rows(5), SampleQueue()
    queue.add([row for each in readings for row in rows_of(each, each.time_us)], 700)
    assert (len(readings), queue.move_into(received)) == (4, 5)
    assert received.tobytes() == sent.tobytes()


def test_of_more_samples_than_a_cycle_takes_the_newest_wait_for_the_next():
    received, queue = Sample.rows(MAX_SAMPLES), SampleQueue()
    queue.add([SampleRow(t_us, SampleKind.POSE) for t_us in range(3 * MAX_SAMPLES)], 0)
    taken = [(queue.move_into(received), received.t_us[0]) for _ in range(2)]
    assert taken == [(MAX_SAMPLES, 0), (MAX_SAMPLES, 2 * MAX_SAMPLES)]
    assert queue.move_into(received) == 0


def test_readings_that_are_not_finite_are_dropped():
    sent = as_records(
        [
            SampleRow(0, SampleKind.INERTIAL, 50_000, (0, np.nan, 0)),
            SampleRow(1, SampleKind.POSE, position_m=(np.inf, 0, 0)),
            SampleRow(2, SampleKind.RANGE, receiver=1, range_m=np.nan),
            SampleRow(2, SampleKind.RANGE, receiver=2, range_m=1.5),
        ]
    )
    assert [row.receiver for r in readings_of(sent, 0) for row in rows_of(r, 0)] == [2]
