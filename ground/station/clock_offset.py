"""How far a craft's clock is from the ground's.

The craft reads its clock at some instant of a ping's round trip. Taking the middle is wrong by at
most half the trip, however unequal its two legs, so the quickest recent trip is the one to use.
"""

from collections import deque
from typing import NamedTuple

_RECENT_TRIPS = 24  # a few seconds' worth, in which two crystals drift well under a millisecond


class Trip(NamedTuple):
    round_trip_us: int
    offset_us: int  # the craft's clock less the ground's


class ClockOffset:
    def __init__(self) -> None:
        self._trips: deque[Trip] = deque(maxlen=_RECENT_TRIPS)

    def add(self, sent_us: int, craft_us: int, returned_us: int) -> None:
        self._trips.append(Trip(returned_us - sent_us, craft_us - (sent_us + returned_us) // 2))

    @property
    def best(self) -> Trip:
        return min(self._trips)

    @property
    def latest(self) -> Trip:
        return self._trips[-1]
