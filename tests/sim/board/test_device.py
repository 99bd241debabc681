from contextlib import closing
from pathlib import Path

import pytest

from flight.errors import InputError
from flight.link.board.messages import Disarm, Framer, Identity, Pose
from sim.board.device import Device, serve_devices
from sim.board.ports import PseudoTerminal, linked_as
from sim.board.rig import Rig


def test_a_real_boards_own_sensors_are_not_mixed_with_the_simulated_ones():
    identity = Framer().frame(Identity(1, 12, 0, b"real"))
    pose = Framer().frame(Pose(0, (1, 2, 3), (0, 0, 0, 1)))
    assert Rig(None, 0).add_readings(pose + identity) == identity


def test_a_real_board_is_disarmed_when_its_device_ends():
    with closing(PseudoTerminal()) as host, closing(PseudoTerminal()) as board:
        serve_devices([Device(host, Rig(None, 0), 12, board_port=board)], lambda: False)
        with Path(board.name).open("rb", buffering=0) as line:
            assert line.read(99) == Framer().frame(Disarm())


def test_a_name_is_taken_over_only_from_a_terminal_that_is_gone(tmp_path):
    name, ours, other = tmp_path / "board0", tmp_path / "pts" / "1", tmp_path / "pts" / "2"
    other.parent.mkdir()
    other.touch()
    name.symlink_to(other)
    with pytest.raises(InputError, match="cannot make this link"), linked_as(str(ours), name):
        pass
    other.unlink()
    with linked_as(str(ours), name):
        assert name.readlink() == ours
    assert not name.is_symlink()
