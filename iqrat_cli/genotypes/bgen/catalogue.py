"""Find a BGEN's records by position, from a pass over their identifying parts."""

from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Protocol

import numpy as np

from iqrat_cli.genotypes.bgen.header import Header
from iqrat_cli.genotypes.bgen.records import BgenRecord, check_end, read_record
from iqrat_cli.genotypes.bgen.skim import skim
from iqrat_cli.genotypes.storage import FileStorage, ReadAhead, Storage

_SKIMMED_AT_ONCE = 4096


class Catalogue(Protocol):
    """`spans` has each contig's first and last position, in the file's order."""

    spans: Mapping[str, tuple[int, int]]

    def records(self, storage: Storage, chrom: str, start: int, end: int) -> Iterator[BgenRecord]:
        """The records with start < pos ≤ end, by position."""

    def count(self, chrom: str, start: int, end: int) -> int: ...

    def close(self) -> None: ...


class ScannedCatalogue:
    """Keeps 16 bytes for each record. The file may be in any order."""

    def __init__(self, storage: FileStorage, header: Header) -> None:
        self._header = header
        found = _positions_and_offsets(ReadAhead(storage, header.n_variants), header)
        self._positions = {}
        self._offsets = {}
        for chrom, columns in found.items():
            positions, offsets = (np.frombuffer(column, dtype=np.int64) for column in columns)
            if np.any(positions[1:] < positions[:-1]):
                order = np.argsort(positions, kind="stable")
                positions, offsets = positions[order], offsets[order]
            self._positions[chrom], self._offsets[chrom] = positions, offsets
        self.spans: Mapping[str, tuple[int, int]] = {
            chrom: (int(pos[0]), int(pos[-1])) for chrom, pos in self._positions.items()
        }

    def records(self, storage: Storage, chrom: str, start: int, end: int) -> Iterator[BgenRecord]:
        first, last = np.searchsorted(self._positions[chrom], (start, end), side="right")
        for offset in self._offsets[chrom][first:last]:
            yield read_record(storage, self._header, int(offset))

    def count(self, chrom: str, start: int, end: int) -> int:
        first, last = np.searchsorted(self._positions[chrom], (start, end), side="right")
        return int(last - first)

    def close(self) -> None:
        pass


def _positions_and_offsets(storage: ReadAhead, header: Header) -> dict[str, tuple[array, array]]:
    found: dict[str, tuple[array, array]] = defaultdict(lambda: (array("q"), array("q")))
    skimmed = np.empty((2, _SKIMMED_AT_ONCE), dtype=np.int64)
    offset, n_left = header.first_record_offset, header.n_variants
    while n_left:
        record = read_record(storage, header, offset)
        positions, offsets = found[record.contig]
        positions.append(record.pos)
        offsets.append(offset)
        offset, n_left = record.end, n_left - 1
        if header.layout == 2 and (ahead := storage.held_from(offset)):
            data = np.frombuffer(ahead, dtype=np.uint8)
            contig = np.frombuffer(record.contig.encode(), dtype=np.uint8)
            count, offset = skim(data, offset, contig, n_left, skimmed)
            positions.frombytes(skimmed[0, :count].tobytes())
            offsets.frombytes(skimmed[1, :count].tobytes())
            n_left -= count
    check_end(storage, header, offset)
    return found
