"""The two things that kernels do with a record's address: copy it, and pass it to a C function."""

import ctypes
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from flight.compiled.records import Record

AnyRecord = TypeVar("AnyRecord", bound=Record)
RecordFunction = ctypes.CFUNCTYPE(None, ctypes.c_void_p)


def address_of(record: Any) -> int:
    return int(np.asarray(record).ctypes.data)


def copy_record(target: AnyRecord, source: AnyRecord) -> None:
    """In a kernel this is one memcpy; plain assignment compiles byte by byte, and slowly."""
    ctypes.memmove(address_of(target), address_of(source), source.dtype.itemsize)


def call_at(address: int, record: Record) -> None:
    """Call machine code compiled apart from the caller, so neither recompiles the other."""
    RecordFunction(address)(address_of(record))


@type_callable(copy_record)
def _type_copy(_: Any) -> Any:
    return lambda target, source: types.void if target == source else None


@lower_builtin(copy_record, types.Record, types.Record)
def _compile_copy(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    size = context.get_constant(types.intp, signature.args[0].size)
    cgutils.raw_memmove(builder, arguments[0], arguments[1], size, 1)
    return context.get_dummy_value()


@type_callable(call_at)
def _type_call(_: Any) -> Any:
    return lambda address, record: types.void


@lower_builtin(call_at, types.Integer, types.Record)
def _compile_call(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
    address, record = arguments
    function_type = ir.FunctionType(ir.VoidType(), [record.type])
    builder.call(builder.inttoptr(address, function_type.as_pointer()), [record])
    return context.get_dummy_value()
