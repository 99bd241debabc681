"""A port that loses, delays and damages frames, to rehearse a bad link."""

import random
import time
from collections import deque
from collections.abc import Callable

from flight.link.ground.ports import Port


class ImpairedPort:
    """`loss` and `corruption` are chances for each frame, each way. They may change in use."""

    def __init__(
        self,
        port: Port,
        loss: float = 0.0,
        delay_s: float = 0.0,
        corruption: float = 0.0,
        seed: int = 0,
        clock_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self.loss, self.delay_s, self.corruption = loss, delay_s, corruption
        self.name, self.bytes_per_s, self.trouble = port.name, port.bytes_per_s, port.trouble
        self._port, self._clock_s = port, clock_s
        self._random = random.Random(seed)
        self._partial = b""
        self._inbound: deque[tuple[float, bytes]] = deque()
        self._outbound: deque[tuple[float, bytes]] = deque()

    def read(self) -> bytes:
        whole, _, self._partial = (self._partial + self._port.read()).rpartition(b"\0")
        self.trouble = self._port.trouble
        return self._pass(whole, self._inbound)

    def write(self, data: bytes) -> None:
        self._port.write(self._pass(data, self._outbound))

    def close(self) -> None:
        self._port.close()

    def _pass(self, frames: bytes, in_transit: deque[tuple[float, bytes]]) -> bytes:
        now_s = self._clock_s()
        for frame in map(bytearray, filter(None, frames.split(b"\0"))):
            if self._random.random() < self.corruption:
                frame[self._random.randrange(len(frame))] ^= 1 << self._random.randrange(8)
            if self._random.random() >= self.loss:
                in_transit.append((now_s + self.delay_s, b"\0" + frame + b"\0"))
        arrived = []
        while in_transit and in_transit[0][0] <= now_s:
            arrived.append(in_transit.popleft()[1])
        return b"".join(arrived)
