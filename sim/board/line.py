"""One direction of a bad serial line."""

import random
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

from sim.faults import FaultSpec

_FIELD_OF_KIND = {"link_loss": "loss", "link_delay": "delay_s", "link_corruption": "corruption"}


@dataclass(frozen=True)
class Impairments:
    loss: float = 0.0  # chance, for each frame
    corruption: float = 0.0  # likewise, that one bit is flipped
    repeat: float = 0.0  # likewise, that an earlier frame comes again after it
    delay_s: float = 0.0
    batch_s: float = 0.0  # bytes are handed on only at multiples of this, as by a USB adapter

    def during(self, faults: Sequence[FaultSpec], t_s: float) -> "Impairments":
        """With those of a scenario's faults on this link that are under way."""
        changes = {
            _FIELD_OF_KIND[fault.kind]: fault.delay_s or fault.fraction or 0.0
            for fault in faults
            if fault.t_s <= t_s < fault.end_s
        }
        return replace(self, **changes) if changes else self


class Line:
    """`impairments` may be replaced at any time; bytes keep their order."""

    def __init__(self, impairments: Impairments, seed: int) -> None:
        self.impairments = impairments
        self._random = random.Random(seed)
        self._partial = b""
        self._recent: deque[bytes] = deque(maxlen=16)
        self._under_way: deque[tuple[int, bytes]] = deque()

    @property
    def busy(self) -> bool:
        return bool(self._under_way)

    def carry(self, data: bytes, now_us: int) -> bytes:
        """Take `data` in at one end, and return what has reached the other by now."""
        bad = self.impairments
        data, self._partial = self._partial + data, b""
        if bad.loss or bad.corruption or bad.repeat:
            *frames, self._partial = data.split(b"\0")
            data = b"".join(self._spoil(frame) for frame in frames if frame)
        if data:
            due_us, batch_us = now_us + round(1e6 * bad.delay_s), round(1e6 * bad.batch_s)
            self._under_way.append((due_us + (-due_us % batch_us if batch_us else 0), data))
        arrived = b""
        while self._under_way and self._under_way[0][0] <= now_us:
            arrived += self._under_way.popleft()[1]
        return arrived

    def _spoil(self, frame: bytes) -> bytes:
        bad, draw = self.impairments, self._random
        self._recent.append(frame)
        if draw.random() < bad.loss:
            return b""
        spoilt = bytearray(frame)
        if draw.random() < bad.corruption:
            spoilt[draw.randrange(len(spoilt))] ^= 1 << draw.randrange(8)
        if draw.random() < bad.repeat:
            spoilt += b"\0" + draw.choice(self._recent)
        return b"\0" + spoilt + b"\0"
