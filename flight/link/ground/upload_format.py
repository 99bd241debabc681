"""One craft's part of a profile, as the bytes that are uploaded.

upload = version, craft, craft count, segment count, duration, zlib(segments)
"""

import hashlib
import struct
import zlib
from dataclasses import dataclass

import numpy as np

from flight.compiled.records import Rows
from flight.errors import InputError
from flight.guidance.segments import Segment
from flight.limits import MAX_CRAFT, MAX_SEGMENTS

FORMAT_VERSION = 1

_HEADER = struct.Struct(">BBBHd")
# Spelt out, so that a change to Segment cannot silently change the format.
_WIRE_SEGMENT = np.dtype(
    [
        ("start_s", ">f8"),
        ("duration_s", ">f8"),
        ("kind", ">i8"),
        ("path", ">f8", (3, 6)),
        ("centre_m", ">f8", 3),
        ("quaternion", ">f8", 4),
        ("turn_axis", ">f8", 3),
        ("turn_rad", ">f8", 6),
    ]
)
MAX_UPLOAD_BYTES = MAX_SEGMENTS * _WIRE_SEGMENT.itemsize + 1024  # even if nothing compresses


@dataclass(frozen=True, eq=False)
class Upload:
    craft: int
    track: Rows  # of Segment
    craft_count: int
    duration_s: float  # of the whole formation's profile


def pack_upload(upload: Upload) -> bytes:
    _require_sizes(upload.craft_count, len(upload.track))
    header = _HEADER.pack(
        FORMAT_VERSION, upload.craft, upload.craft_count, len(upload.track), upload.duration_s
    )
    return header + zlib.compress(np.asarray(upload.track).astype(_WIRE_SEGMENT).tobytes())


def unpack_upload(data: bytes) -> Upload:
    if len(data) < _HEADER.size:
        raise InputError("the upload is too short to be a profile")
    version, craft, craft_count, segments, duration_s = _HEADER.unpack_from(data)
    if version != FORMAT_VERSION:
        raise InputError(f"the upload has format {version}; this craft reads {FORMAT_VERSION}")
    _require_sizes(craft_count, segments)
    size = segments * _WIRE_SEGMENT.itemsize
    inflater = zlib.decompressobj()
    try:
        raw = inflater.decompress(data[_HEADER.size :], size + 1)
    except zlib.error:
        raw = b""
    if len(raw) != size or not inflater.eof or inflater.unused_data:
        raise InputError(f"the upload does not hold the {segments} segments that it declares")
    track = Segment.rows(segments)
    track[:] = np.frombuffer(raw, _WIRE_SEGMENT)
    return Upload(craft, track, craft_count, duration_s)


def digest_of(data: bytes) -> int:
    return int.from_bytes(hashlib.sha256(data).digest()[:8])


def _require_sizes(craft_count: int, segments: int) -> None:
    if not 1 <= craft_count <= MAX_CRAFT:
        raise InputError(f"the profile is for {craft_count} craft; the limit is 1 to {MAX_CRAFT}")
    if not 1 <= segments <= MAX_SEGMENTS:
        raise InputError(f"the track has {segments} segments; the limit is 1 to {MAX_SEGMENTS}")
