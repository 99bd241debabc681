"""Random streams for compiled code: Steele, Lea and Flood's SplitMix64.

Each sensor and each craft has its own stream, so one's draws never depend on another's.
"""

import math

import numpy as np

from flight.compiled.kernels import kernel
from flight.compiled.records import Record, UInt64

_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)


class Stream(Record):
    counter: UInt64
    spare_normal: float
    has_spare: bool


def seed_stream(stream: Stream, draws: np.random.Generator) -> None:
    stream.counter = int(draws.integers(2**63))


@kernel
def uniform(stream: Stream) -> float:
    """In [0, 1)."""
    bits = np.uint64(stream.counter) + _GAMMA
    stream.counter = bits  # type: ignore[assignment]
    bits = (bits ^ (bits >> np.uint64(30))) * _MIX_1
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX_2
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@kernel
def normal(stream: Stream) -> float:
    """Marsaglia's polar method, which makes two at a time."""
    stream.has_spare = not stream.has_spare
    if not stream.has_spare:
        return stream.spare_normal
    while True:
        x, y = 2.0 * uniform(stream) - 1.0, 2.0 * uniform(stream) - 1.0
        square = x * x + y * y
        if 0.0 < square < 1.0:
            factor = math.sqrt(-2.0 * math.log(square) / square)
            stream.spare_normal = y * factor
            return x * factor


@kernel
def three_normals(stream: Stream) -> tuple[float, float, float]:
    return normal(stream), normal(stream), normal(stream)
