"""The bytes of a file or a pipe, by offset. No length is trusted with an allocation."""

import os
from typing import BinaryIO, Protocol

from iqrat_cli.errors import InputError

_PIPE_CHUNK = 1 << 20
_READ_AHEAD = 1 << 17
_SMALL_RECORD = 1 << 14


class Storage(Protocol):
    path: str

    def read_at(self, offset: int, size: int) -> bytes:
        """`size` bytes, or fewer at the end."""


class FileStorage:
    """A regular file, which several threads may read at once."""

    def __init__(self, path: str, stream: BinaryIO) -> None:
        self.path = path
        self._stream = stream
        found = os.fstat(stream.fileno())
        self.size = found.st_size
        self.modified = found.st_mtime

    def read_at(self, offset: int, size: int) -> bytes:
        size = min(size, self.size - offset)
        return os.pread(self._stream.fileno(), size, offset) if size > 0 else b""


class ReadAhead:
    """One thread's view of a file, in which a run of small records costs one system call.

    Each call hands over the GIL. Large records are read singly, since many are not wanted.
    """

    def __init__(self, storage: FileStorage, n_records: int) -> None:
        self.path = storage.path
        self._storage = storage
        self._ahead = _READ_AHEAD if storage.size < n_records * _SMALL_RECORD else 0
        self._held = b""
        self._start = 0

    def read_at(self, offset: int, size: int) -> bytes:
        first = offset - self._start
        if first < 0 or first + size > len(self._held):
            self._held = self._storage.read_at(offset, max(size, self._ahead))
            self._start, first = offset, 0
        return self._held[first : first + size]

    def held_from(self, offset: int) -> memoryview:
        """The bytes from `offset` on that have been read already."""
        return memoryview(self._held)[
            offset - self._start if offset >= self._start else len(self._held) :
        ]


class PipeStorage:
    """A pipe, for offsets that never fall. The last byte before an offset stays readable."""

    def __init__(self, path: str, stream: BinaryIO) -> None:
        self.path = path
        self._stream = stream
        self._held = bytearray()
        self._start = 0

    def read_at(self, offset: int, size: int) -> bytes:
        while True:
            passed = min(max(offset - 1 - self._start, 0), len(self._held))
            del self._held[:passed]
            self._start += passed
            lacking = offset + size - self._start - len(self._held)
            more = self._stream.read(min(lacking, _PIPE_CHUNK)) if lacking > 0 else b""
            if not more:
                first = offset - self._start
                return bytes(self._held[first : first + size])
            self._held += more


def read_exactly(storage: Storage, offset: int, size: int, place: str) -> bytes:
    data = storage.read_at(offset, size)
    if len(data) < size:
        raise truncated(storage.path, place)
    return data


def truncated(path: str, place: str) -> InputError:
    cause = "the file ends early: it is truncated or damaged."
    return InputError(path, cause, "Copy or write it again.", place=place)


def damaged(path: str, place: str, cause: str) -> InputError:
    return InputError(
        path, f"the file is damaged: {cause}.", "Copy or write it again.", place=place
    )
