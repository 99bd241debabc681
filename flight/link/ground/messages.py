"""What the ground and a craft say to one another, field by field as it goes on the wire."""

from enum import IntEnum
from typing import NamedTuple

CHUNK_BYTES = 224
UPLOAD_WINDOW = 32  # chunks that one receipt describes


class Offer(NamedTuple):
    """Begins an upload, or asks how far it has come."""

    digest: int  # of the whole upload; also its name
    size_bytes: int


class Chunk(NamedTuple):
    digest: int
    number: int
    data: bytes


class UploadState(IntEnum):
    RECEIVING = 0
    ACCEPTED = 1
    REFUSED = 2


class Receipt(NamedTuple):
    """The answer to an Offer."""

    digest: int
    state: int  # an UploadState
    first_missing: int
    missing: int  # bit i is set if chunk first_missing + i is still wanted
    reason: bytes  # UTF-8, if refused
