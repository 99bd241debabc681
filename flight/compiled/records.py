"""Records: structs declared as classes, so that numba, mypy and the reader see the same fields.

    class Tank(Record):
        level_kg: float
        position_m: Annotated[Floats, 3]

The class only describes the layout. `Tank.new()` makes one zeroed instance, which Python and
kernels both read and write as `tank.level_kg`. A kernel receives it as a bare pointer.
"""

from collections.abc import Sequence
from itertools import accumulate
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

_PLAIN: dict[Any, Any] = {float: np.float64, int: np.int64, bool: np.bool_}
_ELEMENT: dict[Any, Any] = {Floats: "f8", Floats32: "f4", Ints: "i8", Flags: "u1"}


class Record:
    dtype: ClassVar[np.dtype[Any]]

    def __init_subclass__(cls) -> None:
        hints = get_type_hints(cls, include_extras=True)
        del hints["dtype"]
        if hidden := [name for name in hints if hasattr(np.record, name)]:
            raise TypeError(f"{cls.__name__}: numpy's own attributes would hide {hidden}")
        formats = [np.dtype(_layout(hint)) for hint in hints.values()]
        # Every field starts on 8 bytes. numpy's own alignment is lost when records nest.
        *offsets, size = accumulate((-(-each.itemsize // 8) * 8 for each in formats), initial=0)
        layout: Any = {
            "names": list(hints),
            "formats": formats,
            "offsets": offsets,
            "itemsize": size,
        }
        cls.dtype = np.dtype((np.record, np.dtype(layout)))

    @classmethod
    def new(cls) -> Self:
        return cast(Self, cls.rows(1)[0])

    @classmethod
    def rows(cls, *shape: int) -> Rows:
        return np.zeros(shape, cls.dtype).view(np.recarray)


def assign(record: Record, **values: Any) -> None:
    """Set several fields. A list shorter than its field fills the front of it."""
    for name, value in values.items():
        field = getattr(record, name)
        if isinstance(field, np.ndarray):
            if len(value):
                field[tuple(slice(n) for n in np.shape(value))] = value
        else:
            setattr(record, name, value)


def _layout(hint: Any) -> Any:
    if get_origin(hint) is not Annotated:
        return _PLAIN.get(hint) or hint.dtype
    base, *details = get_args(hint)
    if base in _PLAIN:
        return details[0]
    element = get_args(base)[0].dtype if get_origin(base) is Sequence else _ELEMENT[base]
    return element, tuple(details)
