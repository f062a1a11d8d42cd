"""Sparse relationship matrices: GCTA's .grm.sp, and SAIGE's Matrix Market files."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from iqrat_cli.arrays import Floats, Indices
from iqrat_cli.errors import InputError
from iqrat_cli.null.kinship.pairs import LARGEST_ENTRY, TWINS, Pairs, bad_entry
from iqrat_cli.text import read_fields, shown
from iqrat_cli.text.cells import split_lines
from iqrat_cli.text.lines import read_batches

_SAME_RUN = "Use the ID file that was written with the matrix, and check that both are whole."


def is_sparse(path: str) -> bool:
    """Of a text file. A dense matrix starts with one value, or with one for each sample."""
    _, fields = next(read_fields(path), (0, []))
    return not fields or fields[0].startswith("%") or len(fields) == 3


def read_sparse(path: str, id_file: str, rows: Indices) -> Pairs:
    """`rows` has the cohort's row for each line of the ID file."""
    is_market = next(read_fields(path), (0, [""]))[1][0].startswith("%")
    base, n = int(is_market), len(rows)
    parts, promised, n_entries, last_diagonal = [], None, 0, -1
    for lines, entries in _entries(path):
        if is_market and promised is None:
            (height, width, promised), lines, entries = entries[0], lines[1:], entries[1:]
            if not height == width == n:
                cause = f"the matrix is {height:.0f} by {width:.0f}, but {id_file} has {n} IDs."
                raise InputError(path, cause, _SAME_RUN)
        places = entries[:, :2] - base
        if len(bad := np.argwhere(~((places >= 0) & (places < n) & (places == places.round())))):
            cause = (
                f"there is no sample {entries[tuple(bad[0])]:.10g}: {id_file} has {n:,} IDs, "
                f"which this format counts from {base}."
            )
            raise InputError(path, cause, _SAME_RUN, place=f"line {lines[bad[0, 0]]}")
        one, other = places.astype(np.intp).T
        n_entries += len(entries)
        last_diagonal = one[one == other].max(initial=last_diagonal)
        parts.append(off_diagonal(path, one, other, entries[:, 2], lines))
    if is_market and n_entries != promised:
        cause = f"it has {n_entries:,} entries, but its header says {promised or 0:,.0f}."
        raise InputError(path, cause, "Copy or make the file again.")
    if not is_market and (not n_entries or 0 <= last_diagonal < n - 1):
        cause = f"the matrix ends after {last_diagonal + 1:,} samples, but {id_file} has {n:,} IDs."
        raise InputError(path, cause, _SAME_RUN)
    return Pairs.joined(parts).renumbered(rows)


def off_diagonal(path: str, one: Indices, other: Indices, values: Floats, lines: Indices) -> Pairs:
    pairs = Pairs(one, other, np.maximum(values, 0), values > 0, values > TWINS, lines)
    if len(bad := np.flatnonzero((one != other) & ~(np.abs(values) <= LARGEST_ENTRY))):
        raise bad_entry(path, f"line {lines[bad[0]]}", values[bad[0]])
    return pairs.take(one != other)


def _entries(path: str) -> Iterator[tuple[Indices, Floats]]:
    """Line numbers, and the three numbers on each line: a batch at once where it is regular."""
    for first, lines in read_batches(path):
        entries = np.empty((0, 0))
        if lines[0].strip():
            with suppress(ValueError):
                entries = np.loadtxt(lines, comments=None, ndmin=2)
        if entries.shape == (len(lines), 3):
            yield np.arange(first, first + len(lines)), entries
            continue
        data = (each for each in enumerate(lines, first) if not each[1].startswith("%"))
        if parsed := {n: _entry(path, n, fields) for n, fields, _ in split_lines(path, data)}:
            yield np.array(list(parsed)), np.array(list(parsed.values()))


def _entry(path: str, line: int, fields: list[str]) -> list[float]:
    if len(fields) == 3:
        with suppress(ValueError):
            return [float(field.replace(",", ".")) for field in fields]
    cause = f"{shown(' '.join(fields))} is not three numbers."
    raise InputError(path, cause, "Give a row, a column and a value.", place=f"line {line}")
