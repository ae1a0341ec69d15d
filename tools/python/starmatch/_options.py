"""The options that connections and imports share."""

import os
import re

from . import _native
from ._errors import UsageError

FilePath = str | os.PathLike[str]
_SIZE = re.compile(r"(\d+(?:\.\d+)?) *(?:([kmgt])(ib|b|)|b)?")


def whole_number(name: str, value: int | None, bits: int) -> int:
    """0 for None."""
    if value is None:
        return 0
    if not hasattr(value, "__index__") or not 0 <= value < 2**bits:
        raise UsageError(f"{name} must be a whole number from 0 to {2**bits - 1}, not {value!r}")
    return int(value)


def _size(name: str, size: int | str | None) -> int:
    if isinstance(size, str):
        parts = _SIZE.fullmatch(size.strip().lower())
        if not parts:
            raise UsageError(f"{name} must be a size, not {size!r}", 'Write it as "64MiB" or "2G", or in bytes.')
        base = 1000 if parts[3] == "b" else 1024
        size = int(float(parts[1]) * base ** " kmgt".index(parts[2] or " "))
    return whole_number(name, size, 64)


def new_handle(memory: int | str | None, threads: int | None, temp_dir: FilePath | None, temp_limit: int | str | None,
               direct_io: bool, lock_wait: float, timeout: float | None) -> _native.Handle:
    handle = _native.Handle()
    handle.configure(_size("memory", memory), whole_number("threads", threads, 32), os.fsencode(temp_dir or ""),
                     _size("temp_limit", temp_limit), direct_io, lock_wait, timeout or 0)
    return handle
