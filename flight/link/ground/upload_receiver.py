"""The craft's end of an upload. Nothing replaces the accepted profile but another, whole one."""

from flight.config.settings import FlightConfig
from flight.errors import InputError
from flight.guidance.acceptance import require_flyable
from flight.link.ground.messages import (
    CHUNK_BYTES,
    UPLOAD_WINDOW,
    Chunk,
    Offer,
    Receipt,
    UploadState,
)
from flight.link.ground.upload_format import MAX_UPLOAD_BYTES, Upload, digest_of, unpack_upload


class UploadReceiver:
    def __init__(self, config: FlightConfig, craft: int) -> None:
        self.accepted: Upload | None = None
        self.accepted_digest = 0
        self._config, self._craft = config, craft
        self._offer = Offer(0, 0)
        self._chunks: list[bytes | None] = []
        self._refusal = ""

    def answer(self, offer: Offer, locked: bool = False) -> Receipt:
        """Begin or resume the upload, and judge it once it is whole. `locked` forbids a change."""
        if self.accepted is not None and offer.digest == self.accepted_digest:
            return _verdict(offer, "")
        if locked:
            return _verdict(offer, "a profile cannot be changed once the craft is armed")
        if not 0 < offer.size_bytes <= MAX_UPLOAD_BYTES:
            return _verdict(offer, f"an upload must be 1 to {MAX_UPLOAD_BYTES} bytes")
        if offer != self._offer:
            self._offer, self._refusal = offer, ""
            self._chunks = [None] * -(-offer.size_bytes // CHUNK_BYTES)
        if None in self._chunks:
            first = self._chunks.index(None)
            window = self._chunks[first : first + UPLOAD_WINDOW]
            missing = sum(1 << i for i, chunk in enumerate(window) if chunk is None)
            return Receipt(offer.digest, UploadState.RECEIVING, first, missing, b"")
        return _verdict(offer, self._refusal or self._judge())

    def take(self, chunk: Chunk) -> None:
        if chunk.digest == self._offer.digest and chunk.number < len(self._chunks):
            self._chunks[chunk.number] = chunk.data

    def _judge(self) -> str:
        """Accept the whole upload, or return why not."""
        data = b"".join(filter(None, self._chunks))
        if digest_of(data) != self._offer.digest:
            self._offer, self._chunks = Offer(0, 0), []  # so that a second try starts afresh
            return "the upload's checksum is wrong; send it again"
        try:
            upload = unpack_upload(data)
            if upload.craft != self._craft or upload.craft >= upload.craft_count:
                raise InputError(
                    f"this is craft {self._craft}, and the track is for craft {upload.craft} "
                    f"of {upload.craft_count}"
                )
            require_flyable(upload.track, upload.duration_s, self._config)
        except InputError as error:
            self._refusal = str(error)
        else:
            self.accepted, self.accepted_digest = upload, self._offer.digest
        return self._refusal


def _verdict(offer: Offer, refusal: str) -> Receipt:
    state = UploadState.REFUSED if refusal else UploadState.ACCEPTED
    return Receipt(offer.digest, state, 0, 0, refusal.encode())
