"""Find a locus's records through an index, without trusting the index.

Each jump is proved from the file itself: the record before the landing place must lie before the
interval, and reading goes on until a record lies beyond the locus. So in a sorted file a wrong
index can cause an error, but cannot hide a record.
"""

import os
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from iqrat_cli.errors import InputError, unreadable
from iqrat_cli.genome import Locus
from iqrat_cli.genotypes.vcf.bcf_format import BcfFormat
from iqrat_cli.genotypes.vcf.bgzf import BgzfFile
from iqrat_cli.genotypes.vcf.byte_reader import ByteReader
from iqrat_cli.genotypes.vcf.faults import Fault, damaged
from iqrat_cli.genotypes.vcf.index import ContigIndex, read_index
from iqrat_cli.genotypes.vcf.record import RecordFormat, VcfRecord, check_order, max_record_size

_WINDOW = 1 << 14
_INDEX_AGAIN = "Index the file again with `bcftools index -f`, or delete this index."


@dataclass(frozen=True)
class _Contig:
    index: ContigIndex
    address: int
    first_pos: int
    last_pos: int


class RegionReader:
    def __init__(self, file: BgzfFile, form: RecordFormat, index_path: str, start: int) -> None:
        """`start` is the address after the header."""
        self._file = file
        self._form = form
        self._index_path = index_path
        self._contigs: dict[str, _Contig] = {}
        indexes = _load(index_path, form)
        try:
            self._check_contigs(indexes, start)
        except Fault as fault:
            raise self._index_or_file(fault) from None

    def spans(self) -> Mapping[str, tuple[int, int]]:
        return {name: (each.first_pos, each.last_pos) for name, each in self._contigs.items()}

    def stored_size(self, locus: Locus) -> int:
        """Roughly, in bytes: an index knows positions only to within a window."""
        windows = ((a, b + _WINDOW) for a, b in zip(locus.starts, locus.ends, strict=True))
        widened = Locus.covering(locus.chrom, windows)
        contig = self._contigs[locus.chrom]
        return sum(
            (max(contig.index.address_for(edge), contig.address) >> 16) * sign
            for edges, sign in ((widened.starts, -1), (widened.ends, 1))
            for edge in edges
        )

    def records(self, locus: Locus) -> Iterator[VcfRecord]:
        contig = self._contigs[locus.chrom]
        if locus.starts and locus.start < contig.last_pos and contig.first_pos <= locus.end:
            try:
                yield from self._contig_records(contig, locus)
            except Fault as fault:
                raise self._index_or_file(fault) from None

    def _contig_records(self, contig: _Contig, locus: Locus) -> Iterator[VcfRecord]:
        reader, previous = self._jump(contig, locus.start)
        while (record := self._form.read(reader)) and record.contig == contig.index.name:
            check_order(previous, record)
            previous = record
            if record.pos > locus.end:
                return
            start = locus.starts[bisect_left(locus.ends, record.pos)]
            if start < record.pos:
                yield record
            elif contig.index.address_for(start) >> 16 > reader.address >> 16:
                reader, previous = self._jump(contig, start)
        if previous is None or previous.pos != contig.last_pos:
            raise _Mismatch(f"{contig.index.name} ends early")

    def _jump(self, contig: _Contig, start: int) -> tuple[ByteReader, VcfRecord | None]:
        """A reader that has passed no record with POS > start, and the last that it has passed."""
        address = contig.index.address_for(start)
        if address <= contig.address or start < contig.first_pos:
            return self._file.reader_at(contig.address), None
        passed = self._record_before(address)
        if passed.contig != contig.index.name or passed.pos > start:
            raise _Mismatch(f"it would skip {passed.site}")
        return self._file.reader_at(address), passed

    def _check_contigs(self, indexes: list[ContigIndex], address: int) -> None:
        """The index's contigs must tile the file, from the header to the end."""
        for index in indexes:
            first = self._form.read(self._file.reader_at(address))
            last = self._record_before(index.end) if first else None
            if not (first and last and first.contig == last.contig == index.name):
                raise _Mismatch(f"{index.name} is not where it says")
            check_order(first, last)
            self._contigs[index.name] = _Contig(index, address, first.pos, last.pos)
            address = index.end
        if unlisted := self._form.read(self._file.reader_at(address)):
            raise _Mismatch(f"it lacks {unlisted.site}")

    def _record_before(self, address: int) -> VcfRecord:
        pieces: list[bytes | bytearray] = []
        size = searched = 0
        for piece in self._file.bytes_before(address):
            pieces.append(piece)
            size += len(piece)
            if size > 2 * searched:  # doubling keeps the search of a long record linear
                if record := self._form.last_record(b"".join(reversed(pieces))):
                    return record
                searched = size
                if size > max_record_size(len(self._form.samples)):
                    break
        if record := self._form.last_record(b"".join(reversed(pieces))):
            return record
        raise damaged(f"no record ends in the block at byte {address >> 16}")

    def _index_or_file(self, fault: Fault) -> Fault:
        """After a jump, a sound file with a wrong index looks just like a damaged file."""
        if isinstance(fault, _Mismatch):
            cause = f"the index {self._index_path} is of another or an older file: {fault.cause}."
            return Fault(cause, _INDEX_AGAIN)
        return Fault(
            f"either the index {self._index_path} is of another or an older file, or {fault.cause}",
            f"{_INDEX_AGAIN}\nIf the fault remains: {fault.cure}",
        )


class _Mismatch(Fault):
    """Sound records that are not where the index has them."""


def open_regions(path: str, file: BgzfFile, form: RecordFormat, start: int) -> RegionReader | None:
    """Use the first index beside the file that fits it. None if there is no index."""
    failures: list[Exception] = []
    for index_path in (f"{path}.csi", f"{path}.tbi"):
        if os.path.isfile(index_path):
            try:
                return RegionReader(file, form, index_path, start)
            except (Fault, InputError) as failure:
                failures.append(failure)
    if failures:
        raise failures[0]
    return None


def _load(index_path: str, form: RecordFormat) -> list[ContigIndex]:
    try:
        return read_index(index_path, form.contig_names if isinstance(form, BcfFormat) else {})
    except Fault as fault:
        raise InputError(index_path, fault.cause, _INDEX_AGAIN) from None
    except OSError as error:
        raise unreadable(index_path, error) from None
