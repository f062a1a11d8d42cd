"""A VCF or BCF file as a genotype source."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import BinaryIO

from iqrat_cli.block import Calls
from iqrat_cli.errors import InputError, unreadable
from iqrat_cli.genome import Locus
from iqrat_cli.genotypes import source
from iqrat_cli.genotypes.source import GenotypeSource, ReadOptions, SampleMap, Wanted
from iqrat_cli.genotypes.vcf import bcf_format
from iqrat_cli.genotypes.vcf.bgzf import BgzfFile
from iqrat_cli.genotypes.vcf.byte_reader import ByteReader
from iqrat_cli.genotypes.vcf.compression import inflated
from iqrat_cli.genotypes.vcf.faults import Fault
from iqrat_cli.genotypes.vcf.record import RecordFormat, VcfRecord, check_order, unsorted
from iqrat_cli.genotypes.vcf.region_reader import RegionReader, open_regions
from iqrat_cli.genotypes.vcf.text_format import TextFormat
from iqrat_cli.genotypes.vcf.vcf_decoder import VcfDecoder


def open_vcf(path: str, stream: BinaryIO, options: ReadOptions) -> GenotypeSource:
    """Take over `stream`, which is at the first byte of `path`. It is closed on failure too."""
    return VcfSource(path, stream, options)


class VcfSource:
    has_site_table = False

    def __init__(self, path: str, stream: BinaryIO, options: ReadOptions) -> None:
        self.path = path
        self._chromosomes = options.chromosomes
        self._is_regular = path != "-" and os.path.isfile(path)
        self._regions: RegionReader | None = None
        self._spans: dict[str, tuple[int, int]] = {}
        with ExitStack() as resources, _reporting(path):
            resources.callback(stream.close)
            reader, is_bgzf = inflated(stream)
            self._form = _read_header(reader)
            self._decoder = VcfDecoder(path, self._form, options)
            if is_bgzf and self._is_regular:
                file = BgzfFile(path)
                resources.callback(file.close)
                file.check_end_marker()
                self._regions = open_regions(path, file, self._form, reader.address)
            self._resources = resources.pop_all()
        self.samples = self._form.samples
        self.declared_contigs = source.read_contig_lines(
            path, self._form.contig_lines, self._chromosomes
        )
        self._unread: ByteReader | None = reader

    @property
    def seekable(self) -> bool:
        return self._regions is not None

    def contigs(self) -> Mapping[str, tuple[int, int] | None]:
        return self._regions.spans() if self._regions else dict(self._spans)

    def fetch(self, locus: Locus, wanted: Wanted, samples: SampleMap) -> Iterator[Calls]:
        if self._regions is None:
            raise ValueError(f"{self.path} has no index")
        place = f"in {locus.chrom}:{locus.start + 1}-{locus.end}" if locus.starts else ""
        return self._decode(self._regions.records(locus), wanted, samples, place)

    def estimate_variants(self, locus: Locus) -> int:
        # An exome's record deflates to about a byte for each hundred samples.
        record_size = 30 + len(self.samples) // 100
        return self._regions.stored_size(locus) // record_size if self._regions else 0

    def stream(self, wanted: Wanted, samples: SampleMap) -> Iterator[Calls]:
        return self._decode(self._all_records(), wanted, samples, "first record")

    def close(self) -> None:
        self._resources.close()

    def _decode(
        self, records: Iterator[VcfRecord], wanted: Wanted, samples: SampleMap, start: str
    ) -> Iterator[Calls]:
        with _reporting(self.path, start) as place:
            for record in records:
                place.text = f"at {record.site}"
                yield from self._decoder.calls(record, wanted, samples)
                place.text = f"after {record.site}"

    def _all_records(self) -> Iterator[VcfRecord]:
        reader, self._unread = self._unread, None
        if reader is not None:
            yield from self._sorted_records(reader)
        elif self._is_regular:
            with open(self.path, "rb") as stream:
                reader, _ = inflated(stream)
                if _read_header(reader).samples != self.samples:
                    raise Fault("the file changed while it was being read.", "Run again.")
                yield from self._sorted_records(reader)
        else:
            raise InputError(self.path, "a pipe can be read only once.", "Save it to a file.")

    def _sorted_records(self, reader: ByteReader) -> Iterator[VcfRecord]:
        previous: VcfRecord | None = None
        seen: set[str] = set()
        while record := self._form.read(reader):
            check_order(previous, record)
            if previous is None or previous.contig != record.contig:
                if previous and record.contig in seen:
                    raise unsorted(previous, record)
                seen.add(record.contig)
                self._chromosomes.see_genotypes(self.path, record.contig)
                first = record.pos
            self._spans[record.contig] = first, record.pos
            previous = record
            yield record


def _read_header(reader: ByteReader) -> RecordFormat:
    magic = reader.read(len(bcf_format.MAGIC))
    if not magic:
        raise Fault("the file is empty.", "Check the command that wrote it.")
    return bcf_format.BcfFormat(reader) if magic == bcf_format.MAGIC else TextFormat(reader, magic)


@dataclass
class _Place:
    text: str


@contextmanager
def _reporting(path: str, start: str = "") -> Iterator[_Place]:
    """Give faults the file's name, and the place that the body last noted."""
    place = _Place(start)
    try:
        yield place
    except Fault as fault:
        raise InputError(path, fault.cause, fault.cure, place=place.text) from None
    except OSError as error:
        raise unreadable(path, error) from None
