"""Genotypes that wait in a temporary file, because their gene is too large for memory."""

import os
import tempfile
import weakref

import numpy as np
from numpy.typing import NDArray

from iqrat_cli.arrays import Indices
from iqrat_cli.errors import IqratError

_ITEM = np.dtype(np.float32).itemsize


class SpillFile:
    """It has no name, and goes when the last of its vectors does."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def store(self, values: NDArray[np.float32]) -> "Spilled":
        offset = self._file.tell()
        try:
            self._file.write(np.ascontiguousarray(values).data)
            self._file.flush()
        except OSError as error:
            raise IqratError(
                f"{tempfile.gettempdir()}: a large gene's dosages cannot be set aside here "
                f"({error.strerror}).",
                "Point TMPDIR at a disk with more room.",
            ) from None
        return Spilled(self, offset, len(values))

    def read(self, offset: int, count: int) -> NDArray[np.float32]:
        values = np.empty(count, dtype=np.float32)
        if os.preadv(self._file.fileno(), [values.data], offset) != values.nbytes:
            raise OSError("a temporary file was cut short")
        return values


class Spilled:
    """A vector that is read like an array: by a plain slice, or by ascending indices."""

    def __init__(self, file: SpillFile, offset: int, length: int) -> None:
        self._file = file
        self._offset = offset
        self._length = length

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, taken: slice | Indices) -> NDArray[np.float32]:
        if isinstance(taken, slice):
            start, stop, _ = taken.indices(self._length)
            return self._file.read(self._offset + start * _ITEM, stop - start)
        return self[int(taken[0]) : int(taken[-1]) + 1][taken - taken[0]]
