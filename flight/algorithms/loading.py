"""Load the algorithms that a scenario names, and wire them to a craft's control step."""

import ctypes
import inspect
import logging
import sys
import traceback
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from numba.core.errors import NumbaError
from numba.extending import is_jitted

from flight.algorithms.adapters import ADAPTERS, Adapter, Algorithm
from flight.algorithms.exchange import Exchange, Part
from flight.compiled.pointers import RecordFunction
from flight.compiled.records import assign
from flight.config.settings import FlightConfig
from flight.config.textfile import MAX_TOML_BYTES, read_text
from flight.errors import InputError
from flight.model import CraftModel

# By part, name and source text: compiling takes seconds, and numba functions keep no state.
_compiled: dict[tuple[Part, str, str], Any] = {}


class OwnAlgorithms:
    """Must outlive the run, since the step holds only the addresses of its callbacks."""

    def __init__(self, config: FlightConfig, craft: int, model: CraftModel, exchange: Exchange):
        self._exchange = exchange
        self._callbacks: list[Any] = []
        self._interrupted = False
        assign(
            exchange.craft,
            number=craft,
            mass_kg=model.mass_kg,
            inertia_kg_m2=model.inertia_kg_m2,
            period_s=model.period_s,
            window_s=model.window_ms / 1000,
            thrusters=model.thrusters,
            wrench=model.rated_wrench,
        )
        # Each craft of each run executes the file afresh, so that its globals are its own.
        self._execute = cache(_execute)
        for part in Part:
            if named := getattr(config.algorithms, part.name.lower()):
                try:
                    exchange.address[part] = self._wire(part, named, config.algorithms.parameters)
                except InputError as error:
                    raise InputError(f"algorithms.{part.name.lower()}: {error}") from None

    def raise_if_interrupted(self) -> None:
        """Ctrl-C cannot pass through compiled code, so it waits here."""
        if self._interrupted:
            raise KeyboardInterrupt

    def _wire(self, part: Part, named: str, parameters: dict[str, Any]) -> int:
        """The address for the step to call."""
        file, _, name = named.rpartition(":")
        source = read_text(Path(file), MAX_TOML_BYTES)
        if (part, name, source) not in _compiled:
            algorithm = _find(self._execute(file, source), file, name, parameters)
            adapt, arguments = ADAPTERS[part]
            try:
                inspect.signature(algorithm).bind(*arguments.split(","))
            except TypeError:
                raise InputError(f"{file}: {name} should take ({arguments})") from None
            if not is_jitted(algorithm):
                return self._in_python(adapt(algorithm), file)
            _compiled[part, name, source] = _compile(adapt(algorithm), file, name)
        return _compiled[part, name, source].address

    def _in_python(self, adapter: Adapter, file: str) -> int:
        def callback(_: int) -> None:
            try:
                adapter(self._exchange)
                self._exchange.returned = True
            except KeyboardInterrupt:
                self._interrupted = True
            except BaseException as error:
                self._exchange.error_line = _line_in(file, error)
                logging.getLogger("spheres").error(_describe(file, error))

        self._callbacks.append(RecordFunction(callback))
        return ctypes.cast(self._callbacks[-1], ctypes.c_void_p).value or 0


def _execute(file: str, source: str) -> ModuleType:
    module = ModuleType(f"spheres_own_{Path(file).stem}")
    module.__file__ = file
    sys.modules[module.__name__] = module  # dataclasses and numba look it up
    if (folder := str(Path(file).parent)) not in sys.path:
        sys.path.append(folder)
    try:
        exec(compile(source, file, "exec"), vars(module))
    except Exception as error:
        raise InputError(_describe(file, error)) from None
    return module


def _find(module: ModuleType, file: str, name: str, parameters: dict[str, Any]) -> Algorithm:
    found = getattr(module, name, None)
    if inspect.isclass(found):
        try:
            found = found(**parameters)
        except Exception as error:
            raise InputError(_describe(file, error)) from None
    if not callable(found):
        raise InputError(f"{file}: has no function {name}, nor a class {name} with __call__")
    return found


def _compile(adapter: Adapter, file: str, name: str) -> Any:
    compiled = numba.njit(adapter, boundscheck=True)

    def callback(exchange: Exchange) -> None:
        try:
            compiled(exchange)
            exchange.returned = True
        except Exception:
            exchange.error_line = 0  # compiled code does not know

    try:
        return numba.cfunc(numba.void(numba.from_dtype(Exchange.dtype)))(callback)
    except (NumbaError, KeyError) as error:  # KeyError is how numba names a missing field
        lines = [line for line in str(error).splitlines() if line.strip()]
        cause = next((line for line in lines if "Failed in nopython" not in line), "")
        raise InputError(f"{file}: numba cannot compile {name}: {cause:.200}") from None


def _line_in(file: str, error: BaseException) -> int:
    lines = [at.lineno for at in traceback.extract_tb(error.__traceback__) if at.filename == file]
    return (lines[-1] if lines else getattr(error, "lineno", 0)) or 0


def _describe(file: str, error: BaseException) -> str:
    line = _line_in(file, error)
    return f"{file}{f', line {line}' if line else ''}: {type(error).__name__}: {error}"
