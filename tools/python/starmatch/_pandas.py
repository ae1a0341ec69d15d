"""To and from pandas, which is imported only when it is asked for."""

import importlib
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ._errors import UsageError

_ROWS_AT_A_TIME = 10_000


def is_frame(data: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(data, pandas.DataFrame)


def _column(pandas: Any, cells: Sequence[Any]) -> Any:
    """Left to itself, pandas would round integers to floats if any cell is a float or null."""
    kinds = set(map(type, cells))
    has_nulls = type(None) in kinds
    kinds.discard(type(None))
    dtypes = {int: ("int64", "Int64"), bool: ("bool", "boolean"), float: ("float64", "float64")}
    if len(kinds) == 1 and kinds <= dtypes.keys():
        return pandas.Series(cells, dtype=dtypes[kinds.pop()][has_nulls])
    return pandas.Series(cells, dtype=object)


def frame_of(columns: list[str], rows: Iterable[tuple[Any, ...]]) -> Any:
    pandas = importlib.import_module("pandas")
    table = list(rows)
    return pandas.DataFrame({name: _column(pandas, [row[i] for row in table]) for i, name in enumerate(columns)})


def records_of(frame: Any) -> Iterator[dict[str, Any]]:
    """A named index counts as columns. What pandas holds to be missing becomes None."""
    named_levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if named_levels:
        frame = frame.reset_index(named_levels)
    names = [str(name) for name in frame.columns]
    if len(set(names)) < len(names):
        raise UsageError(f"the data frame's columns do not have different names: {names}")
    for first in range(0, len(frame), _ROWS_AT_A_TIME):
        part = frame.iloc[first:first + _ROWS_AT_A_TIME]
        columns = [[None if is_missing else cell for cell, is_missing in zip(column.tolist(), column.isna().tolist())]
                   for _, column in part.items()]
        for row in zip(*columns):
            yield dict(zip(names, row))
