"""BCF 2.2. A record's calls are stored as an array already, so decoding them is a view."""

import re
import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iqrat_cli.arrays import Flags
from iqrat_cli.genotypes.vcf import record as vcf_record
from iqrat_cli.genotypes.vcf.bcf_kernels import find_fields, find_non_reference
from iqrat_cli.genotypes.vcf.byte_reader import ByteReader
from iqrat_cli.genotypes.vcf.faults import Fault, damaged, truncated, unknown_allele
from iqrat_cli.genotypes.vcf.record import Alleles, NonReference, Numbers, VcfRecord

MAGIC = b"BCF"
_VERSION = b"\x02\x02"
_LENGTHS = struct.Struct("<II")
# Contig, position, (length, QUAL), and the counts of INFO fields, alleles, samples and FORMAT.
_SITE = struct.Struct("<ii8xHHI")
_SAMPLE_COUNT_AT = _LENGTHS.size + _SITE.size - 4
_INTEGER_TYPES = {1: "<i1", 2: "<i2", 3: "<i4"}
_INT8 = 1
_FLOAT = 5
_CHARACTER = 7
_PASS = 0
_NO_TEXT = b"\x07"  # a missing string
_FLOAT_MISSING = 0x7F800001  # and after it, the code for padding


class TypedValues(NamedTuple):
    """A typed vector; in a FORMAT field, one of `length` values for each sample."""

    type: int
    length: int
    data: memoryview

    @classmethod
    def at(cls, data: bytes, field: Sequence[int]) -> "TypedValues":
        _, kind, length, start, end = field
        return cls(kind, length, memoryview(data)[start:end])


