"""A .pvar or .bim file, held as a few arrays and one string of names."""

from itertools import compress, repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iqrat_cli.arrays import Bytes, Flags, Integers
from iqrat_cli.errors import InputError
from iqrat_cli.genome import Locus, Variant
from iqrat_cli.genotypes.plink.fields import WRITE_AGAIN, PlinkTable, TableRows, decode
from iqrat_cli.jit import kernel

_COLUMNS = ("CHROM", "POS", "ID", "REF", "ALT", "FILTER")
_CHROM, _POS, _ID, _REF, _ALT, _FILTER = range(len(_COLUMNS))
_BIM_COLUMNS = {
    5: ["CHROM", "ID", "POS", "ALT", "REF"],
    6: ["CHROM", "ID", "CM", "POS", "ALT", "REF"],
}
_UNKNOWN_ALLELES = frozenset(("0", "."))
_PLACEHOLDERS = frozenset(("*", "<*>", "<NON_REF>"))
_NO_VARIANT = _UNKNOWN_ALLELES | _PLACEHOLDERS
_PASSED = frozenset(("PASS", ".", ""))
_POSITION_BITS = 32
_MAX_POSITION = (1 << _POSITION_BITS) - 1
_COMMA, _MINUS, _ZERO = b",-0"


class Alleles(NamedTuple):
    """Variants, with each one's record and its allele's number, where 1 is the first ALT."""

    records: Integers
    numbers: Integers
    variants: list[Variant]

    def where(self, kept: list[bool]) -> "Alleles":
        if all(kept):
            return self
        mask = np.array(kept, dtype=bool)
        return Alleles(self.records[mask], self.numbers[mask], list(compress(self.variants, kept)))


class VariantTable:
    """Records are numbered as in the file, and found by a key of chromosome and position."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._chrom_numbers: dict[str, int] = {}
        self._names = bytearray()
        table = PlinkTable(path, (b"#CHROM",))
        # Among rows of five fields, a sixth would mean that the third is no position.
        exact = not table.header and table.n_columns == 5
        pieces = [self._add(table, rows) for rows in table.rows(_columns(table), exact)]
        table.require_final_newline()
        self.header_lines = table.meta_lines
        if not pieces:
            raise InputError(path, "the file lists no variants.", WRITE_AGAIN)
        keys, self.n_alts, sizes = map(np.concatenate, zip(*pieces, strict=True))
        del pieces
        self._name_offsets = np.concatenate(([0], np.cumsum(sizes)))
        self._order = None if np.all(keys[:-1] <= keys[1:]) else np.argsort(keys, kind="stable")
        self._keys = keys if self._order is None else keys[self._order]

    def __len__(self) -> int:
        return len(self._keys)

    def contigs(self) -> dict[str, tuple[int, int]]:
        spans = {}
        for chrom in self._chrom_numbers:
            ranks = self.ranks(Locus(chrom, (0,), (_MAX_POSITION,)), ends_only=True)
            if len(ranks):
                first, last = (self._keys[ranks] & _MAX_POSITION).tolist()
                spans[chrom] = first, last
        return spans

    def ranks(self, locus: Locus, ends_only: bool = False) -> Integers:
        """The places in genome order of the locus's records, or of each interval's outer two."""
        if locus.chrom not in self._chrom_numbers:
            return np.empty(0, dtype=np.int64)
        origin = self._chrom_numbers[locus.chrom] << _POSITION_BITS
        edges = [origin + min(edge, _MAX_POSITION) for edge in (*locus.starts, *locus.ends)]
        starts, ends = np.searchsorted(self._keys, edges, side="right").reshape(2, -1).tolist()
        runs = [
            np.array([start, end - 1]) if ends_only else np.arange(start, end)
            for start, end in zip(starts, ends, strict=True)
            if start < end
        ]
        return np.concatenate(runs) if runs else np.empty(0, dtype=np.int64)

    def alleles(self, chrom: str, ranks: Integers) -> Alleles:
        """The variants of these records, in the file's order."""
        records = ranks
        if self._order is not None:
            ranks = ranks[np.argsort(self._order[ranks])]
            records = self._order[ranks]
        positions = (self._keys[ranks] & _MAX_POSITION).tolist()
        fields = self._text(records).split("\t")
        names, refs, alts, filters = (fields[column:-1:4] for column in range(4))
        refs = ["N" if ref in _UNKNOWN_ALLELES else ref for ref in refs]
        passed = [each in _PASSED for each in filters]
        variants = list(map(Variant, repeat(chrom), positions, refs, alts, names, passed))
        found = Alleles(records, np.ones(len(records), dtype=np.int64), variants)
        if self.n_alts[records].max() > 1:
            found = _split_alts(found)
        is_real = [
            each.alt not in _NO_VARIANT and each.ref not in _PLACEHOLDERS for each in found.variants
        ]
        return found.where(is_real)

    def _text(self, records: Integers) -> str:
        """The ID, REF, ALT and FILTER of rising records, each followed by a tab."""
        starts, ends = self._name_offsets[records], self._name_offsets[records + 1]
        if records[-1] - records[0] == len(records) - 1:
            run = self._names[starts[0] : ends[-1]]
            if run.isascii():
                return run.decode()
        bounds = zip(starts.tolist(), ends.tolist(), strict=True)
        return "".join([decode(bytes(self._names[start:end])) for start, end in bounds])

    def _add(
        self, table: PlinkTable, rows: TableRows
    ) -> tuple[Integers, NDArray[np.int32], Integers]:
        positions, n_alts, new_chrom = _parse(rows.text, rows.bounds)
        for row in np.flatnonzero(positions < 0)[:1]:
            raise table.fault(rows.lines[row], f'"{rows.field(row, _POS)[:40]}" is not a position.')
        numbers = self._chrom_numbers
        runs = [
            numbers.setdefault(rows.field(row, _CHROM), len(numbers))
            for row in np.flatnonzero(new_chrom).tolist()
        ]
        chroms = np.array(runs, dtype=np.int64)[np.cumsum(new_chrom) - 1]
        names, sizes = rows.joined(_ID, _FILTER)
        self._names += names
        return chroms << _POSITION_BITS | positions, n_alts, sizes


