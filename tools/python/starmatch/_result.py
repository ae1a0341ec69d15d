"""The rows of one run of a statement."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

from . import _native, _networkx, _pandas
from ._errors import UsageError
from ._parameters import bindings

Row = tuple[Any, ...]


class Changes(NamedTuple):
    nodes_created: int = 0
    nodes_deleted: int = 0
    relationships_created: int = 0
    relationships_deleted: int = 0
    properties_set: int = 0
    labels_added: int = 0
    labels_removed: int = 0


class Result:
    """An iterator over tuples, which come as they are found. Each is given once."""

    columns: list[str]
    changes: Changes
    missing_names: list[str]
    """The labels, types and keys that the statement looks for and the graph has never had."""

    def __init__(self, statement: _native.Statement, parameters: Mapping[str, object]) -> None:
        self._statement = statement
        self.columns = statement.columns()
        self.changes = Changes(*statement.start(bindings(statement.parameters(), parameters)))
        self.missing_names = statement.missing_names()

    def __iter__(self) -> Iterator[Row]:
        return self._statement

    def __next__(self) -> Row:
        return next(self._statement)

    def __repr__(self) -> str:
        return f"<starmatch.Result with the columns {self.columns}>"

    def __enter__(self) -> "Result":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Stops the run and frees its memory. So does reading the last row, or dropping the result."""
        self._statement.close()

    def all(self) -> list[Row]:
        return list(self._statement)

    def dicts(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self.columns, row)) for row in self._statement)

    def one(self) -> Row:
        """The only row."""
        with self:
            rows = list(islice(self._statement, 2))
        if len(rows) != 1:
            raise UsageError(f"expected one row, but the result has {'more' if rows else 'none'}")
        return rows[0]

    def value(self) -> Any:
        """The only cell."""
        if len(self.columns) != 1:
            raise UsageError(f"expected one column, but the result has {len(self.columns)}")
        return self.one()[0]

    def to_pandas(self) -> Any:
        """A pandas.DataFrame of the rows."""
        return _pandas.frame_of(self.columns, self._statement)

    def to_networkx(self, key: str | None = None) -> Any:
        """A networkx.MultiDiGraph of all the nodes, relationships and paths in the rows.

        Its nodes are named by the property `key`, or else by their element ids.
        """
        return _networkx.graph_of(self._statement, key)
