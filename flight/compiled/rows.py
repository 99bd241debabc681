"""The one vector operation that the Kalman filters spend their time in.

LLVM vectorises loops for long arrays, and leaves rows as short as these to its scalar fallback.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from flight.compiled.records import Floats

LANES = 4


def add_to_row(row: Floats, factor: float, other: Floats, count: int) -> None:
    """`row += factor * other`, for `count` items rounded up to a multiple of LANES."""
    end = -(-count // LANES) * LANES
    row[:end] += factor * other[:end]


@type_callable(add_to_row)
def _type(_: Any) -> Any:
    def typer(row: Any, factor: Any, other: Any, count: Any) -> Any:
        return types.void if row.layout == other.layout == "C" else None

    return typer


@lower_builtin(add_to_row, types.Array, types.float64, types.Array, types.int64)
def _compile(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    row, other = (
        context.make_array(signature.args[i])(context, builder, arguments[i]).data for i in (0, 2)
    )
    lanes = ir.VectorType(ir.DoubleType(), LANES)
    factors = ir.Constant(lanes, ir.Undefined)
    for lane in range(LANES):
        factors = builder.insert_element(factors, arguments[1], ir.IntType(32)(lane))
    first, step = (context.get_constant(types.int64, n) for n in (0, LANES))
    with cgutils.for_range_slice(builder, first, arguments[3], step) as (index, _):
        target, source = (
            builder.bitcast(builder.gep(data, [index]), lanes.as_pointer()) for data in (row, other)
        )
        scaled = builder.fmul(factors, builder.load(source, align=8))
        builder.store(builder.fadd(builder.load(target, align=8), scaled), target, align=8)
    return context.get_dummy_value()
