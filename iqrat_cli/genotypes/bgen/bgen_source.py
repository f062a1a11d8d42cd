"""A BGEN file or pipe as a genotype source."""

from collections.abc import Iterable, Iterator, Mapping
from typing import BinaryIO

from iqrat_cli.block import Calls
from iqrat_cli.errors import InputError
from iqrat_cli.genome import Locus
from iqrat_cli.genotypes.bgen.batch import BatchDecoder, WantedRecord
from iqrat_cli.genotypes.bgen.bgi import open_bgi
from iqrat_cli.genotypes.bgen.catalogue import Catalogue, ScannedCatalogue
from iqrat_cli.genotypes.bgen.header import read_header
from iqrat_cli.genotypes.bgen.inflate import read_stored
from iqrat_cli.genotypes.bgen.records import BgenRecord, all_records
from iqrat_cli.genotypes.bgen.sample_file import find_samples
from iqrat_cli.genotypes.source import GenotypeSource, ReadOptions, SampleMap, Wanted
from iqrat_cli.genotypes.storage import FileStorage, PipeStorage, ReadAhead, Storage

_BEYOND_ANY_POSITION = 1 << 32
# These bound the memory of records that are read or decoded and not yet asked for.
_RECORDS_AT_ONCE, _BYTES_AT_ONCE, _CALLS_AT_ONCE = 256, 1 << 20, 1 << 24


def open_bgen(path: str, stream: BinaryIO, options: ReadOptions) -> GenotypeSource:
    """Takes over `stream`, which stands at the first byte."""
    if stream.seekable():
        return BgenFile(FileStorage(path, stream), stream, options)
    return BgenPipe(PipeStorage(path, stream), stream, options)


class _Bgen:
    declared_contigs: tuple[str, ...] = ()
    has_site_table = False

    def __init__(self, storage: Storage, stream: BinaryIO, options: ReadOptions) -> None:
        self.path = storage.path
        self._storage = storage
        self._stream = stream
        self._ref_first = options.ref_first
        self._chromosomes = options.chromosomes
        self._header = read_header(storage)
        self._decoder = BatchDecoder(self.path, self._header)
        self.samples = find_samples(storage, self._header, options.sample_file)

    def close(self) -> None:
        self._stream.close()

    def _calls(
        self, storage: Storage, records: Iterable[BgenRecord], wanted: Wanted, samples: SampleMap
    ) -> Iterator[Calls]:
        batch: list[WantedRecord] = []
        n_bytes = 0
        most_records = max(1, min(_RECORDS_AT_ONCE, _CALLS_AT_ONCE // self._header.n_samples))
        for record in records:
            alleles = record.variants(self._chromosomes(record.contig), self._ref_first)
            variants = [found for found in alleles if wanted(found[1])]
            if not variants:
                continue
            stored = read_stored(storage, self._header, record)
            batch.append(WantedRecord(record, variants, stored))
            n_bytes += len(stored)
            if len(batch) == most_records or n_bytes >= _BYTES_AT_ONCE:
                yield from self._decoder.decode(batch, samples)
                batch, n_bytes = [], 0
        yield from self._decoder.decode(batch, samples)


class BgenFile(_Bgen):
    """A regular file, which can seek with or without an index."""

    seekable = True

    def __init__(self, storage: FileStorage, stream: BinaryIO, options: ReadOptions) -> None:
        super().__init__(storage, stream, options)
        self._file = storage
        index = open_bgi(storage, self._header)
        self._catalogue: Catalogue = index or ScannedCatalogue(storage, self._header)

    def contigs(self) -> Mapping[str, tuple[int, int] | None]:
        return self._catalogue.spans

    def fetch(self, locus: Locus, wanted: Wanted, samples: SampleMap) -> Iterator[Calls]:
        storage = ReadAhead(self._file, self._header.n_variants)
        yield from self._calls(storage, self._records(storage, locus), wanted, samples)

    def stream(self, wanted: Wanted, samples: SampleMap) -> Iterator[Calls]:
        for chrom, (first, last) in self._catalogue.spans.items():
            yield from self.fetch(Locus(chrom, (first - 1,), (last,)), wanted, samples)

    def estimate_variants(self, locus: Locus) -> int:
        intervals = zip(locus.starts, locus.ends, strict=True)
        return sum(self._catalogue.count(locus.chrom, start, end) for start, end in intervals)

    def close(self) -> None:
        self._catalogue.close()
        super().close()

    def _records(self, storage: Storage, locus: Locus) -> Iterator[BgenRecord]:
        for interval in zip(locus.starts, locus.ends, strict=True):
            start, end = (min(bound, _BEYOND_ANY_POSITION) for bound in interval)
            yield from self._catalogue.records(storage, locus.chrom, start, end)


class BgenPipe(_Bgen):
    """A pipe, which is read once and so must be sorted."""

    seekable = False

    def __init__(self, storage: PipeStorage, stream: BinaryIO, options: ReadOptions) -> None:
        super().__init__(storage, stream, options)
        self._spans: dict[str, tuple[int, int]] = {}

    def contigs(self) -> Mapping[str, tuple[int, int] | None]:
        return self._spans

    def fetch(self, locus: Locus, wanted: Wanted, samples: SampleMap) -> Iterator[Calls]:
        raise TypeError("a pipe cannot seek")

    def estimate_variants(self, locus: Locus) -> int:
        raise TypeError("a pipe has no index")

    def stream(self, wanted: Wanted, samples: SampleMap) -> Iterator[Calls]:
        for record in all_records(self._storage, self._header):
            if record.contig not in self._spans:
                self._chromosomes.see_genotypes(self.path, record.contig)
            first, last = self._spans.get(record.contig, (record.pos, record.pos))
            if record.pos < last:
                raise InputError(
                    self.path,
                    f"the records are not sorted: this follows position {last}.",
                    "Give the BGEN as a file, which may be in any order.",
                    place=record.place,
                )
            self._spans[record.contig] = first, record.pos
            yield from self._calls(self._storage, [record], wanted, samples)
