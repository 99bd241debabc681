import pytest

from flight.errors import InputError
from flight.guidance.profile import Profile
from flight.link.ground.upload_format import Upload, pack_upload
from ground.station.errors import StationError
from ground.station.upload import upload_in_process
from tests.ground.station.rig import Rig, dash, dashes, long_profile, spheres_config


def held_bytes(rig, craft=0):
    return rig.craft[craft].endpoint.upload.track.tobytes()


def size_bytes(profile):
    return len(pack_upload(Upload(0, profile.tracks[0], 1, profile.duration_s)))


def test_in_process_the_craft_gets_its_own_track_bit_for_bit():
    profile = Profile((dash(duration_s=300), *long_profile(segments=400).tracks))
    upload = upload_in_process(profile, spheres_config(), 1)
    assert upload.track.tobytes() == profile.tracks[1].tobytes()
    assert (upload.craft_count, upload.duration_s) == (2, 300)


def test_a_refusal_carries_the_crafts_reason():
    profile = Profile((dash(), dash(0.5, 100)))
    reason = "craft 1 refused the profile: the track leaves the arena"
    with pytest.raises(InputError, match=reason):
        upload_in_process(profile, spheres_config(), 1)
    station = Rig().station()
    with pytest.raises(InputError, match=reason):
        station.upload(profile)
    with pytest.raises(StationError, match="upload a profile before arming"):
        station.arm()


@pytest.mark.parametrize("seed", range(5))
def test_an_upload_survives_a_fifth_of_the_packets_being_lost_each_way(seed):
    rig = Rig(1, loss=0.2, corruption=0.05, delay_s=0.15 * (seed % 2), seed=seed)
    profile = long_profile(seed=seed)
    rig.station().upload(profile)
    assert held_bytes(rig) == profile.tracks[0].tobytes()


def test_an_interrupted_upload_leaves_the_earlier_profile_and_then_resumes():
    rig, earlier, profile = Rig(1), dashes(1), long_profile(segments=400)
    station, line = rig.station(), rig.uplinks[0]
    station.upload(earlier)
    line.passes = lambda _: rig.channel_bytes < 0.9 * size_bytes(profile)
    with pytest.raises(StationError, match=r"stalled at \d\d%"):
        station.upload(profile)
    assert held_bytes(rig) == earlier.tracks[0].tobytes()

    line.passes, before = lambda _: True, rig.channel_bytes
    rig.station().upload(profile)  # even from another station
    assert held_bytes(rig) == profile.tracks[0].tobytes()
    assert rig.channel_bytes - before < 0.5 * size_bytes(profile)


def test_a_refused_upload_leaves_the_earlier_profile():
    rig = Rig(1)
    station = rig.station()
    station.upload(dashes(1))
    with pytest.raises(InputError, match="of the thrust"):
        station.upload(Profile((dash(0.1, 1),)))
    assert held_bytes(rig) == dashes(1).tracks[0].tobytes()


def test_an_armed_craft_keeps_its_profile():
    station = Rig(1).station()
    station.upload(dashes(1))
    station.arm()
    with pytest.raises(InputError, match="cannot be changed once the craft is armed"):
        station.upload(dashes(1, 0.05))


def test_an_order_never_waits_long_behind_an_upload():
    rig, waits_us = Rig(1), []
    station = rig.station()
    station.while_waiting(lambda: waits_us.append(rig.channel_free_us - rig.t_us))
    station.upload(long_profile())
    assert max(waits_us) < 100_000
