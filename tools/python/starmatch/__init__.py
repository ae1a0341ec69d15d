"""An embedded graph pattern matching engine, with exact openCypher answers inside a fixed memory limit.

    with starmatch.connect("votes.txt") as db:
        for voter, votes in db.execute("MATCH (a)-->() RETURN a.id, count(*)"):
            ...
"""

import atexit

from . import _native
from ._connection import Connection, Info, connect
from ._errors import (Error, InputError, Interrupted, LimitError, QueryError, StorageError, UnsupportedError,
                      UsageError)
from ._loading import Loaded, Source, load
from ._result import Changes, Result
from ._values import Node, Path, Relationship

__all__ = [
    "Changes", "Connection", "Error", "Info", "InputError", "Interrupted", "LimitError", "Loaded", "Node", "Path",
    "QueryError", "Relationship", "Result", "Source", "StorageError", "UnsupportedError", "UsageError", "connect",
    "load",
]
__version__: str = _native.version

# Or a daemon thread's query would outlive RocksDB's globals, and a temporary database would be left behind.
atexit.register(_native.close_all)
