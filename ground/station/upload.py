"""The ground's end of an upload: offer, send what the craft says it lacks, and offer again."""

from collections import deque

from flight.config.settings import FlightConfig
from flight.errors import InputError
from flight.guidance.profile import Profile
from flight.link.ground.codec import Codec, Message
from flight.link.ground.messages import (
    CHUNK_BYTES,
    UPLOAD_WINDOW,
    Chunk,
    Offer,
    Receipt,
    UploadState,
)
from flight.link.ground.upload_format import Upload, digest_of, pack_upload
from flight.link.ground.upload_receiver import UploadReceiver

_OFFER_RETRY_US = 200_000
_SHARE_OF_LINE = 0.6  # the rest is for framing, heartbeats and orders


class Uploader:
    """One craft's part of a profile, on its way. The craft keeps the progress, so it resumes."""

    def __init__(self, profile: Profile, craft: int) -> None:
        if not 0 <= craft < profile.craft:
            raise InputError(f"there is no craft {craft} in a profile for {profile.craft}")
        if not all(len(track) for track in profile.tracks):
            raise InputError("the profile has a track with no segments")
        self._craft = craft
        self._data = pack_upload(
            Upload(craft, profile.tracks[craft], profile.craft, profile.duration_s)
        )
        self.offer = Offer(digest_of(self._data), len(self._data))
        self.accepted = False

    def wanted(self, receipt: Receipt) -> list[Chunk]:
        """The chunks to send before the next offer. A refusal is raised as an InputError."""
        if receipt.digest != self.offer.digest:
            return []
        if receipt.state == UploadState.REFUSED:
            reason = receipt.reason.decode(errors="replace")
            raise InputError(f"craft {self._craft} refused the profile: {reason}")
        self.accepted = receipt.state == UploadState.ACCEPTED
        numbers = [
            receipt.first_missing + i for i in range(UPLOAD_WINDOW) if receipt.missing >> i & 1
        ]
        return [
            Chunk(self.offer.digest, n, self._data[n * CHUNK_BYTES : (n + 1) * CHUNK_BYTES])
            for n in numbers
            if n * CHUNK_BYTES < len(self._data)
        ]


class PacedUpload:
    """An Uploader on a real line: slowly enough that an order never waits behind its chunks."""

    def __init__(self, uploader: Uploader, line_bytes_per_s: float, now_us: int) -> None:
        self.uploader = uploader
        self.refusal: InputError | None = None
        self.fraction = 0.0
        self.progressed_us = self._due_us = now_us
        self._chunk_us = round(1e6 * CHUNK_BYTES / (_SHARE_OF_LINE * line_bytes_per_s))
        self._queue: deque[Chunk] = deque()
        self._last_receipt: Receipt | None = None

    def take(self, receipt: Receipt, now_us: int) -> None:
        if self._queue or self.uploader.accepted or receipt.digest != self.uploader.offer.digest:
            return  # it answers an offer that was repeated, or someone else's
        try:
            self._queue.extend(self.uploader.wanted(receipt))
        except InputError as refusal:
            self.refusal = refusal
        if receipt != self._last_receipt:
            self._last_receipt, self.progressed_us = receipt, now_us
        done = receipt.first_missing * CHUNK_BYTES / self.uploader.offer.size_bytes
        self.fraction = 1.0 if self.uploader.accepted else done
        self._due_us = now_us

    def due(self, now_us: int) -> list[Message]:
        messages: list[Message] = []
        while self._queue and now_us >= self._due_us:
            messages.append(self._queue.popleft())
            self._due_us += self._chunk_us
            self.progressed_us += self._chunk_us  # our own pacing is not the craft's silence
        if not self._queue and now_us >= self._due_us:
            messages.append(self.uploader.offer)
            self._due_us = now_us + _OFFER_RETRY_US
        return messages


def upload_in_process(profile: Profile, config: FlightConfig, craft: int) -> Upload:
    """What `craft` accepts after the real upload, packets and checks included, with no port."""
    uploader, receiver = Uploader(profile, craft), UploadReceiver(config, craft)
    ground, onboard = Codec(on_ground=True), Codec(on_ground=False)
    chunks: list[Chunk] = []
    while not uploader.accepted:
        uplink = b"".join(ground.encode(message) for message in [*chunks, uploader.offer])
        *delivered, offer = onboard.decode(uplink)
        for chunk in delivered:
            receiver.take(chunk)
        [receipt] = ground.decode(onboard.encode(receiver.answer(offer)))
        chunks = uploader.wanted(receipt)
    assert receiver.accepted is not None
    return receiver.accepted
