"""Why a port or a socket failed, in the operator's words."""

import errno
import os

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


def cause_of(error: BaseException) -> str:
    for each in (error, error.__context__):  # pyserial wraps some errors without their number
        number = each.args[0] if each and each.args else None
        if isinstance(number, int) and number > 0:
            return _HINTS.get(number) or os.strerror(number).lower()
    return str(getattr(error, "strerror", None) or error)
