"""The base of every settings table, and the wording of its errors."""

import difflib
import math
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from flight.errors import InputError

# Strict, so that `true` or "3" is not quietly taken for a number.
Number = Annotated[float, Field(strict=True, ge=-1e15, le=1e15)]
Positive = Annotated[float, Field(strict=True, gt=0, le=1e15)]
NonNegative = Annotated[float, Field(strict=True, ge=0, le=1e15)]
Fraction = Annotated[float, Field(strict=True, ge=0, le=1)]
Count = Annotated[int, Field(strict=True, ge=0)]
Triple = Annotated[list[Number], Field(min_length=3, max_length=3)]


def _has_a_direction(vector: list[float]) -> list[float]:
    if math.hypot(*vector) < 1e-9:
        raise ValueError("must not be zero")
    return vector


Direction = Annotated[Triple, AfterValidator(_has_a_direction)]


class Table(BaseModel):
    """A TOML table. Each key is declared once, with its range; its docstring is its help."""

    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, Mapping) else ():
            if key not in cls.model_fields:
                raise BadKey(key, f"unknown key; {suggest(key, list(cls.model_fields))}")
        return given


class BadKey(ValueError):
    """Raised by a table's validator to blame one of its keys."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(f"{key}: {cause}")
        self.key, self.cause = key, cause


AnyTable = TypeVar("AnyTable", bound=Table)


def validate(table: type[AnyTable], given: Any, source: str, prefix: str = "") -> AnyTable:
    """Check `given`, or raise one InputError that reads "source: key: cause"."""
    try:
        return table.model_validate(given)
    except ValidationError as errors:
        error = errors.errors()[0]
    path = [prefix, *error["loc"]]
    raised = error.get("ctx", {}).get("error")
    if isinstance(raised, BadKey):
        path.append(raised.key)
        cause = raised.cause
    elif raised:
        cause = str(raised)
    elif error["type"] == "missing":
        cause = "this key is required"
    else:
        expected = "should be a table" if error["type"] == "model_type" else error["msg"]
        cause = f"{expected.removeprefix('Input ')}; got {error['input']!r:.60}"
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path).strip(".")
    raise InputError(": ".join(part for part in (source, key, cause) if part))


def suggest(given: str, known: list[str]) -> str:
    if close := difflib.get_close_matches(str(given), known, n=1):
        return f"did you mean {close[0]}?"
    return f"choose from {', '.join(known)}"


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, table by table."""
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both_tables else value
    return result
