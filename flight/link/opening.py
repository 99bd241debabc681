"""Opens serial ports, and says in the operator's words why a port or a socket failed."""

import errno
import os
import re
from typing import Any

import serial

from flight.errors import InputError

MAX_BAUD = 100_000_000
_URL_ERRORS = (KeyError, TypeError, re.error)  # as pyserial's parsers fail
_HINTS = {
    errno.ENOENT: "it does not exist; `python -m serial.tools.list_ports` shows those that do",
    errno.EACCES: "permission denied; for a device, join the group that owns it (often dialout)",
    errno.EAGAIN: "another program is using it",
    errno.EBUSY: "another program is using it",
    errno.EADDRINUSE: "another program is using it",
    errno.EADDRNOTAVAIL: "this machine has no such address",
    errno.ECONNREFUSED: "nothing is listening there",
    errno.ENOTTY: "it is not a serial device",
}


def open_serial(address: str, baud: int, write_timeout_s: float | None) -> Any:
    """A device or a pyserial URL, for this process alone, whose reads never wait."""
    if not 0 < baud <= MAX_BAUD:
        raise InputError(f"{address}: the baud rate must be 1 to {MAX_BAUD}; got {baud!s:.30}")
    try:
        return serial.serial_for_url(
            address, baud, timeout=0, write_timeout=write_timeout_s, exclusive=True
        )
    except (OSError, ValueError, OverflowError, NotImplementedError, *_URL_ERRORS) as error:
        malformed = isinstance(error, _URL_ERRORS) or isinstance(error.__context__, _URL_ERRORS)
        cause = "the URL is malformed; one is socket://HOST:PORT" if malformed else cause_of(error)
        raise InputError(f"{address}: cannot open the port: {cause}") from None


def cause_of(error: BaseException) -> str:
    for each in (error, error.__context__):  # pyserial wraps some errors without their number
        number = each.args[0] if each and each.args else None
        if isinstance(number, int) and number > 0:
            return _HINTS.get(number) or os.strerror(number).lower()
    return str(getattr(error, "strerror", None) or error)
