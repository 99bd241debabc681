"""Records as JSON values, and back. Every number returns exactly; null stands for NaN."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from flight.compiled.records import Record, Rows
from flight.faults import Fault
from flight.messages import Command, Inputs, Phase, Sample, SampleKind, SharedState

Json = dict[str, Any]

# Fields of which only a front part is in use, and what gives its length.
_PER_THRUSTER = ("offset_ms", "length_ms", "thruster_strength", "thruster_impulse_n_s")
_COUNTED = {"faults": "fault_count"}
_SAMPLE_FIELDS = {
    SampleKind.VALVES: ("t_us", "open_mask"),
    SampleKind.INERTIAL: ("t_us", "span_us", "gyro_rad_s", "accel_m_s2"),
    SampleKind.RANGE: ("t_us", "beacon", "receiver", "range_m"),
    SampleKind.POSE: ("t_us", "position_m", "quaternion"),
}
_NAMED_NUMBERS = {"phase": Phase, "command": Command, "code": Fault}


def record_to_json(record: Any, thrusters: int) -> Json:
    return _encoder(record.dtype, thrusters)(record.item())


@cache
def _encoder(dtype: np.dtype[Any], thrusters: int) -> Callable[[tuple[Any, ...]], Json]:
    names = dtype.names or ()
    arrays = [name for name in names if dtype[name].shape and not dtype[name].base.names]
    nested = {n: _encoder(dtype[n].base, thrusters) for n in names if dtype[n].base.names}

    def encode(values: tuple[Any, ...]) -> Json:
        fields = dict(zip(names, values, strict=True))
        for name in arrays:
            fields[name] = fields[name][: thrusters if name in _PER_THRUSTER else None].tolist()
        for name, inner in nested.items():
            if name in _COUNTED:
                fields[name] = [inner(v) for v in fields[name][: fields[_COUNTED[name]]].tolist()]
            else:
                fields[name] = inner(fields[name])
        return fields

    return encode


def rows_from_json(kind: type[Record], messages: list[Json]) -> Rows:
    rows = kind.rows(len(messages))
    fill_from_json(rows, messages)
    return rows


def fill_from_json(rows: Any, messages: list[Json]) -> None:
    """A field that the messages lack stays zero, which is how older logs keep opening."""
    rows = rows.view(np.ndarray)
    for name in messages[0].keys() & set(rows.dtype.names) if messages else ():
        column, values = rows[name], [message[name] for message in messages]
        if name in _COUNTED:
            for row, items in enumerate(values):
                fill_from_json(column[row, : len(items)], items)
        elif column.dtype.names:
            fill_from_json(column, values)
        elif name in _PER_THRUSTER:
            column[:, : len(values[0])] = np.array(values, column.dtype)
        else:
            column[:] = np.array(values, column.dtype)


def inputs_to_json(t_us: int, command: int, link_fault: int, samples: Any, peers: Any) -> Json:
    """Samples are grouped by kind, and each group is a table of columns."""
    message: Json = {"t_us": t_us, "command": command, "link_fault": link_fault}
    for kind, names in _SAMPLE_FIELDS.items():
        group = samples[samples["kind"] == kind.value]
        if len(group):
            message[kind.name.lower()] = {name: _column_to_json(group[name]) for name in names}
    message["peers"] = [record_to_json(peer, 0) for peer in peers]
    return message


def _column_to_json(values: Any) -> Any:
    """A vector gets a list for each axis, since Foxglove refuses a list of lists."""
    return (
        dict(zip("xyzw", values.T.tolist(), strict=False)) if values.ndim > 1 else values.tolist()
    )


def _column_from_json(column: Any, dtype: np.dtype[Any]) -> Any:
    if isinstance(column, dict):
        return np.array([column[axis] for axis in "xyzw"[: len(column)]], dtype).T
    return np.array(column, dtype)  # which in version 1 may be a list of vectors


def samples_from_json(message: Json) -> Rows:
    groups = [(kind, message.get(kind.name.lower())) for kind in _SAMPLE_FIELDS]
    samples = np.zeros(sum(len(group["t_us"]) for _, group in groups if group), Sample.dtype)
    first = 0
    for kind, group in groups:
        if group:
            part = samples[first : first + len(group["t_us"])]
            part["kind"] = kind.value
            for name in _SAMPLE_FIELDS[kind]:
                part[name] = _column_from_json(group[name], part[name].dtype)
            first += len(part)
    return samples.view(np.recarray)


def inputs_from_json(message: Json, inputs: Inputs) -> None:
    """Fill `inputs` as they were in the logged cycle, but for the order of the samples."""
    samples, peers = samples_from_json(message), rows_from_json(SharedState, message["peers"])
    target: Any = inputs
    target.t_us, target.command = message["t_us"], message["command"]
    target.link_fault = message["link_fault"]
    target.sample_count, target.peer_count = len(samples), len(peers)
    target.samples[: len(samples)], target.peers[: len(peers)] = samples, peers


def json_schema(dtype: np.dtype[Any], name: str = "") -> Json:
    if dtype.shape:
        return {"type": "array", "items": json_schema(dtype.base)}
    if dtype.names:
        return _object_schema({field: json_schema(dtype[field], field) for field in dtype.names})
    if name in _NAMED_NUMBERS:  # so that a viewer shows the name
        choices = [{"const": each.value, "title": each.name} for each in _NAMED_NUMBERS[name]]
        return {"type": "integer", "oneOf": choices}
    return {"type": {"f": "number", "b": "boolean"}.get(dtype.kind, "integer")}


def inputs_schema() -> Json:
    properties = {n: json_schema(Inputs.dtype[n], n) for n in ("t_us", "command", "link_fault")}
    for kind, names in _SAMPLE_FIELDS.items():
        columns = {name: _column_schema(Sample.dtype[name]) for name in names}
        properties[kind.name.lower()] = _object_schema(columns)
    return _object_schema(properties | {"peers": json_schema(Inputs.dtype["peers"])})


def _column_schema(dtype: np.dtype[Any]) -> Json:
    numbers = {"type": "array", "items": json_schema(dtype.base)}
    return (
        _object_schema(dict.fromkeys("xyzw"[: dtype.shape[0]], numbers)) if dtype.shape else numbers
    )


def _object_schema(properties: Json) -> Json:
    return {"type": "object", "properties": properties}
