"""The radio between craft: what one sends in a cycle, the others hear in the next, or never."""

from collections.abc import Sequence

from flight.compiled.kernels import kernel
from flight.compiled.pointers import copy_record
from flight.compiled.records import Record
from flight.messages import Inputs, SharedState
from sim.chance import Stream, uniform


class Radio(Record):
    """One craft's receiver."""

    loss_fraction: float
    chance: Stream


@kernel
def receive(radio: Radio, craft: int, sent: Sequence[SharedState], inputs: Inputs) -> None:
    """Replace the peers in `inputs` with those of the last cycle's messages that get through."""
    inputs.peer_count = 0
    for sender in range(len(sent)):
        if sender != craft and uniform(radio.chance) >= radio.loss_fraction:
            copy_record(inputs.peers[inputs.peer_count], sent[sender])
            inputs.peer_count += 1
