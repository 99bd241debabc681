"""The ground link over a serial device or a pyserial URL."""

import select
import termios
import threading
from contextlib import suppress

import serial

from flight.link.opening import cause_of, open_serial

_READ_BYTES = 4096
_REOPEN_INTERVAL_S = 0.5


class SerialLine:
    def __init__(self, address: str, baud: int) -> None:
        self.name, self.bytes_per_s, self.trouble = address, baud / 10, ""
        self._closed = threading.Event()
        write_timeout_s = None if "://" in address else 0  # most URL handlers do not support one
        self._serial = open_serial(address, baud, write_timeout_s)

    def read(self) -> bytes:
        data = b""
        try:
            # Some URL handlers give one byte a call.
            while not self.trouble and len(data) < _READ_BYTES:
                if not (more := self._serial.read(_READ_BYTES)):
                    break
                data += more
        except OSError as error:
            self._fail(error)
        return data

    def write(self, data: bytes) -> None:
        try:
            if data and not self.trouble and self._has_room():
                self._serial.write(data)
        except serial.SerialTimeoutException:
            pass  # the line is full, which is the same as loss
        except OSError as error:
            self._fail(error)

    def close(self) -> None:
        self._closed.set()
        if not self.trouble:  # otherwise `_reopen` has the port, and closes it
            self.trouble = "it is closed"
            self._release()

    def _has_room(self) -> bool:
        """pyserial would spin on a full device, whatever its timeout."""
        descriptor = getattr(self._serial, "fd", None)
        return descriptor is None or bool(select.select([], [descriptor], [], 0)[1])

    def _fail(self, error: OSError) -> None:
        self.trouble = cause_of(error)
        # Closing and opening can take seconds, which the control loop does not have.
        threading.Thread(target=self._reopen, name="reopen ground link", daemon=True).start()

    def _reopen(self) -> None:
        self._release()
        while not self._closed.wait(_REOPEN_INTERVAL_S):
            with suppress(OSError, termios.error):
                self._serial.open()
                self.trouble = ""
                return

    def _release(self) -> None:
        with suppress(OSError):
            self._serial.close()