class BcfFormat:
    def __init__(self, reader: ByteReader) -> None:
        """Read the header, from just after MAGIC."""
        if _read_whole(reader, len(_VERSION), "the header") != _VERSION:
            raise Fault("only version 2.2 of BCF can be read.", "Convert the file to VCF.")
        size = int.from_bytes(_read_whole(reader, 4, "the header"), "little")
        if size > vcf_record.MAX_HEADER_SIZE:
            raise damaged(f"its header claims to be {size:,} bytes long")
        text = _read_whole(reader, size, "the header").rstrip(b"\0").rstrip(b"\r\n")
        if b"\0" in text:
            raise damaged("its header is shorter than it claims")
        definitions, _, column_line = text.rpartition(b"\n")
        self.samples = vcf_record.parse_samples(column_line)
        contigs = _dictionary(definitions, b"contig", {})
        self.contig_names = {number: name for name, number in contigs.items()}
        keys = _dictionary(definitions, b"FILTER|INFO|FORMAT", {"PASS": _PASS})
        self._key_names = {number: name for name, number in keys.items()}
        self._key_numbers = keys
        self.info_lines = re.findall(rb"(?m)^##INFO=.*", definitions)
        self.contig_lines = re.findall(rb"(?m)^##(?:contig|chrSet)=.*", definitions)
        self.declared_keys = vcf_record.format_keys(definitions)
        self._max_size = vcf_record.max_record_size(len(self.samples))

    def read(self, reader: ByteReader) -> VcfRecord | None:
        lengths = reader.read(_LENGTHS.size)
        if not lengths:
            return None
        if len(lengths) < _LENGTHS.size:
            raise truncated("it ends inside a record")
        site_size, calls_size = _LENGTHS.unpack(lengths)
        if site_size + calls_size > self._max_size:
            raise damaged(f"a record claims to be {site_size + calls_size:,} bytes long")
        return self._parse(_read_whole(reader, site_size + calls_size, "a record"), site_size)

    def last_record(self, data: bytes) -> VcfRecord | None:
        # Every record holds the number of samples, at a known distance from its lengths.
        mark = len(self.samples).to_bytes(4, "little")[:3]
        at = len(data)
        while (at := data.rfind(mark, _SAMPLE_COUNT_AT, at + len(mark) - 1)) >= 0:
            site_size, calls_size = _LENGTHS.unpack_from(data, at - _SAMPLE_COUNT_AT)
            start = at - _SAMPLE_COUNT_AT + _LENGTHS.size
            if start + site_size + calls_size == len(data):
                try:
                    return self._parse(data[start:], site_size)
                except Fault:
                    continue  # other bytes that only look like a record's start
        return None

    def info(self, record: VcfRecord, key: str) -> list[str]:
        fields = record.fields[: len(record.fields) - _n_format_fields(record.data)]
        number = self._key_numbers.get(key)
        return [
            _as_text(TypedValues.at(record.data, field)) for field in fields if field[0] == number
        ]

    def keys(self, record: VcfRecord) -> list[str]:
        return list(self._format_fields(record))

    def non_reference(self, record: VcfRecord) -> NonReference | None:
        _, kind, _, start, end = self._format_fields(record)["GT"]
        if kind != _INT8:
            return None
        found = np.empty((len(self.samples), 3), np.int32)
        codes = np.frombuffer(record.data, np.uint8, end - start, start)
        count = find_non_reference(codes, len(record.alts), found)
        return found[:count] if count >= 0 else None

    def failed(self, record: VcfRecord) -> Flags:
        ft = TypedValues.at(record.data, self._format_fields(record)["FT"])
        if not ft.data or ft.type != _CHARACTER:  # a numeric FT is some other field
            return np.zeros(len(self.samples), np.bool_)
        texts = np.frombuffer(ft.data, f"S{ft.length}")
        return (texts != b"PASS") & (texts != b".") & (texts != b"") & (texts != _NO_TEXT)

    def numbers(self, record: VcfRecord, key: str) -> tuple[Numbers, Alleles | None]:
        fields = self._format_fields(record)
        numbers = _numbers(TypedValues.at(record.data, fields[key]), key, len(self.samples))
        return numbers, self.alleles(record) if "GT" in fields else None

    def alleles(self, record: VcfRecord) -> Alleles:
        gt = TypedValues.at(record.data, self._format_fields(record)["GT"])
        if not gt.data:
            return np.full((len(self.samples), 1), vcf_record.MISSING, np.int8)
        if gt.type not in _INTEGER_TYPES:
            raise damaged("GT is not stored as integers")
        codes = np.frombuffer(gt.data, _INTEGER_TYPES[gt.type]).reshape(-1, gt.length)
        alleles = (codes >> 1) - 1  # the lowest bit is the phase
        if codes.min() < 0:
            absent = np.iinfo(codes.dtype).min
            if ((codes < 0) & (codes > absent + 1)).any():
                raise unknown_allele()
            has_ended = codes == absent + 1
            if (has_ended[:, :-1] > has_ended[:, 1:]).any():
                raise damaged("a genotype goes on after its end")
            alleles[codes == absent] = vcf_record.MISSING
            alleles[has_ended] = vcf_record.PADDING
        return alleles

    def _parse(self, data: bytes, site_size: int) -> VcfRecord:
        if site_size < _SITE.size:
            raise _misfit()
        contig, pos, n_info, n_alleles, counts = _SITE.unpack_from(data)
        if contig not in self.contig_names or pos < -1 or not n_alleles:
            raise damaged("a record has no valid chromosome, position or alleles")
        if (n_samples := counts & 0xFFFFFF) != len(self.samples):
            raise damaged(f"a record has {n_samples} samples, but the header {len(self.samples)}")
        n_plain = n_alleles + 2  # with ID and FILTER
        table = np.empty((n_plain + n_info + _n_format_fields(data), 5), np.int64)
        raw = np.frombuffer(data, np.uint8)
        if not find_fields(raw, site_size, n_samples, n_plain, n_plain + n_info, table):
            raise _misfit()
        fields = table.tolist()
        name, ref, *alts = [
            vcf_record.decode_text(data[start:end].rstrip(b"\0"))
            for _, _, _, start, end in fields[: n_plain - 1]
        ]
        if "\0" in "".join((name, ref, *alts)):
            raise damaged("a record's ID or alleles hold a zero byte")
        passed = _has_passed(data, fields[n_plain - 1])
        chrom, keyed = self.contig_names[contig], fields[n_plain:]
        return VcfRecord(
            chrom, pos + 1, name or ".", ref, tuple(alts), passed, data, site_size, keyed
        )

    def _format_fields(self, record: VcfRecord) -> dict[str, Sequence[int]]:
        fields = record.fields[len(record.fields) - _n_format_fields(record.data) :]
        try:
            return {self._key_names[field[0]]: field for field in fields}
        except KeyError:
            raise damaged("a record has a FORMAT field that the header does not define") from None


