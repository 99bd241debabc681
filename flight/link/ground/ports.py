"""Byte streams for the ground link: TCP, a serial device or a pyserial URL.

A port that cannot be opened is an InputError. After that, no call blocks or raises: a broken port
drops what is written and keeps trying to reopen, and the protocol notices the silence.
"""

import errno
import os
import re
import select
import socket
import time
from contextlib import suppress
from typing import Protocol

import serial

from flight.errors import InputError

DEFAULT_BAUD = 57_600
FIRST_TCP_PORT = 17_600

_LOOPBACK = "127.0.0.1"
_TCP_ADDRESS = re.compile(r"(?:tcp://)?(?:([\w.-]*):)?([0-9]+)")
_READ_BYTES = 16_384
_REOPEN_INTERVAL_S = 0.5
_CONNECT_TIMEOUT_S = 3.0
_ABANDONED_AFTER_S = 2.0  # a live station pings at least twice a second


class Port(Protocol):
    """Wrap one to inject loss, delay or corruption."""

    name: str
    bytes_per_s: float  # what the line can carry
    trouble: str  # why it is down; empty if it is not known to be

    def read(self) -> bytes: ...
    def write(self, data: bytes) -> None: ...
    def close(self) -> None: ...


def default_address(craft: int) -> str:
    return f"tcp://{_LOOPBACK}:{FIRST_TCP_PORT + craft}"


def listen(address: str, baud: int = DEFAULT_BAUD) -> Port:
    """The craft's end. With TCP port 0 the system picks one, and `name` says which."""
    tcp = _parse_tcp(address)
    return _TcpServer(*tcp) if tcp else _SerialPort(address, baud)


def connect(address: str, baud: int = DEFAULT_BAUD) -> Port:
    """The ground's end."""
    tcp = _parse_tcp(address)
    return _TcpClient(*tcp) if tcp else _SerialPort(address, baud)


def _parse_tcp(address: str) -> tuple[str, int] | None:
    match = _TCP_ADDRESS.fullmatch(address)
    if match and len(match[2]) <= 5 and int(match[2]) <= 0xFFFF:
        return match[1] or _LOOPBACK, int(match[2])
    if match or address.startswith("tcp:"):
        raise InputError(f"{address}: a TCP address is tcp://HOST:PORT, with a port up to 65535")
    return None


class _SerialPort:
    def __init__(self, address: str, baud: int) -> None:
        self.name, self.bytes_per_s, self.trouble = address, baud / 10, ""
        self._reopen_at_s = 0.0
        try:
            self._serial = serial.serial_for_url(
                address, baud, timeout=0, write_timeout=0, exclusive=True
            )
        except (OSError, ValueError, NotImplementedError) as error:
            raise InputError(f"{address}: cannot open the ground link: {_cause(error)}") from None

    def read(self) -> bytes:
        try:
            if self.trouble and time.monotonic() >= self._reopen_at_s:
                self._serial.open()
                self.trouble = ""
            return b"" if self.trouble else bytes(self._serial.read(_READ_BYTES))
        except OSError as error:
            self._fail(error)
            return b""

    def write(self, data: bytes) -> None:
        try:
            if data and not self.trouble and self._has_room():
                self._serial.write(data)
        except serial.SerialTimeoutException:
            pass  # the line is full, which is the same as loss
        except OSError as error:
            self._fail(error)

    def close(self) -> None:
        with suppress(OSError):
            self._serial.close()

    def _has_room(self) -> bool:
        """pyserial would spin on a full device, whatever its timeout."""
        descriptor = getattr(self._serial, "fd", None)
        return descriptor is None or bool(select.select([], [descriptor], [], 0)[1])

    def _fail(self, error: OSError) -> None:
        self.close()
        self.trouble, self._reopen_at_s = _cause(error), time.monotonic() + _REOPEN_INTERVAL_S


class _TcpPort:
    bytes_per_s = 1e6

    def __init__(self, host: str, number: int) -> None:
        self.name, self.trouble = f"tcp://{host}:{number}", ""
        self._peer: socket.socket | None = None
        self._active_at_s = 0.0

    def read(self) -> bytes:
        if self._peer is None:
            return b""
        try:
            if data := self._peer.recv(_READ_BYTES):
                self._active_at_s, self.trouble = time.monotonic(), ""
                return data
            self._drop("the other end closed the connection")
        except BlockingIOError:
            pass
        except OSError as error:
            self._drop(_cause(error))
        return b""

    def write(self, data: bytes) -> None:
        if data and self._peer is not None:
            with suppress(OSError):  # a full socket is loss; a broken one shows in `read`
                self._peer.send(data)

    def close(self) -> None:
        self._drop("it is closed")

    def _adopt(self, peer: socket.socket) -> None:
        self._drop(self.trouble)
        peer.setblocking(False)
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._peer, self._active_at_s = peer, time.monotonic()

    def _drop(self, trouble: str) -> None:
        if self._peer is not None:
            self._peer.close()
        self._peer, self.trouble = None, trouble

    def _quiet_for_s(self) -> float:
        return time.monotonic() - self._active_at_s


class _TcpServer(_TcpPort):
    """Serves one station at a time. A second is turned away, unless the first has gone quiet."""

    def __init__(self, host: str, number: int) -> None:
        try:
            self._listener = socket.create_server((host, number))
        except (OSError, TypeError, UnicodeError) as error:
            raise InputError(
                f"tcp://{host}:{number}: cannot listen for the ground station: {_cause(error)}"
            ) from None
        self._listener.setblocking(False)
        super().__init__(host, self._listener.getsockname()[1])

    def read(self) -> bytes:
        data = super().read()
        with suppress(OSError):
            caller, _ = self._listener.accept()
            if self._peer is None or self._quiet_for_s() > _ABANDONED_AFTER_S:
                self._adopt(caller)
            else:
                caller.close()
        return data

    def close(self) -> None:
        super().close()
        self._listener.close()


class _TcpClient(_TcpPort):
    def __init__(self, host: str, number: int) -> None:
        super().__init__(host, number)
        try:
            peer = socket.create_connection((host, number), _CONNECT_TIMEOUT_S)
            self._family, self._address = peer.family, peer.getpeername()
        except (OSError, UnicodeError) as error:
            raise InputError(
                f"{self.name}: cannot reach the craft: {_cause(error)}; "
                "is `spheres onboard` running there?"
            ) from None
        self._adopt(peer)

    def read(self) -> bytes:
        if self._peer is None and self._quiet_for_s() > _REOPEN_INTERVAL_S:
            with suppress(OSError):
                self._adopt(peer := socket.socket(self._family))
                peer.connect_ex(self._address)
        return super().read()


def _cause(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number in (errno.EADDRINUSE, errno.EBUSY, errno.EAGAIN):
        return "another program is using it"
    if number and number > 0:
        return os.strerror(number).lower()
    return str(getattr(error, "strerror", None) or error)
