"""What VCF and BCF have in common: a header's samples, and records with undecoded calls."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from iqrat_cli.arrays import Flags, Indices
from iqrat_cli.genotypes.vcf.byte_reader import ByteReader
from iqrat_cli.genotypes.vcf.faults import Fault

MAX_HEADER_SIZE = 1 << 28

# One row per sample: allele indexes, MISSING for `.`, and PADDING after a shorter call.
Alleles = NDArray[np.signedinteger]
MISSING = -1
PADDING = -2

# One row for each call that is not homozygous for REF: the sample and its two alleles.
# A haploid call has its allele twice.
NonReference = NDArray[np.int32]


# Every sample's dosage, from 0 to 2, of the allele with this index.
DosagesOf = Callable[[int], NDArray[np.floating]]

_FLOAT_PADDING = 0x7F800002  # the NaN that htslib puts after a shorter vector

_FIXED_COLUMNS = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]


class VcfRecord(NamedTuple):
    """A record of sound shape. Its FORMAT and sample data are `data[calls_at:]`."""

    contig: str
    pos: int
    id: str
    ref: str
    alts: tuple[str, ...]
    passed: bool
    data: bytes
    calls_at: int
    fields: Sequence[Sequence[int]] = ()  # in BCF, where its INFO and FORMAT fields are

    @property
    def site(self) -> str:
        return f"{self.contig}:{self.pos}"


class InfoKey(NamedTuple):
    name: str
    number: str
    description: str


class Numbers(NamedTuple):
    """A numeric FORMAT field: a row for each sample, with NaN for `.` and beyond its length."""

    values: NDArray[np.float32]
    lengths: Indices

    @classmethod
    def blank(cls, n_samples: int) -> "Numbers":
        return cls(np.full((n_samples, 1), np.nan, np.float32), np.ones(n_samples, np.intp))

    @classmethod
    def from_htslib(cls, floats: NDArray[np.float32]) -> "Numbers":
        lengths = np.zeros(len(floats), np.intp)
        for column in floats.view("<u4").T:
            lengths += column != _FLOAT_PADDING
        # htslib's NaNs are of the signalling kind, at which numpy's arithmetic warns.
        return cls(np.where(np.isnan(floats), np.float32("nan"), floats), lengths)


class RecordFormat(Protocol):
    """The records of one file, given its header. Safe to share between threads."""

    samples: tuple[str, ...]
    declared_keys: frozenset[str]  # the FORMAT fields that the header defines
    info_lines: list[bytes]  # the header's, unparsed
    contig_lines: list[bytes]  # its ##contig and ##chrSet lines

    def read(self, reader: ByteReader) -> VcfRecord | None:
        """The next record, or None at the end of the file."""

    def last_record(self, data: bytes) -> VcfRecord | None:
        """The record that ends where `data` does, or None if it starts before them."""

    def info(self, record: VcfRecord, key: str) -> list[str]:
        """The value of an INFO key as VCF would write it, for each time that the record has it."""

    def keys(self, record: VcfRecord) -> list[str]:
        """The names of the record's FORMAT fields."""

    def non_reference(self, record: VcfRecord) -> NonReference | None:
        """Decode GT, which the record has, the quick way. None leaves it to `alleles`."""

    def alleles(self, record: VcfRecord) -> Alleles:
        """Decode GT, which the record has."""

    def failed(self, record: VcfRecord) -> Flags:
        """Whose FT, which the record has, is neither PASS nor missing."""

    def numbers(self, record: VcfRecord, key: str) -> tuple[Numbers, Alleles | None]:
        """Decode a numeric field that the record has, and GT if it has that too."""


def format_keys(header: bytes) -> frozenset[str]:
    """The FORMAT fields that these header lines define."""
    found = re.findall(rb"^##FORMAT=<(?:[^\"\n]*,)? *ID=([^,>\s]+)", header, re.MULTILINE)
    return frozenset(map(decode_text, found))


def info_keys(lines: list[bytes]) -> dict[str, InfoKey]:
    keys: dict[str, InfoKey] = {}
    for line in lines:
        parts = dict(re.findall(r'(\w+)=("(?:[^"\\]|\\.)*"|[^,<>]+)', decode_text(line)))
        if name := parts.get("ID", "").strip():
            number = parts.get("Number", ".").strip()
            keys.setdefault(name, InfoKey(name, number, parts.get("Description", "")))
    return keys


def max_record_size(n_samples: int) -> int:
    """Far above real use, yet low enough that a false length does not fill the memory."""
    return (1 << 26) + 2048 * n_samples


def decode_text(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")


def parse_samples(column_line: bytes) -> tuple[str, ...]:
    """The sample IDs of the #CHROM line."""
    columns = decode_text(column_line).rstrip("\t\r\n").split("\t")
    fixed, samples = columns[: len(_FIXED_COLUMNS)], columns[len(_FIXED_COLUMNS) :]
    if fixed not in (_FIXED_COLUMNS, _FIXED_COLUMNS[:-1]):
        raise Fault(
            "the header does not end with a valid #CHROM line.",
            f"It must start with {' '.join(_FIXED_COLUMNS)}, separated by tabs.",
        )
    if not samples:
        raise Fault("the file has sites only, and no samples.", "Give a file with genotypes.")
    if "" in samples:
        raise Fault("a sample has an empty ID.", "Name it, with `bcftools reheader -s`.")
    if len(set(samples)) < len(samples):
        repeated = next(name for name, count in Counter(samples).items() if count > 1)
        raise Fault(
            f'the sample ID "{repeated}" appears twice.',
            "Give each sample its own ID, with `bcftools reheader -s`.",
        )
    return tuple(samples)


def check_order(previous: VcfRecord | None, record: VcfRecord) -> None:
    if previous is not None and previous.contig == record.contig and previous.pos > record.pos:
        raise unsorted(previous, record)


def unsorted(previous: VcfRecord, record: VcfRecord) -> Fault:
    return Fault(
        f"the records are not sorted: {record.site} follows {previous.site}.",
        "Sort the file with `bcftools sort`.",
    )
