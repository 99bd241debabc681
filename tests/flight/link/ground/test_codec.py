import struct

from cobs import cobs
from hypothesis import given
from hypothesis import strategies as st
from spacepackets.ccsds import PacketType, SpacePacketHeader

from flight.link.ground.codec import LAYOUTS, Codec
from flight.link.ground.messages import Ack, Action, Order, Ping
from flight.link.packets import Packet, encode_frame


@st.composite
def messages(draw):
    kind = draw(st.sampled_from(list(LAYOUTS)))
    _, fields, has_tail = LAYOUTS[kind]
    # Bytes under 0x7F cannot make a NaN, which would not equal itself.
    raw = bytes(draw(st.lists(st.integers(0, 0x7E), min_size=fields.size, max_size=fields.size)))
    return kind(*fields.unpack(raw), *([draw(st.binary(max_size=224))] if has_tail else []))


@given(st.lists(messages(), max_size=4), st.integers(1, 40), st.binary(max_size=30))
def test_messages_survive_noise_before_them_and_any_split(sent, step, noise):
    ground, craft = Codec(on_ground=True), Codec(on_ground=False)
    stream = noise + b"".join(map(ground.encode, sent))
    heard = [m for i in range(0, len(stream), step) for m in craft.decode(stream[i : i + step])]
    assert [(type(m), m) for m in heard] == [(type(m), m) for m in sent]


def test_an_independent_library_reads_an_order():
    raw = cobs.decode(Codec(on_ground=True).encode(Order(7, Action.ABORT)).strip(b"\0"))
    header = SpacePacketHeader.unpack(raw)
    assert (header.apid, header.packet_type, header.packet_len) == (0x202, PacketType.TC, len(raw))
    assert struct.unpack_from(">BIB", raw, 6) == (1, 7, 6)


def test_echoes_other_versions_and_wrong_sizes_are_counted_and_not_delivered():
    ground = Codec(on_ground=True)
    stream = [
        ground.encode(Ping(1, 2, 3, 4)),
        encode_frame(Packet(0x203, bytes(4), version=2)),
        encode_frame(Packet(0x203, bytes(3))),
        encode_frame(Packet(0x201, bytes(200))),
        encode_frame(Packet(0x7FF, b"")),
    ]
    assert ground.decode(b"".join(stream)) == []
    assert (ground.discarded, ground.foreign_version) == (5, 2)


def test_gaps_in_the_count_are_losses_even_where_it_wraps():
    ground = Codec(on_ground=True)
    for count in (16381, 16382, 16382, 1, 2):
        assert ground.decode(encode_frame(Packet(0x203, bytes(4), sequence=count))) == [Ack(0, b"")]
    assert ground.missed == 2
