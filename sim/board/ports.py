"""Where an emulated board can be plugged in: a pseudo-terminal, TCP or a real serial port."""

import os
import re
import socket
import tty
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from flight.errors import InputError
from flight.link.board.port import DEFAULT_BAUD, ByteStream, SerialPort
from flight.link.opening import cause_of

_READ_BYTES = 16_384
_MAX_UNSENT_BYTES = 1 << 18  # a second of the fastest sensors, which lockstep sends at once


def open_device_port(address: str, baud: int = DEFAULT_BAUD) -> ByteStream:
    if address == "pty":
        return PseudoTerminal()
    if not address.startswith("socket:"):
        return SerialPort(address, baud)
    match = re.fullmatch(r"socket://([\w.-]*):([0-9]{1,5})", address)
    if not match or int(match[2]) > 0xFFFF:
        raise InputError(f"{address}: a TCP address is socket://HOST:PORT, with a port up to 65535")
    return TcpListener(match[1] or "127.0.0.1", int(match[2]))


@contextmanager
def linked_as(terminal: str, path: Path) -> Iterator[None]:
    """Gives a pseudo-terminal a second name for a while. Nothing else is ever replaced."""
    try:
        if _was_left_by_a_killed_device(path, Path(terminal)):
            path.unlink()
        path.symlink_to(terminal)
    except OSError as error:
        raise InputError(f"{path}: cannot make this link: {error.strerror}") from None
    try:
        yield
    finally:
        path.unlink(missing_ok=True)


def _was_left_by_a_killed_device(path: Path, terminal: Path) -> bool:
    """It leads to a terminal that is gone, or to the one that has just become ours."""
    if not path.is_symlink():
        return False
    target = path.readlink()
    return target == terminal or (target.parent == terminal.parent and not target.exists())


class PseudoTerminal:
    """`name` is the path that a flight process opens."""

    def __init__(self) -> None:
        # The far end is held open too, so that ours never sees a hang-up between two hosts.
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.name = os.ttyname(self._far)
        self.descriptor: int | None = self._near
        self._unsent = b""

    def read(self) -> bytes:
        with suppress(BlockingIOError):
            return os.read(self._near, _READ_BYTES) if self.descriptor is not None else b""
        return b""

    def write(self, data: bytes) -> None:
        self._unsent = (self._unsent + data)[-_MAX_UNSENT_BYTES:]
        with suppress(BlockingIOError):
            if self._unsent and self.descriptor is not None:
                self._unsent = self._unsent[os.write(self._near, self._unsent) :]

    def close(self) -> None:
        if self.descriptor is not None:
            self.descriptor = None
            os.close(self._near)
            os.close(self._far)


class TcpListener:
    """Serves one host at a time; another waits until that one leaves."""

    def __init__(self, host: str, number: int) -> None:
        try:
            self._listener = socket.create_server((host, number))
        except (OSError, TypeError, UnicodeError) as error:
            cause = cause_of(error)
            raise InputError(f"socket://{host}:{number}: cannot listen there: {cause}") from None
        self._listener.setblocking(False)
        self._host: socket.socket | None = None
        self.name = f"socket://{host}:{self._listener.getsockname()[1]}"
        self.descriptor: int | None = self._listener.fileno()

    def read(self) -> bytes:
        try:
            if self._host is None:
                self._host, _ = self._listener.accept()
                self._host.setblocking(False)
                self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.descriptor = self._host.fileno()
            if data := self._host.recv(_READ_BYTES):
                return data
        except BlockingIOError:
            return b""
        except OSError:
            pass
        self._hang_up()
        return b""

    def write(self, data: bytes) -> None:
        if data and self._host:
            with suppress(OSError):
                self._host.send(data)

    def close(self) -> None:
        self._hang_up()
        self._listener.close()

    def _hang_up(self) -> None:
        if self._host:
            self._host.close()
        self._host, self.descriptor = None, self._listener.fileno()
