"""Maps a sender's stamps onto our clock, with no synchronisation between the two.

Arrival less stamp is the clocks' offset plus a delay that is never negative, so the quickest of
the recent poses give the offset. What delay they too had is `mocap.latency_s`.
"""

from collections import deque

_POSES_KEPT = 200
_QUICKEST_SHARE = 0.05  # not the very quickest, which one wild stamp would set
_JUMP_US = 1_000_000
_POSES_FOR_A_JUMP = 5  # fewer may be stragglers
_OLDEST_US = 10_000_000


class SenderClock:
    def __init__(self) -> None:
        self._offsets_us: deque[int] = deque(maxlen=_POSES_KEPT)
        self._offset_us = self._strays = 0
        self._newest: tuple[int, int] | None = None  # a stamp, and what it was mapped to

    def undelayed_us(self, stamp_s: float, arrived_us: int) -> int:
        """When this pose would have arrived, had it been among the quickest."""
        stamp_us = round(1e6 * stamp_s)
        if self._newest and stamp_us == self._newest[0]:
            return self._newest[1]  # so that the control step sees it for a duplicate
        self._strays = self._strays + 1 if self._is_stray(stamp_us, arrived_us) else 0
        if self._strays >= _POSES_FOR_A_JUMP:
            self._offsets_us.clear()
            self._newest, self._strays = None, 0
        if not self._strays:
            self._offsets_us.append(arrived_us - stamp_us)
            self._offset_us = sorted(self._offsets_us)[int(_QUICKEST_SHARE * len(self._offsets_us))]
        t_us = min(max(stamp_us + self._offset_us, arrived_us - _OLDEST_US), arrived_us)
        if self._newest is None or (stamp_us > self._newest[0] and not self._strays):
            self._newest = stamp_us, t_us
        return t_us

    def _is_stray(self, stamp_us: int, arrived_us: int) -> bool:
        """No delay explains it. A backlog after a stall is only late, and stays so."""
        if self._newest is None:
            return False
        set_back = stamp_us < self._newest[0] - _JUMP_US
        return set_back or stamp_us + self._offset_us > arrived_us + _JUMP_US
