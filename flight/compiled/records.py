"""Records: structs declared as classes, so that numba, mypy and the reader see the same fields.

    class Tank(Record):
        level_kg: float
        position_m: Annotated[Floats, 3]

The class only describes the layout. `Tank.new()` makes one zeroed instance, which Python and
kernels both read and write as `tank.level_kg`. A kernel receives it as a bare pointer.
"""

import math
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Self, cast, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]
Ints = NDArray[np.int64]
Flags = NDArray[np.uint8]  # numba has no arrays of bool inside a record
Rows = np.recarray[Any, Any]  # an array of records: `rows.t_s` is a column, `rows[3]` a record

Float32 = Annotated[float, np.float32]
Int32 = Annotated[int, np.int32]
UInt64 = Annotated[int, np.uint64]
Float3 = Annotated[Floats, 3]
Float4 = Annotated[Floats, 4]
Float3x3 = Annotated[Floats, 3, 3]

_CACHE_LINE = 64
_PLAIN: dict[Any, Any] = {float: np.float64, int: np.int64, bool: np.bool_}
_ELEMENT: dict[Any, Any] = {Floats: "f8", Floats32: "f4", Ints: "i8", Flags: "u1"}


class Record:
    dtype: ClassVar[np.dtype[Any]]

    def __init_subclass__(cls) -> None:
        hints = get_type_hints(cls, include_extras=True)
        del hints["dtype"]
        if hidden := [name for name in hints if hasattr(np.record, name)]:
            raise TypeError(f"{cls.__name__}: numpy's own attributes would hide {hidden}")
        formats, offsets, end = [np.dtype(_layout(hint)) for hint in hints.values()], [], 0
        for each in formats:  # laid out here, since numpy's own alignment is lost when records nest
            offsets.append(_aligned(end, each.itemsize))
            end = offsets[-1] + each.itemsize
        layout: Any = {"names": list(hints), "formats": formats, "offsets": offsets}
        cls.dtype = np.dtype((np.record, np.dtype(layout | {"itemsize": _aligned(end, end)})))

    @classmethod
    def new(cls) -> Self:
        return cast(Self, cls.rows(1)[0])

    @classmethod
    def rows(cls, *shape: int) -> Rows:
        memory = np.zeros(math.prod(shape) * cls.dtype.itemsize + _CACHE_LINE, np.uint8)
        return np.recarray(shape, cls.dtype, memory, -memory.ctypes.data % _CACHE_LINE)  # type: ignore


def assign(record: Record, **values: Any) -> None:
    """Set several fields. A list shorter than its field fills the front of it."""
    fields: Any = record
    for name, value in values.items():
        if not fields.dtype[name].shape:
            fields[name] = value
        elif len(value := np.asarray(value)):
            np.void.__getitem__(fields, name)[tuple(map(slice, value.shape))] = value


def _aligned(offset: int, size: int) -> int:
    """Large fields begin on a cache line, so that vector instructions do not straddle two."""
    return offset + -offset % (_CACHE_LINE if size >= 8192 else 8)


def _layout(hint: Any) -> Any:
    if get_origin(hint) is not Annotated:
        return _PLAIN.get(hint) or hint.dtype
    base, *details = get_args(hint)
    if base in _PLAIN:
        return details[0]
    element = get_args(base)[0].dtype if get_origin(base) is Sequence else _ELEMENT[base]
    return element, tuple(details)