def _n_format_fields(data: bytes) -> int:
    return data[_SITE.size - 1]


def _has_passed(data: bytes, filters: Sequence[int]) -> bool:
    _, kind, _, start, end = filters
    if start < end and kind not in _INTEGER_TYPES:
        raise _misfit()
    return data.count(_PASS, start, end) == end - start


def _as_text(values: TypedValues) -> str:
    if values.type == _FLOAT:
        numbers, codes = np.frombuffer(values.data, "<f4"), np.frombuffer(values.data, "<u4")
        missing = _FLOAT_MISSING
    elif values.type in _INTEGER_TYPES:
        numbers = codes = np.frombuffer(values.data, _INTEGER_TYPES[values.type])
        missing = int(np.iinfo(_INTEGER_TYPES[values.type]).min)
    else:
        return vcf_record.decode_text(bytes(values.data).rstrip(b"\0"))
    return ",".join(
        "." if code == missing else str(number)
        for number, code in zip(numbers, codes, strict=True)
        if code != missing + 1
    )


def _numbers(field: TypedValues, key: str, n_samples: int) -> Numbers:
    if not field.data:
        return Numbers.blank(n_samples)
    if field.type == _FLOAT:
        return Numbers.from_htslib(np.frombuffer(field.data, "<f4").reshape(n_samples, -1))
    if field.type not in _INTEGER_TYPES:
        raise Fault(f"{key} is stored as text.", "Convert the file to VCF with `bcftools view`.")
    codes = np.frombuffer(field.data, _INTEGER_TYPES[field.type]).reshape(n_samples, -1)
    padding = np.iinfo(codes.dtype).min + 1  # and below it, the code for `.`
    values = np.where(codes <= padding, np.nan, codes).astype(np.float32)
    return Numbers(values, np.count_nonzero(codes != padding, axis=1))


def _dictionary(header: bytes, kinds: bytes, known: dict[str, int]) -> dict[str, int]:
    """Records name things by number: the header's IDX, or else the order of appearance."""
    numbers = dict(known)
    following = len(numbers)
    for definition in re.findall(rb"^##(?:%b)=<(.*)>" % kinds, header, re.MULTILINE):
        unquoted = re.sub(rb'"(?:[^"\\]|\\.)*"', b"", definition)
        name = re.search(rb"(?:^|,) *ID=([^,]+)", unquoted)
        stated = re.search(rb", *IDX=(\d{1,10})", unquoted)
        if name and (key := vcf_record.decode_text(name[1]).strip()) not in numbers:
            numbers[key] = int(stated[1]) if stated else following
            following = max(following, numbers[key] + 1)
    if len(set(numbers.values())) < len(numbers):
        raise damaged("its header gives one IDX to two names")
    return numbers


def _read_whole(reader: ByteReader, size: int, part: str) -> bytes:
    data = reader.read(size)
    if len(data) < size:
        raise truncated(f"it ends inside {part}")
    return data


def _misfit() -> Fault:
    return damaged("a record's fields do not fit its length")
