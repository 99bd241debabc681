"""Why a port failed, in the operator's words."""

import errno
import os


def cause_of(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number in (errno.EADDRINUSE, errno.EBUSY, errno.EAGAIN):
        return "another program is using it"
    if number and number > 0:
        return os.strerror(number).lower()
    return str(getattr(error, "strerror", None) or error)
