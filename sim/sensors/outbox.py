"""Samples that have been measured, until it is time for them to arrive."""

from collections.abc import Sequence
from typing import Annotated

from flight.compiled.kernels import kernel
from flight.compiled.pointers import copy_record
from flight.compiled.records import Ints, Record
from flight.limits import MAX_SAMPLES
from flight.messages import Inputs, Sample, SampleKind
from sim.sensors.backlog import Backlog, held_until

_CAPACITY = 2 * MAX_SAMPLES


class Outbox(Record):
    count: int
    samples: Annotated[Sequence[Sample], _CAPACITY]
    due_us: Annotated[Ints, _CAPACITY]
    blank: Sample
    backlog: Backlog  # of the board; the tracker has its own


@kernel
def post(outbox: Outbox, kind: int, t_us: int, due_us: int) -> Sample:
    """A new sample, for the caller to fill in. When the outbox is full it replaces the last."""
    place = min(outbox.count, _CAPACITY - 1)
    outbox.count = place + 1
    if outbox.backlog.count and kind != SampleKind.POSE.value:
        due_us, _ = held_until(outbox.backlog, due_us)
    outbox.due_us[place] = due_us
    sample = outbox.samples[place]
    copy_record(sample, outbox.blank)
    sample.kind, sample.t_us = kind, t_us
    return sample


@kernel
def deliver(outbox: Outbox, t_us: int, inputs: Inputs) -> None:
    """Replace the samples in `inputs` with those that are due."""
    inputs.sample_count = kept = 0
    for place in range(outbox.count):
        if outbox.due_us[place] <= t_us and inputs.sample_count < MAX_SAMPLES:
            copy_record(inputs.samples[inputs.sample_count], outbox.samples[place])
            inputs.sample_count += 1
        else:
            copy_record(outbox.samples[kept], outbox.samples[place])
            outbox.due_us[kept] = outbox.due_us[place]
            kept += 1
    outbox.count = kept