def _split_alts(joined: Alleles) -> Alleles:
    records, numbers, variants = [], [], []
    for record, variant in zip(joined.records.tolist(), joined.variants, strict=True):
        for number, alt in enumerate(variant.alt.split(","), 1):
            records.append(record)
            numbers.append(number)
            variants.append(variant if alt == variant.alt else variant._replace(alt=alt))
    return Alleles(np.array(records, dtype=np.int64), np.array(numbers, dtype=np.int64), variants)


def _columns(table: PlinkTable) -> list[int]:
    names = table.header or _BIM_COLUMNS.get(table.n_columns, [])
    if table.n_columns and not set(names).issuperset(_COLUMNS[:_FILTER]):
        raise InputError(
            table.path,
            "this is no PLINK variant table.",
            "It needs a header with #CHROM POS ID REF ALT, or the columns of a .bim file.",
        )
    return [names.index(name) if name in names else -1 for name in _COLUMNS]


@kernel
def _parse(text: Bytes, bounds: Integers) -> tuple[Integers, NDArray[np.int32], Flags]:
    """Each row's position, its number of ALT alleles, and whether its CHROM is a new one."""
    positions = np.empty(len(bounds), dtype=np.int64)
    n_alts = np.ones(len(bounds), dtype=np.int32)
    new_chrom = np.ones(len(bounds), dtype=np.bool_)
    for row in range(len(bounds)):
        positions[row] = _position(text, bounds[row, _POS, 0], bounds[row, _POS, 1])
        for at in range(bounds[row, _ALT, 0], bounds[row, _ALT, 1]):
            n_alts[row] += text[at] == _COMMA
        start, end = bounds[row, _CHROM, 0], bounds[row, _CHROM, 1]
        if row and end - start == bounds[row - 1, _CHROM, 1] - bounds[row - 1, _CHROM, 0]:
            back = start - bounds[row - 1, _CHROM, 0]
            new_chrom[row] = False
            for at in range(start, end):
                new_chrom[row] |= text[at] != text[at - back]
    return positions, n_alts, new_chrom


@kernel
def _position(text: Bytes, start: int, end: int) -> int:
    """−1 if it is no number. PLINK excludes a variant by a minus sign, which gives 0."""
    negative = text[start] == _MINUS and end - start > 1
    position = 0
    for at in range(start + negative, end):
        digit = text[at] - _ZERO
        position = 10 * position + digit
        if not 0 <= digit <= 9 or position > _MAX_POSITION:
            return -1
    return 0 if negative else position
