"""Chosen columns of PLINK's whitespace-separated tables, with no Python object per line."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from iqrat_cli.arrays import Bytes, Integers
from iqrat_cli.errors import InputError
from iqrat_cli.jit import kernel
from iqrat_cli.text.lines import MAX_IDLE_LINES, MAX_LINE_LENGTH, too_many_idle_lines
from iqrat_cli.text.stream import read_chunks

WRITE_AGAIN = "Copy the fileset again, or write it again with plink2."
_TAB, _NEWLINE, _SPACE = 9, 10, 32


@dataclass(frozen=True)
class TableRows:
    """Consecutive rows. Column k of row i is `text[bounds[i, k, 0] : bounds[i, k, 1]]`."""

    text: Bytes
    bounds: Integers
    lines: Integers

    def field(self, row: int, column: int) -> str:
        start, end = self.bounds[row, column]
        return decode(self.text[start:end].tobytes())

    def joined(self, first: int, last: int) -> tuple[bytes, Integers]:
        """Columns `first` to `last`, each followed by a tab, and the size of each row's share."""
        text, sizes = _join(self.text, self.bounds, first, last)
        return text.tobytes(), sizes


class PlinkTable:
    """`header` has the names on the last leading # line that starts with one of `headings`.

    Without a header, the first row gives `n_columns`, up to the six of a .bim or .fam.
    """

    def __init__(self, path: str, headings: tuple[bytes, ...]) -> None:
        self.path = path
        self.header: list[str] = []
        self.meta_lines: list[bytes] = []
        self.ends_in_newline = True
        self._pieces = self._whole_lines()
        self._line = 1
        self._first = self._skip_header(headings)
        first_row = self._first.partition(b"\n")[0].strip()
        self.n_columns = len(self.header or first_row.split()[:6])
        self._has_tabs = first_row.count(b"\t") >= self.n_columns - 1

    def rows(self, columns: Sequence[int], exact: bool) -> Iterator[TableRows]:
        """Unless `exact`, fields beyond `n_columns` are ignored, as PLINK ignores them."""
        chosen = np.array(columns, dtype=np.int64)
        inner = (chosen >= 0) & (chosen < self.n_columns - 1)
        piece = self._first
        n_rows = 0
        while piece:
            text = np.frombuffer(piece, dtype=np.uint8)
            bounds, counts = _split(text, chosen, piece.count(b"\n"))
            wrong = counts != self.n_columns if exact else counts < self.n_columns
            if self._has_tabs:  # a space inside a name would shift the fields after it
                longer = np.flatnonzero(counts > self.n_columns)
                ends = bounds[longer, :, 1][:, inner]
                wrong[longer] |= ((text[ends] == _SPACE) & (text[ends + 1] > _SPACE)).any(axis=1)
            for row in np.flatnonzero(wrong & (counts > 0))[:1]:
                cause = f"expected {self.n_columns} fields, and found {counts[row]}."
                raise self.fault(self._line + row, cause)
            filled = np.flatnonzero(counts)
            n_rows += len(filled)
            if self._line > MAX_IDLE_LINES + 2 * n_rows:
                raise too_many_idle_lines(self.path)
            if len(filled):
                yield TableRows(text, bounds[filled], self._line + filled)
            self._line += len(counts)
            piece = next(self._pieces, b"")

    def fault(self, line: int, cause: str) -> InputError:
        return InputError(self.path, cause, WRITE_AGAIN, place=f"line {line}")

    def require_final_newline(self) -> None:
        if not self.ends_in_newline:
            raise InputError(
                self.path,
                "the last line has no line end, so the file may be truncated.",
                "Copy it again, or end it with a newline if it is whole.",
            )

    def _skip_header(self, headings: tuple[bytes, ...]) -> bytes:
        for piece in self._pieces:
            piece, start = piece.removeprefix(b"\xef\xbb\xbf"), 0
            while start < len(piece):
                end = piece.index(b"\n", start) + 1
                line = piece[start:end].strip()
                if line.startswith(headings):
                    self.header = decode(line[1:]).split()
                elif line.startswith(b"##"):
                    self.meta_lines.append(line)
                elif line and not line.startswith(b"#"):
                    return piece[start:]
                start = end
                self._line += 1
            if self._line > MAX_IDLE_LINES:
                raise too_many_idle_lines(self.path)
        return b""

    def _whole_lines(self) -> Iterator[bytes]:
        rest = b""
        for chunk in read_chunks(self.path):
            if b"\0" in chunk:
                raise InputError(self.path, "this is a binary or damaged file.", WRITE_AGAIN)
            whole, line_end, rest = (rest + chunk).rpartition(b"\n")
            if len(rest) > MAX_LINE_LENGTH:
                raise self.fault(self._line, f"the line is longer than {MAX_LINE_LENGTH:,} bytes.")
            if line_end:
                yield whole + line_end
        if rest.strip():
            self.ends_in_newline = False
            yield rest + b"\n"


def decode(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="backslashreplace")


@kernel
def _split(text: Bytes, columns: Integers, n_lines: int) -> tuple[Integers, Integers]:
    """The bounds of the chosen fields, and the number of fields, on each line."""
    bounds = np.zeros((n_lines, len(columns), 2), dtype=np.int64)
    counts = np.zeros(n_lines, dtype=np.int64)
    at = 0
    for line in range(n_lines):
        while text[at] != _NEWLINE:
            if text[at] <= _SPACE:
                at += 1
                continue
            start = at
            while text[at] > _SPACE:
                at += 1
            for k in range(len(columns)):
                if columns[k] == counts[line]:
                    bounds[line, k, 0] = start
                    bounds[line, k, 1] = at
            counts[line] += 1
        at += 1
    return bounds, counts


@kernel
def _join(text: Bytes, bounds: Integers, first: int, last: int) -> tuple[Bytes, Integers]:
    joined = np.empty(len(text) + len(bounds) * (last - first + 1), dtype=np.uint8)
    sizes = np.empty(len(bounds), dtype=np.int64)
    size = 0
    for row in range(len(bounds)):
        before = size
        for column in range(first, last + 1):
            for at in range(bounds[row, column, 0], bounds[row, column, 1]):
                joined[size] = text[at]
                size += 1
            joined[size] = _TAB
            size += 1
        sizes[row] = size - before
    return joined[:size], sizes
