"""The ground link over TCP. The craft listens, and the station connects."""

import socket
import time
from contextlib import suppress

from flight.errors import InputError
from flight.link.opening import cause_of

_READ_BYTES = 16_384
_REOPEN_INTERVAL_S = 0.5
_CONNECT_TIMEOUT_S = 3.0
_ABANDONED_AFTER_S = 2.0  # a live station pings at least twice a second
_REDIAL_AFTER_S = 3.0  # longer than that, so that the craft takes the new call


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
            self._drop(cause_of(error))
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


class TcpServer(_TcpPort):
    """Serves one station at a time. A second is turned away, unless the first has gone quiet."""

    def __init__(self, host: str, number: int) -> None:
        try:
            self._listener = socket.create_server((host, number))
        except (OSError, TypeError, UnicodeError) as error:
            raise InputError(
                f"tcp://{host}:{number}: cannot listen for the ground station: {cause_of(error)}"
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


class TcpClient(_TcpPort):
    def __init__(self, host: str, number: int) -> None:
        super().__init__(host, number)
        try:
            peer = socket.create_connection((host, number), _CONNECT_TIMEOUT_S)
            self._family, self._address = peer.family, peer.getpeername()
        except (OSError, UnicodeError) as error:
            raise InputError(
                f"{self.name}: cannot reach the craft: {cause_of(error)}; "
                "is `spheres onboard` running there?"
            ) from None
        self._adopt(peer)

    def read(self) -> bytes:
        """After an outage TCP may wait minutes to try again, so a quiet connection is replaced."""
        data = super().read()
        if self._quiet_for_s() > (_REDIAL_AFTER_S if self._peer else _REOPEN_INTERVAL_S):
            with suppress(OSError):
                self._adopt(peer := socket.socket(self._family))
                peer.connect_ex(self._address)
        return data
