"""A serial device or pyserial URL that never blocks, and never raises once it is open."""

import io
import os
import select
import socket
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Protocol

from flight.link.opening import open_serial

DEFAULT_BAUD = 921_600

_READ_BYTES = 16_384
_POLL_S = 0.001  # for a port that cannot be waited on


class Watchable(Protocol):
    descriptor: int | None  # to wait on


class ByteStream(Watchable, Protocol):
    name: str

    def read(self) -> bytes: ...
    def write(self, data: bytes) -> None: ...
    def close(self) -> None: ...


class SerialPort:
    """A broken port goes silent, and is not reopened: opening a port resets many boards."""

    def __init__(self, address: str, baud: int = DEFAULT_BAUD) -> None:
        self.name = address
        self.descriptor: int | None = None
        self._open = True
        self._serial = open_serial(address, baud, write_timeout_s=0)
        with suppress(io.UnsupportedOperation):
            self.descriptor = self._serial.fileno()
        if address.startswith("socket://"):  # or a command would wait for the last one's ACK
            with socket.socket(fileno=os.dup(self._serial.fileno())) as same:
                same.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def read(self) -> bytes:
        try:
            return bytes(self._serial.read(_READ_BYTES)) if self._open else b""
        except OSError:
            self._open, self.descriptor = False, None
            # Closing can take a good part of a second, which the control loop does not have.
            threading.Thread(target=self._release, name="close port", daemon=True).start()
            return b""

    def write(self, data: bytes) -> None:
        """What does not fit is lost: queued, it could only arrive stale."""
        if data and self._open and self._has_room():
            with suppress(OSError):
                self._serial.write(data)

    def close(self) -> None:
        if self._open:
            self._open, self.descriptor = False, None
            self._release()

    def _has_room(self) -> bool:
        return self.descriptor is None or bool(select.select([], [self.descriptor], [], 0)[1])

    def _release(self) -> None:
        with suppress(OSError):
            self._serial.close()


def wait_for_bytes(streams: Sequence[Watchable], timeout_s: float) -> None:
    """Sleep until one may have something to read."""
    descriptors = [stream.descriptor for stream in streams if stream.descriptor is not None]
    if len(descriptors) < len(streams):
        timeout_s = min(timeout_s, _POLL_S)
    if descriptors:
        select.select(descriptors, [], [], max(timeout_s, 0))
    else:
        time.sleep(max(timeout_s, 0))
