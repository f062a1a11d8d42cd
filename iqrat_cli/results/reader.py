"""Reads a result table, and its sidecar if it has one."""

import hashlib
import logging
import math
import os
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from iqrat_cli.chromosomes import PRESUMED_HUMAN
from iqrat_cli.errors import InputError
from iqrat_cli.results.columns import MISSING
from iqrat_cli.results.sidecar import Sidecar, TableRecord, matching_sidecar
from iqrat_cli.text import Table, read_table, shown
from iqrat_cli.text.stream import read_chunks

log = logging.getLogger(__name__)

REQUIRED = ("gene", "trait", "chrom", "start", "end", "p")

_ABSENT = frozenset((MISSING, "", "NaN", "nan"))
_SMALLEST_EXACT = 1e-300
_USE_THE_ORIGINAL = "Use the table as iqrat wrote it."


@dataclass(frozen=True)
class Results:
    """A column is checked when it is asked for. `sidecar` is None unless it matches the table."""

    table: Table
    sidecar: Sidecar | None

    def __len__(self) -> int:
        return len(self.table)

    def __contains__(self, name: str) -> bool:
        return name in self.table.names

    @property
    def autosomes(self) -> int | None:
        return self.sidecar.autosomes if self.sidecar else PRESUMED_HUMAN

    def text(self, name: str) -> list[str]:
        return self.table.column(self.table.names.index(name))

    def numbers(self, name: str) -> np.ndarray:
        """NaN where a value is missing."""
        cells = self.text(name)
        values = np.array([_number(cell) for cell in cells])
        self._refuse(np.isinf(values), name, "is not a number")
        return values

    def positions(self, name: str) -> np.ndarray:
        values = self.numbers(name)
        is_position = (values >= 0) & (values < 2**53) & (values == np.floor(values))
        self._refuse(~is_position, name, "is not a position")
        return values.astype(np.int64)

    def log_p(self, name: str) -> np.ndarray:
        """Natural logarithms, exact below the range of a double too; NaN where there is none."""
        values = self.numbers(name)
        self._refuse((values > 1) | np.signbit(values), name, "is not a p-value")
        with np.errstate(divide="ignore"):
            logs = np.log(values)
        if len(tiny := np.flatnonzero(values < _SMALLEST_EXACT)):
            cells = self.text(name)
            logs[tiny] = [_log_of_tiny(cells[row]) for row in tiny]
        if name == "p" and "neg_log10_p" in self and (zero := np.isinf(logs)).any():
            spare = -math.log(10) * self.numbers("neg_log10_p")
            logs = np.where(zero & (spare < 0), spare, logs)
        self._refuse(np.isinf(logs), name, "is a p-value that another program has rounded to zero")
        return logs

    def _refuse(self, is_bad: np.ndarray, name: str, fault: str) -> None:
        if is_bad.any():
            row = int(is_bad.argmax())
            raise InputError(
                self.table.path,
                f"{shown(self.text(name)[row])} {fault}.",
                _USE_THE_ORIGINAL,
                place=self.table.place(row, self.table.names.index(name)),
            )


def read_results(path: str) -> Results:
    if os.path.isfile(path) and next(read_chunks(path), b"").lstrip().startswith(b"{"):
        raise InputError(path, "this is JSON, not a result table.", "Name the table beside it.")
    table = read_table(path, REQUIRED)
    _check_shape(table)
    _check_rows_differ(table)
    if path == "-" or not os.path.isfile(path):  # a pipe cannot be read twice, and has no sidecar
        return Results(table, None)
    return Results(table, matching_sidecar(path, TableRecord(len(table), _digest(path))))


def _number(cell: str) -> float:
    """Infinity for what is no number."""
    if cell in _ABSENT:
        return math.nan
    try:
        value = float(cell)
    except ValueError:
        return math.inf
    return value if value == value and "_" not in cell else math.inf


def _log_of_tiny(cell: str) -> float:
    try:
        return float(Decimal(cell).ln())
    except ArithmeticError:
        return -math.inf


def _check_shape(table: Table) -> None:
    if lacking := [name for name in REQUIRED if name not in table.names]:
        raise InputError(
            table.path,
            f"this is not a result table: it has no column {', '.join(lacking)}.",
            "Give the table that `iqrat scan` wrote.",
        )
    for name, count in Counter(filter(None, table.names)).items():
        if count > 1:
            raise InputError(table.path, f"two columns are named {shown(name)}.", "Remove one.")
    if not len(table):
        raise InputError(
            table.path, "the table has a header but no rows.", "Check that it was copied whole."
        )


def _check_rows_differ(table: Table) -> None:
    names = [name for name in ("gene", "mask", "trait", "chrom", "start") if name in table.names]
    keys = zip(*(table.column(table.names.index(name)) for name in names), strict=True)
    first_lines: dict[str, int] = {}
    for line, key in zip(table.line_numbers, keys, strict=True):
        if (first := first_lines.setdefault("\t".join(key), line)) != line:
            raise InputError(
                table.path,
                f"gene {shown(key[0])} has the same trait and mask as on line {first}.",
                "Keep one row for each gene, mask and trait.",
                place=f"line {line}",
            )


def _digest(path: str) -> str:
    digest = hashlib.sha256()
    chunk = b""
    for chunk in read_chunks(path):
        digest.update(chunk)
    if not chunk.rstrip(b"\0").endswith((b"\n", b"\r")):
        log.warning("%s: the last line has no line end, so the table may be cut short.", path)
    return digest.hexdigest()
