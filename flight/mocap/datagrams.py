"""Poses as lines of text, and the addresses that they go to."""

import math
import re
from typing import NamedTuple

from flight.errors import InputError

TAG = "POSE1"  # the digit is the format's version
MAX_DATAGRAM_BYTES = 8192

_LARGEST = 1e30  # a sample holds 32-bit floats


class TrackedPose(NamedTuple):
    """In the tracker's own units, axes, quaternion order and clock."""

    body: str
    position: tuple[float, ...]
    quaternion: tuple[float, ...]
    stamp_s: float | None = None


def encode_pose(pose: TrackedPose) -> bytes:
    stamp = () if pose.stamp_s is None else (pose.stamp_s,)
    numbers = (repr(float(number)) for number in (*pose.position, *pose.quaternion, *stamp))
    return f"{TAG} {pose.body} {' '.join(numbers)}\n".encode()


def decode_poses(datagram: bytes) -> list[TrackedPose]:
    """Raises ValueError, with the cause, unless every line is a pose."""
    if len(datagram) > MAX_DATAGRAM_BYTES:
        raise ValueError(f"it is over {MAX_DATAGRAM_BYTES} bytes")
    lines = datagram.decode("utf-8-sig").rstrip("\0").replace(",", " ").splitlines()
    poses = [_decode_line(words) for line in lines if (words := line.split())]
    if not poses:
        raise ValueError("it is empty")
    return poses


def _decode_line(words: list[str]) -> TrackedPose:
    if words[0] != TAG:
        raise ValueError(f"a line should begin with {TAG}")
    if len(words) not in (9, 10):
        raise ValueError(f"a line should have 9 or 10 fields, and one has {len(words)}")
    numbers = tuple(map(float, words[2:]))
    stamp_s = numbers[7] if len(numbers) == 8 else None
    if any(abs(number) > _LARGEST for number in numbers) or math.isnan(stamp_s or 0.0):
        raise ValueError("a number is out of range")
    return TrackedPose(words[1], numbers[:3], numbers[3:7], stamp_s)


def parse_address(address: str | int) -> tuple[str, int]:
    match = re.fullmatch(r"(?:(?:udp://)?([\w.-]+):)?([0-9]{1,5})", str(address), re.ASCII)
    if not match or int(match[2]) > 0xFFFF:
        raise InputError(
            f"{address!s:.100}: a motion-capture address is PORT or udp://HOST:PORT, with a port "
            "up to 65535"
        )
    return match[1] or "127.0.0.1", int(match[2])
