"""A column of numbers that moves to a temporary file when it grows long."""

import tempfile
import threading
import weakref
from typing import Protocol

import numpy as np

from edgeecg.atomic_write import writing

IN_MEMORY_BYTES = 16 << 20
_ITEM_BYTES = np.dtype(float).itemsize


class Values(Protocol):
    """An array, or anything else that gives a range of its rows as one."""

    def __len__(self) -> int: ...
    def __getitem__(self, rows: slice, /) -> np.ndarray: ...


class Spill:
    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES, prefix="edgeecg-")  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self._length = 0

    @classmethod
    def of(cls, values: Values, length: int) -> "Spill":
        """A copy of the first `length` values."""
        spill, size = cls(), IN_MEMORY_BYTES // _ITEM_BYTES
        for start in range(0, length, size):
            spill.append(values[start : min(start + size, length)])
        return spill

    def append(self, values: np.ndarray) -> None:
        with self._lock, writing(f"a temporary file in {tempfile.gettempdir()}"):
            self._file.seek(0, 2)
            self._file.write(np.ascontiguousarray(values, float).data)
            self._file.flush()
            self._length += len(values)

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, rows: slice, /) -> np.ndarray:
        start, stop, _ = rows.indices(self._length)
        values = np.empty(max(stop - start, 0))
        with self._lock:
            self._file.seek(start * _ITEM_BYTES)
            self._file.readinto(values.data)
        return values
