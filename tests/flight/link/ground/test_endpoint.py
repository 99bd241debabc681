import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flight.link.ground.codec import LAYOUTS, Codec
from flight.link.ground.downlink import LoopHealth
from flight.link.ground.endpoint import GroundEndpoint
from flight.link.ground.messages import Action, Offer, Order, Ping, Reading, RunState, Share
from flight.link.packets import Packet, encode_frame
from flight.messages import Command, Inputs, Outputs
from ground.station.upload import Uploader
from tests.ground.station.rig import dashes, spheres_config

RUN, START_US = 77, 3_000_000


class Ground:
    """Speaks to one endpoint that holds a profile, a message at a time."""

    def __init__(self):
        self.endpoint, self.codec = GroundEndpoint(spheres_config(), 0), Codec(on_ground=True)
        self.now_us = 0
        uploader = Uploader(dashes(3), 0)
        self.send(*uploader.wanted(*self.send(uploader.offer)), uploader.offer)
        self.digest = uploader.offer.digest

    def send(self, *messages):
        uplink = b"".join(map(self.codec.encode, messages))
        return self.codec.decode(self.endpoint.exchange(uplink, self.now_us))

    def ticket(self):
        return self.send(Ping(0, 0, 0, 0))[0].ticket

    def order(self, action, ticket=None, **changes):
        order = Order(1, action, ticket or self.ticket(), self.digest, RUN, START_US)
        return self.send(order._replace(**changes))[0].refusal.decode()

    def launch(self):
        for action in (Action.ARM, Action.SCHEDULE, Action.GO):
            assert self.order(action) == ""
        self.wait_until(START_US)
        return self

    def wait_until(self, now_us):
        self.now_us = now_us
        return self.send()


def test_it_starts_at_the_agreed_instant_however_often_it_is_told():
    ground = Ground()
    for action in (Action.ARM, Action.SCHEDULE, Action.ARM, Action.GO, Action.SCHEDULE, Action.GO):
        assert ground.order(action) == ""
    ground.wait_until(START_US - 1)
    assert (ground.endpoint.state, ground.endpoint.start_us) == (RunState.COUNTDOWN, START_US)
    ground.wait_until(START_US)
    assert ground.endpoint.state == RunState.RUNNING


def test_no_step_can_be_skipped_or_changed():
    ground = Ground()
    assert "not armed" in ground.order(Action.SCHEDULE)
    assert "does not hold this profile" in ground.order(Action.ARM, digest=5)
    ground.order(Action.ARM)
    assert "not given this start time" in ground.order(Action.GO)
    assert "-1.0 s from now" in ground.order(Action.SCHEDULE, start_us=-1_000_000)
    ground.order(Action.SCHEDULE)
    assert "another start time" in ground.order(Action.SCHEDULE, start_us=START_US + 1)
    assert "not given this start time" in ground.order(Action.GO, run=RUN + 1)
    assert ground.endpoint.start_us is None


def test_a_go_that_comes_after_the_start_time_starts_nothing():
    ground = Ground()
    ticket = ground.ticket()
    ground.order(Action.ARM)
    ground.order(Action.SCHEDULE)
    ground.now_us = START_US
    assert ground.order(Action.GO, ticket)
    assert ground.endpoint.state == RunState.IDLE


@given(st.lists(st.sampled_from([Action.ARM, Action.SCHEDULE, Action.GO, Action.DISARM])))
def test_orders_from_before_a_disarming_change_nothing(actions):
    ground = Ground()
    old_ticket = ground.ticket()
    ground.order(Action.DISARM)
    for state in (RunState.IDLE, RunState.ARMED):
        for action in actions:
            ground.order(action, old_ticket)
        assert ground.endpoint.state == state
        ground.order(Action.ARM)


def test_a_stop_needs_no_ticket_and_a_hold_never_undoes_an_abort():
    ground, inputs = Ground().launch(), Inputs.new()
    for action, command in [(Action.HOLD, 1), (Action.ABORT, 2), (Action.HOLD, 2)]:
        assert ground.order(action, ticket=1) == ""
        ground.endpoint.fill(inputs)
        assert inputs.command == command


def test_a_disarm_that_comes_after_the_start_aborts():
    ground = Ground().launch()
    ground.order(Action.DISARM)
    assert ground.endpoint.command == Command.ABORT


def test_the_link_is_lost_after_7_5_s_and_stays_so():
    ground = Ground().launch()
    ground.wait_until(7_500_000)
    assert not ground.endpoint.link_lost
    ground.wait_until(7_500_001)
    ground.ticket()
    assert ground.endpoint.link_lost


def test_an_armed_craft_that_hears_nothing_disarms():
    ground = Ground()
    ground.order(Action.ARM)
    ground.wait_until(7_500_001)
    assert (ground.endpoint.state, ground.endpoint.link_lost) == (RunState.IDLE, False)


def test_only_a_peers_newest_state_from_this_run_is_passed_on_and_only_once():
    ground, inputs = Ground().launch(), Inputs.new()
    share = Share(RUN, 20, 0, 2, 1, True, False, True, *range(6))
    others = [{"t_us": 10}, {"run": 1, "t_us": 30}, {"craft": 0}, {"craft": 3}]
    ground.send(share, *(share._replace(**change) for change in others))
    ground.endpoint.fill(inputs)
    assert (inputs.peer_count, inputs.peers[0].craft, inputs.peers[0].t_us) == (1, 2, 20)
    ground.send(share)
    ground.endpoint.fill(inputs)
    assert inputs.peer_count == 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [math.nan, math.inf, 1e300])
def test_a_diverged_estimate_is_still_reported(value):
    ground, outputs = Ground().launch(), Outputs.new()
    outputs.telemetry.estimate.position_m[:] = outputs.telemetry.estimate.quaternion[:] = value
    ground.endpoint.report(outputs, LoopHealth(2**40, -5))
    [reading] = [message for message in ground.send() if isinstance(message, Reading)]
    assert np.isnan(reading.error_m) or reading.error_m > 1e38


@st.composite
def checked_nonsense(draw):
    apid, fields, _ = draw(st.sampled_from(list(LAYOUTS.values())))
    size = fields.size + draw(st.sampled_from([0, 0, 0, -1, 9]))
    return encode_frame(Packet(apid, draw(st.binary(min_size=size, max_size=size)), True))


@given(st.lists(checked_nonsense() | st.binary(max_size=20), max_size=12))
def test_nonsense_neither_arms_nor_costs_the_profile(pieces):
    ground = Ground()
    profile = ground.endpoint.upload
    ground.send(Offer(0, 500))
    for piece in pieces:
        ground.endpoint.exchange(piece, 0)
    assert ground.endpoint.state == RunState.IDLE
    assert ground.endpoint.upload is profile is not None


def test_a_link_that_came_back_is_waited_for_at_the_finish():
    ground = Ground().launch()
    ground.wait_until(8_000_000)
    ground.ticket()
    ground.endpoint.finish()
    assert not (ground.endpoint.link_lost or ground.endpoint.delivered)
    ground.wait_until(16_000_000)
    assert ground.endpoint.link_lost
