"""The identifying part of each BGEN record: where it is, and which alleles it has."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from iqrat_cli.genome import Variant
from iqrat_cli.genotypes.bgen.header import Compression, Header
from iqrat_cli.genotypes.storage import Storage, damaged, read_exactly, truncated

MAX_IDENTIFYING_BYTES = 1 << 26
_USUAL_IDENTIFYING_BYTES = 256
_NEVER_REF = frozenset(("*", "<*>", "<NON_REF>"))
_NOT_ALLELES = _NEVER_REF | {"."}
_uint16 = struct.Struct("<H").unpack_from
_uint32 = struct.Struct("<I").unpack_from


class BgenRecord(NamedTuple):
    """The bytes from `offset` to `end`, with the genotypes from `data_offset` on."""

    contig: str
    pos: int
    id: str
    alleles: list[str]
    offset: int
    data_offset: int
    end: int

    @property
    def place(self) -> str:
        return f"variant {self.contig}:{self.pos}"

    def variants(self, chrom: str, ref_first: bool) -> list[tuple[int, Variant]]:
        """Each ALT allele's index among the alleles, and its variant."""
        ref, other_end = (0, len(self.alleles) - 1)[:: 1 if ref_first else -1]
        if self.alleles[ref] in _NEVER_REF:
            ref = other_end
            if self.alleles[ref] in _NEVER_REF:
                return []
        return [
            (index, Variant(chrom, self.pos, self.alleles[ref], allele, self.id))
            for index, allele in enumerate(self.alleles)
            if index != ref and allele not in _NOT_ALLELES
        ]


def all_records(storage: Storage, header: Header) -> Iterator[BgenRecord]:
    """Every record in the file's order, checking that the file holds just those declared."""
    offset = header.first_record_offset
    for _ in range(header.n_variants):
        record = read_record(storage, header, offset)
        yield record
        offset = record.end
    check_end(storage, header, offset)


def check_end(storage: Storage, header: Header, offset: int) -> None:
    """The file must end with its last record, at `offset`."""
    place = f"byte {offset:,}"
    read_exactly(storage, offset - 1, 1, place)
    if storage.read_at(offset, 1):
        raise damaged(
            storage.path, place, f"data follow the {header.n_variants:,} variants that it declares"
        )


def read_record(storage: Storage, header: Header, offset: int) -> BgenRecord:
    size = _USUAL_IDENTIFYING_BYTES
    while size <= MAX_IDENTIFYING_BYTES:
        data = storage.read_at(offset, size)
        try:
            return _parse(data, header, offset)
        except struct.error:
            if len(data) < size:
                raise truncated(storage.path, f"byte {offset:,}") from None
            size *= 8
        except ValueError as error:
            raise damaged(storage.path, f"byte {offset:,}", str(error)) from None
    raise damaged(storage.path, f"byte {offset:,}", "a record declares alleles of absurd length")


def _parse(data: bytes, header: Header, offset: int) -> BgenRecord:
    """Raises struct.error if `data` is too short, and ValueError if it is no record."""
    old_layout = header.layout == 1
    if old_layout and _uint32(data)[0] != header.n_samples:
        raise ValueError("a record's number of samples is not the header's")
    at = 4 if old_layout else 0
    names = []
    for _ in range(3):
        start = at + 2
        at = start + _uint16(data, at)[0]
        names.append(data[start:at])
    (pos,) = _uint32(data, at)
    n_alleles, at = (2, at + 4) if old_layout else (_uint16(data, at + 4)[0], at + 6)
    alleles = []
    for _ in range(n_alleles):
        start = at + 4
        at = start + _uint32(data, at)[0]
        alleles.append(data[start:at])
    if old_layout and header.compression == Compression.NONE:
        struct.unpack_from("x", data, at)  # The last allele must be whole.
        length = 6 * header.n_samples
    else:
        length, at = _uint32(data, at)[0], at + 4

    variant_id, rsid, contig = names
    texts = [text.decode("latin-1") for text in (contig, *alleles)]
    whole = "".join(texts)
    if not (alleles and whole.isascii() and whole.isprintable()):
        raise ValueError("a record has no readable chromosome and alleles")
    name = (variant_id if rsid in (b"", b".") else rsid).decode(errors="replace") or "."
    return BgenRecord(texts[0], pos, name, texts[1:], offset, offset + at, offset + at + length)
