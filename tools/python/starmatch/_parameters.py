"""Python objects as Cypher values."""

import datetime
import math
import sys
from collections.abc import Iterable, Mapping
from typing import Any

from ._errors import UsageError
from ._values import Node, Relationship

_SCALARS = frozenset([type(None), bool, int, float, str])
_ESCAPES = str.maketrans({"\\": "\\\\", "'": "\\'", "\0": "\\u0000"})


def plain(value: Any) -> Any:
    """The same value, made of exactly None, bool, int, float, str, list and dict."""
    if type(value) in _SCALARS:
        return value
    if isinstance(value, (list, tuple, set, frozenset, range)):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {_key(key): plain(item) for key, item in value.items()}
    # A subclass, such as an enumeration, may spell itself in any way.
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, int):
        return int(value)
    if isinstance(value, float):
        return float(value)
    pandas = sys.modules.get("pandas")
    if pandas and (value is pandas.NA or value is pandas.NaT):
        return None
    if isinstance(value, (datetime.date, datetime.time)):
        return value.isoformat()
    if hasattr(value, "tolist"):  # numpy, pandas and array
        return plain(_unpacked(value))
    if isinstance(value, (Node, Relationship)):
        raise TypeError("a node or relationship cannot be passed in; pass its element_id, and compare that with id()")
    raise TypeError(f"Cypher has no value for an object of type {type(value).__name__}")


def _unpacked(array: Any) -> Any:
    dtype = getattr(array, "dtype", None)
    if type(array).__module__ == "numpy" and getattr(dtype, "kind", "") in ("M", "m"):
        array = array.astype(f"{array.dtype.kind}8[us]")  # nanoseconds would come out as bare integers
    items = array.tolist()
    return float(items) if type(items) is type(array) else items  # numpy's long double stays as it is


def _key(key: object) -> str:
    if not isinstance(key, str):
        raise TypeError(f"a key must be a string, not {key!r}")
    if "\0" in key:
        raise ValueError(f"a key cannot hold a zero byte: {key!r}")
    return str.__str__(key)


def _literal(value: Any) -> str:
    if isinstance(value, str):
        return "'" + value.translate(_ESCAPES) + "'"
    if isinstance(value, list):
        return "[" + ",".join(map(_literal, value)) + "]"
    if isinstance(value, dict):
        return "{" + ",".join(f"`{key.replace('`', '``')}`:{_literal(item)}" for key, item in value.items()) + "}"
    if isinstance(value, int) and not -2**63 <= value < 2**63:
        raise OverflowError("the integer does not fit in 64 bits")
    if isinstance(value, float) and not math.isfinite(value):
        return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return "null" if value is None else repr(value)


def bindings(names: Iterable[str], given: Mapping[str, object]) -> tuple[object, ...]:
    """The named values for Statement.start: scalars as they are, and the rest as literals in bytes."""
    values = []
    for name in names:
        if name not in given:
            raise UsageError(f"the parameter ${name} has no value", "Pass it by name, or in a dict.")
        value = plain(given[name])
        values.append(value if type(value) in _SCALARS else _literal(value).encode())
    return tuple(values)
