"""Dense relationship matrices: GCTA's .grm.bin, and plink2's .rel in each of its shapes."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations_with_replacement

import numpy as np

from iqrat_cli.arrays import Floats, Indices
from iqrat_cli.errors import InputError
from iqrat_cli.null.kinship.pairs import FOURTH_DEGREE, LARGEST_ENTRY, SECOND_DEGREE, bad_entry
from iqrat_cli.null.kinship.people import ABSENT
from iqrat_cli.stats.relatives.relationships import Relationships
from iqrat_cli.text import read_lines, shown
from iqrat_cli.text.stream import read_chunks

MAX_DENSE_SAMPLES = 15_000  # 1.8 GB
_ASYMMETRY = 1e-4
_TILE = 512
_SAME_RUN = "Use the ID file that was written with the matrix, and check that both are whole."

# Each wanted row's place in the file, and its values: all of them, or up to the diagonal.
MatrixRows = Iterable[tuple[int, Floats]]


def is_binary(path: str, n: int) -> bool:
    if os.path.getsize(path) in _layouts(n) and not _is_packed(path):
        with open(path, "rb") as stream:
            head = stream.read(4096)
    else:
        head = next(read_chunks(path), b"")[:4096]
    is_utf16 = head.startswith((b"\xff\xfe", b"\xfe\xff")) and head[2:4].strip(b"\0") in b"%01"
    return not is_utf16 and bool(re.search(rb"[\0-\x08\x80-\xff]", head.lstrip(b"\xef\xbb\xbf")))


def _is_packed(path: str) -> bool:
    """A float may start with gzip's two bytes, so the name has a say."""
    return path.endswith((".gz", ".zst"))


def _layouts(n: int) -> dict[int, tuple[bool, int]]:
    """By a binary file's size: whether it is square, and the bytes in a value."""
    counts = {True: n * n, False: n * (n + 1) // 2}
    return {count * size: (square, size) for square, count in counts.items() for size in (4, 8)}


def binary_rows(path: str, id_file: str, rows: Indices) -> MatrixRows:
    n, size = len(rows), os.path.getsize(path)
    is_plain = size in _layouts(n) and not _is_packed(path)
    size = size if is_plain else sum(map(len, read_chunks(path)))
    if size not in _layouts(n):
        cause = f"its {size:,} bytes are no matrix of the {n:,} samples in {id_file}."
        raise InputError(path, cause, _SAME_RUN)
    square, width = _layouts(n)[size]
    wanted = np.flatnonzero(rows != ABSENT).tolist()
    spans = [(i * n, n) if square else (i * (i + 1) // 2, i + 1) for i in wanted]
    read = _stored_spans if is_plain else _inflated_spans
    pieces = read(path, [(start * width, length * width) for start, length in spans])
    for place, piece in zip(wanted, pieces, strict=True):
        yield place, np.frombuffer(piece, f"<f{width}")


def _stored_spans(path: str, spans: list[tuple[int, int]]) -> Iterator[bytes]:
    with open(path, "rb") as stream:
        for start, length in spans:
            stream.seek(start)
            yield stream.read(length)


def _inflated_spans(path: str, spans: list[tuple[int, int]]) -> Iterator[bytes]:
    chunks, held, end = read_chunks(path), b"", 0
    for start, length in spans:
        while end < start + length:
            chunk = next(chunks)
            held, end = held[len(held) - max(end - start, 0) :] + chunk, end + len(chunk)
        offset = len(held) - (end - start)
        yield held[offset : offset + length]


def text_rows(path: str, id_file: str, rows: Indices) -> MatrixRows:
    n, place, square = len(rows), -1, False
    lines = (each for each in read_lines(path) if each[1].strip())
    for place, (number, line) in enumerate(lines):
        square = square if place else len(line.split()) > 1
        if place >= n or rows[place] == ABSENT:
            continue
        if len(cells := line.split()) != (n if square else place + 1):
            cause = f"it has {len(cells):,} value(s), which do not fit the {n:,} IDs of {id_file}."
            raise InputError(path, cause, _SAME_RUN, place=f"line {number}")
        try:
            values = np.array(cells, dtype=np.float64)
        except ValueError as error:
            cell = shown(str(error).partition(": ")[2].strip("'"))
            cause = f"{cell} is not a number."
            raise InputError(path, cause, "Correct it.", place=f"line {number}") from None
        yield place, values
    if place + 1 != n:
        raise InputError(
            path, f"it has {place + 1:,} rows, but {id_file} has {n:,} IDs.", _SAME_RUN
        )


def gather_dense(
    path: str, matrix_rows: MatrixRows, rows: Indices, samples: Sequence[str]
) -> Relationships | None:
    """None if nobody is related. `rows` has the cohort's row for each of the matrix's."""
    if (n := len(samples)) > MAX_DENSE_SAMPLES:
        raise InputError(
            path,
            f"a dense matrix can serve at most {MAX_DENSE_SAMPLES:,} samples, and {n:,} are used.",
            "Give a table of pairs or a sparse matrix, as from plink2 --make-king-table.",
        )
    dense, is_triangle = np.eye(n), True
    wanted = np.flatnonzero(rows != ABSENT)
    for place, values in matrix_rows:
        columns = wanted[: np.searchsorted(wanted, len(values))]
        own = values[columns]
        if len(bad := np.flatnonzero(~(np.abs(own) <= LARGEST_ENTRY))):
            raise bad_entry(path, f"row {place + 1}, column {columns[bad[0]] + 1}", own[bad[0]])
        is_triangle = is_triangle and not values[place + 1 :].any()
        dense[rows[place], rows[columns]] = own
    _make_symmetric(path, dense, is_triangle, samples)
    if not any((dense[row, :row] >= FOURTH_DEGREE).any() for row in range(n)):
        return None
    close = [row + 1 + np.flatnonzero(dense[row, row + 1 :] >= SECOND_DEGREE) for row in range(n)]
    first, second = np.repeat(np.arange(n), list(map(len, close))), np.concatenate(close)
    return Relationships(n, first, second, dense[first, second], np.zeros(len(first), bool), dense)


def _make_symmetric(path: str, dense: Floats, is_triangle: bool, samples: Sequence[str]) -> None:
    """In place and by tiles, so that there is never a second matrix."""
    diagonal = dense.diagonal().copy()
    for top, left in combinations_with_replacement(range(0, len(dense), _TILE), 2):
        down, across = slice(top, top + _TILE), slice(left, left + _TILE)
        tile, mirror = dense[down, across], dense[across, down].T
        if not is_triangle and len(bad := np.argwhere(np.abs(tile - mirror) > _ASYMMETRY)):
            row, column = bad[0]
            raise InputError(
                path,
                f"the matrix is not symmetric: the pair {shown(samples[top + row])} and "
                f"{shown(samples[left + column])} has two values, {tile[row, column]:g} and "
                f"{mirror[row, column]:g}.",
                "Give the rows and the columns the same order.",
            )
        merged = (tile + mirror) / (1 if is_triangle else 2)
        dense[down, across], dense[across, down] = merged, merged.T
    np.fill_diagonal(dense, diagonal)
