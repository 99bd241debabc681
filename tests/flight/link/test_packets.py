import zlib

import pytest
from cobs import cobs
from hypothesis import given
from hypothesis import strategies as st
from spacepackets.ccsds.spacepacket import PacketType, SequenceFlags, SpacePacketHeader

from flight.link.packets import MAX_PAYLOAD_BYTES, Deframer, Packet, encode_frame

packets = st.builds(
    Packet,
    apid=st.integers(0, 0x7FF),
    payload=st.binary(max_size=MAX_PAYLOAD_BYTES) | st.just(b"\x01" * MAX_PAYLOAD_BYTES),
    is_command=st.booleans(),
    sequence=st.integers(0, 0x3FFF),
    version=st.integers(0, 255),
)


def framed(header, data):
    body = bytes(header.pack()) + data
    return cobs.encode(body + zlib.crc32(body).to_bytes(4, "big")) + b"\0"


@given(packets)
def test_an_independent_library_reads_our_packets(packet):
    raw = cobs.decode(encode_frame(packet).strip(b"\0"))
    header = SpacePacketHeader.unpack(raw)
    assert (header.apid, header.seq_count) == (packet.apid, packet.sequence)
    assert header.packet_type == (PacketType.TC if packet.is_command else PacketType.TM)
    assert (header.ccsds_version, header.seq_flags) == (0, SequenceFlags.UNSEGMENTED)
    assert header.packet_len == len(raw)
    assert raw[header.header_len + 1 : -4] == packet.payload


def test_we_read_an_independent_librarys_packets():
    header = SpacePacketHeader(PacketType.TC, apid=0x123, seq_count=77, data_len=6)
    assert Deframer().feed(framed(header, b"\x01hi")) == [Packet(0x123, b"hi", True, 77)]


@pytest.mark.parametrize(
    "wrong",
    [
        {"data_len": 7},
        {"ccsds_version": 1},
        {"sec_header_flag": True},
        {"seq_flags": SequenceFlags.FIRST_SEGMENT},
    ],
)
def test_a_header_that_we_would_not_send_is_discarded(wrong):
    header = SpacePacketHeader(PacketType.TC, 0x123, 77, **{"data_len": 6, **wrong})
    deframer = Deframer()
    assert (deframer.feed(framed(header, b"\x01hi")), deframer.discarded) == ([], 1)


@given(st.lists(st.tuples(st.binary(max_size=300), packets), max_size=5), st.integers(1, 400))
def test_packets_survive_any_slicing_and_any_noise_between_them(sent, slice_bytes):
    stream = b"".join(noise + encode_frame(packet) for noise, packet in sent)
    deframer, received = Deframer(), []
    for at in range(0, len(stream), slice_bytes):
        received += deframer.feed(stream[at : at + slice_bytes])
    assert received == [packet for _, packet in sent]


@given(packets, st.data())
def test_a_spoilt_frame_is_counted_and_never_delivered(packet, data):
    spoilt = bytearray(encode_frame(packet))
    spoilt[data.draw(st.integers(1, len(spoilt) - 2))] ^= data.draw(st.integers(1, 255))
    deframer = Deframer()
    assert deframer.feed(bytes(spoilt)) == []
    assert deframer.discarded >= 1


def test_a_frame_with_a_long_tail_is_not_cut_down_to_a_valid_one():
    deframer = Deframer()
    longest = encode_frame(Packet(1, b"\x01" * MAX_PAYLOAD_BYTES))
    assert deframer.feed(longest[:-1] + b"x" * 10_000) + deframer.feed(b"\0") == []


def test_too_long_a_payload_is_refused():
    with pytest.raises(ValueError, match="241 bytes"):
        encode_frame(Packet(1, bytes(241)))
