"""What docs/ground-link.md and docs/motion-capture.md promise to scripts."""

import re
from contextlib import closing
from dataclasses import fields, is_dataclass
from pathlib import Path

import flight.mocap
import ground.station
from flight.config.sensors import MotionCapture
from flight.mocap.receiver import PoseReceiver
from tests.docs.test_docs import python_blocks
from tests.flight.onboard.testbed import wait_until

PAGE = (Path(__file__).parents[3] / "docs" / "ground-link.md").read_text("utf-8")
FOR_THE_CONSOLE = {"while_waiting"}


def members_of(kind):
    names = getattr(kind, "_fields", None) or getattr(kind, "__members__", None) or vars(kind)
    names = [*names, *(field.name for field in fields(kind))] if is_dataclass(kind) else names
    return {name for name in names if not name.startswith("_")}


def test_each_public_name_and_field_is_on_the_page():
    names = set(ground.station.__all__)
    names = names.union(*(members_of(getattr(ground.station, name)) for name in names))
    assert {name for name in names if not re.search(rf"`{name}[`(]", PAGE)} == FOR_THE_CONSOLE


def test_the_example_of_a_sender_delivers_a_pose():
    assert flight.mocap.__all__ == ["PoseSender"]
    [example], names = python_blocks("motion-capture.md"), {}
    with closing(PoseReceiver(0, MotionCapture(), 0)) as receiver:
        exec(example.replace("17800, 17801", repr(receiver.name)), names)
        with names["sender"]:
            names["on_rigid_body"]("0", (1, 2, 3), (0, 0, 0, 1))
        wait_until(lambda: receiver.feed.poses)
        assert receiver.take_samples()[0].position_m == (1, 2, 3)
