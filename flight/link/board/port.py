"""A serial device or pyserial URL that never blocks, and never raises once it is open."""

import errno
import io
import os
import select
import socket
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Protocol

import serial

from flight.errors import InputError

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
        try:
            self._serial = serial.serial_for_url(
                address, baud, timeout=0, write_timeout=0, exclusive=True
            )
        except (OSError, ValueError, OverflowError, NotImplementedError) as error:
            raise InputError(f"{address}: cannot open the port: {_why(error)}") from None
        with suppress(io.UnsupportedOperation):
            self.descriptor = self._serial.fileno()
        if address.startswith("socket://"):  # or a command would wait for the last one's ACK
            with socket.socket(fileno=os.dup(self._serial.fileno())) as same:
                same.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def read(self) -> bytes:
        try:
            return bytes(self._serial.read(_READ_BYTES))
        except OSError:
            self.close()
            return b""

    def write(self, data: bytes) -> None:
        """What does not fit is lost: queued, it could only arrive stale."""
        if data and (self.descriptor is None or select.select([], [self.descriptor], [], 0)[1]):
            with suppress(OSError):
                self._serial.write(data)

    def close(self) -> None:
        self.descriptor = None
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


def _why(error: Exception) -> str:
    number = getattr(error, "errno", None) or getattr(error.__context__, "errno", None)
    hints = {
        errno.ENOENT: "it does not exist; `python -m serial.tools.list_ports` shows those that do",
        errno.EACCES: "permission denied; on Linux, join the group that owns it (often dialout)",
        errno.EAGAIN: "another program is using it",
        errno.EBUSY: "another program is using it",
        errno.ECONNREFUSED: "nothing is listening there",
    }
    return hints.get(number or 0, str(error))
