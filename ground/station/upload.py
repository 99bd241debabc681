"""The ground's end of an upload: offer, send what the craft says it lacks, and offer again."""

from flight.config.settings import FlightConfig
from flight.errors import InputError
from flight.guidance.profile import Profile
from flight.link.ground.codec import Codec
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
