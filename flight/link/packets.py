"""CCSDS space packets, checked by a CRC-32 and framed by COBS. Both links use these.

    frame  = 0x00, COBS(packet), 0x00
    packet = primary header (6 bytes), version (1), payload, CRC-32 of all before it (4)

The leading zero ends any noise on the line, so that the noise cannot spoil the frame after it.
"""

import struct
import zlib
from typing import NamedTuple

from cobs import cobs

PROTOCOL_VERSION = 1
MAX_PAYLOAD_BYTES = 240  # keeps a packet within one COBS block, and a board's buffer small

_HEADER = struct.Struct(">HHHB")
_CRC = struct.Struct(">I")
_PRIMARY_HEADER_BYTES = 6
_TELECOMMAND = 0x1000
_UNSEGMENTED = 0xC000
_APID_MASK = 0x07FF
_COUNT_MASK = 0x3FFF
_MAX_FRAME_BYTES = 1 + _HEADER.size + MAX_PAYLOAD_BYTES + _CRC.size


class Packet(NamedTuple):
    apid: int  # says what the payload is
    payload: bytes
    is_command: bool = False  # CCSDS telecommand, as against telemetry
    sequence: int = 0  # modulo 16384
    version: int = PROTOCOL_VERSION


def encode_frame(packet: Packet) -> bytes:
    if len(packet.payload) > MAX_PAYLOAD_BYTES:
        raise ValueError(f"a payload of {len(packet.payload)} bytes does not fit in a packet")
    data_bytes = 1 + len(packet.payload) + _CRC.size
    header = _HEADER.pack(
        packet.apid | (_TELECOMMAND if packet.is_command else 0),
        _UNSEGMENTED | (packet.sequence & _COUNT_MASK),
        data_bytes - 1,
        packet.version,
    )
    body = header + packet.payload
    return b"\0" + cobs.encode(body + _CRC.pack(zlib.crc32(body))) + b"\0"


class Deframer:
    """Takes any slice of a byte stream, returns whole checked packets, and counts the rest."""

    def __init__(self) -> None:
        self.discarded = 0
        self._partial = b""

    def feed(self, data: bytes) -> list[Packet]:
        *frames, partial = (self._partial + data).split(b"\0")
        # Enough of an endless frame is kept for it to be refused as too long.
        self._partial = partial[: _MAX_FRAME_BYTES + 1]
        packets = [_decode(frame) for frame in frames if frame]
        self.discarded += packets.count(None)
        return [packet for packet in packets if packet is not None]


def _decode(frame: bytes) -> Packet | None:
    if not 1 + _HEADER.size + _CRC.size <= len(frame) <= _MAX_FRAME_BYTES:
        return None
    try:
        raw = cobs.decode(frame)
    except cobs.DecodeError:
        return None
    body, crc = raw[: -_CRC.size], raw[-_CRC.size :]
    if crc != _CRC.pack(zlib.crc32(body)):
        return None
    identity, sequence, length, version = _HEADER.unpack_from(body)
    well_formed = (
        identity & ~(_TELECOMMAND | _APID_MASK) == 0
        and sequence & _UNSEGMENTED == _UNSEGMENTED
        and length + 1 == len(raw) - _PRIMARY_HEADER_BYTES
    )
    if not well_formed:
        return None
    payload, is_command = body[_HEADER.size :], bool(identity & _TELECOMMAND)
    return Packet(identity & _APID_MASK, payload, is_command, sequence & _COUNT_MASK, version)
