"""The station's clock and its background work. Tests put simulated time in its place."""

import threading
import time
from collections.abc import Callable

from ground.station.errors import StationError

_TICK_S = 0.005


class Pacer:
    def __init__(self) -> None:
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    def now_us(self) -> int:
        return time.monotonic_ns() // 1000

    def start(self, work: Callable[[], None]) -> None:
        """Keep calling `work`, whatever the caller's own thread is doing."""

        def repeat() -> None:
            while not self._stopping.wait(_TICK_S):
                work()

        self._thread = threading.Thread(target=repeat, name="ground link", daemon=True)
        self._thread.start()

    def pause(self) -> None:
        """Let a little time pass."""
        if not (self._thread and self._thread.is_alive()):
            raise StationError("the station is closed, or its link thread has failed")
        time.sleep(2 * _TICK_S)

    def stop(self) -> None:
        self._stopping.set()
        if self._thread:
            self._thread.join()
