"""Byte streams for the ground link: TCP, a serial device or a pyserial URL.

A port that cannot be opened is an InputError. After that, no call blocks or raises: a broken port
drops what is written and keeps trying to reopen, and the protocol notices the silence.
"""

import re
from typing import Protocol

from flight.errors import InputError
from flight.link.ground.ports.serial_line import SerialLine
from flight.link.ground.ports.tcp import TcpClient, TcpServer

DEFAULT_BAUD = 57_600
FIRST_TCP_PORT = 17_600

_LOOPBACK = "127.0.0.1"
_TCP_ADDRESS = re.compile(r"(?:tcp://)?(?:([\w.-]*):)?([0-9]+)")
_BRIDGE = "socket://"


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
    return TcpServer(*tcp) if tcp else _open_line(address, baud)


def connect(address: str, baud: int = DEFAULT_BAUD) -> Port:
    """The ground's end."""
    tcp = _parse_tcp(address)
    return TcpClient(*tcp) if tcp else _open_line(address, baud)


def _open_line(address: str, baud: int) -> Port:
    if baud < 1200:
        raise InputError(f"{address}: the baud rate must be 1200 or more; got {baud}")
    # pyserial's own handler for a serial-to-TCP bridge blocks when the connection is full.
    if address.startswith(_BRIDGE) and (tcp := _parse_tcp(address.removeprefix(_BRIDGE))):
        bridge = TcpClient(*tcp)
        bridge.bytes_per_s = baud / 10
        return bridge
    return SerialLine(address, baud)


def _parse_tcp(address: str) -> tuple[str, int] | None:
    match = _TCP_ADDRESS.fullmatch(address)
    if match and len(match[2]) <= 5 and int(match[2]) <= 0xFFFF:
        return match[1] or _LOOPBACK, int(match[2])
    if match or address.startswith("tcp:"):
        raise InputError(f"{address}: a TCP address is tcp://HOST:PORT, with a port up to 65535")
    return None
