import struct
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flight.errors import InputError
from flight.link.ground.messages import Chunk, Offer, UploadState
from flight.link.ground.upload_format import Upload, digest_of, pack_upload, unpack_upload
from flight.link.ground.upload_receiver import UploadReceiver
from tests.ground.station.rig import dash, spheres_config

GOOD = pack_upload(Upload(0, dash(), 2, 20.0))


def receipt_for(data, digest=None, craft=0):
    receiver = UploadReceiver(spheres_config(), craft)
    offer = Offer(digest or digest_of(data), len(data))
    receiver.answer(offer)
    for number, start in enumerate(range(0, len(data), 224)):
        receiver.take(Chunk(offer.digest, number, data[start : start + 224]))
    receipt = receiver.answer(offer)
    assert (receiver.accepted is not None) == (receipt.state == UploadState.ACCEPTED)
    return receipt


def test_version_1_is_read_as_the_manual_lays_it_out():
    path = [0.1 * i for i in range(18)]
    segment = struct.pack(">ddq34d", 0, 5, 3, *path, 1, 2, 3, 0, 0, 0, 1, 0, 1, 0, *range(6))
    upload = unpack_upload(struct.pack(">BBBHd", 1, 2, 3, 1, 7.5) + zlib.compress(segment))
    [row] = upload.track
    assert (upload.craft, upload.craft_count, upload.duration_s) == (2, 3, 7.5)
    assert (row.duration_s, row.kind, row.path.ravel().tolist()) == (5, 3, path)
    assert [*row.centre_m, *row.quaternion, *row.turn_axis] == [1, 2, 3, 0, 0, 0, 1, 0, 1, 0]
    assert row.turn_rad.tolist() == [0, 1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (GOOD[:5], "too short"),
        (b"\2" + GOOD[1:], "has format 2"),
        (GOOD[:-1], "does not hold the 2 segments"),
        (GOOD + b"\0", "does not hold the 2 segments"),
        (GOOD[:13] + zlib.compress(bytes(5_000_000)), "does not hold the 2 segments"),
        (GOOD[:2] + b"\x21" + GOOD[3:], "for 33 craft"),
    ],
    ids=range(6),
)
def test_a_malformed_upload_is_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        unpack_upload(data)


def test_a_wrong_checksum_a_wrong_craft_and_a_huge_offer_are_refused():
    assert receipt_for(GOOD).state == UploadState.ACCEPTED
    assert b"checksum is wrong" in receipt_for(GOOD, digest=1).reason
    assert b"this is craft 1, and the track is for craft 0" in receipt_for(GOOD, craft=1).reason
    assert b"must be 1 to" in UploadReceiver(spheres_config(), 0).answer(Offer(1, 2**31)).reason


@pytest.mark.filterwarnings("error")
@given(st.dictionaries(st.integers(0, 73), st.floats(), min_size=1, max_size=3))
def test_any_numbers_in_a_track_get_a_verdict(changes):
    track = dash()
    for place, value in changes.items():
        np.frombuffer(track, float)[place] = value
    receipt = receipt_for(pack_upload(Upload(0, track, 1, 20.0)))
    assert receipt.state == (UploadState.REFUSED if receipt.reason else UploadState.ACCEPTED)
    assert receipt.reason or np.isfinite(track.path).all()
