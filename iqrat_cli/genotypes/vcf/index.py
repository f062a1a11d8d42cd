"""Read a .tbi or .csi index, as hints of where to start reading. `region_reader` checks them."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from iqrat_cli.genotypes.vcf.byte_reader import ByteReader
from iqrat_cli.genotypes.vcf.compression import inflated
from iqrat_cli.genotypes.vcf.faults import damaged, truncated
from iqrat_cli.genotypes.vcf.record import decode_text

_TBI_SHIFT, _TBI_DEPTH = 14, 5
_TABIX_SETTINGS_SIZE = 24
_MAX_PART_SIZE = 1 << 28


@dataclass(frozen=True)
class ContigIndex:
    """No record with POS > `positions[i]` lies before `addresses[i]`. Both are sorted."""

    name: str
    positions: NDArray[np.uint64]
    addresses: NDArray[np.uint64]

    @property
    def end(self) -> int:
        """The address after the contig's last record."""
        return int(self.addresses[-1])

    def address_for(self, start: int) -> int:
        """Where to start reading for POS > start; 0 for the contig's first record."""
        if start >= int(self.positions[-1]):
            return self.end
        usable = np.searchsorted(self.positions, np.uint64(max(start, 0)), side="right")
        return int(self.addresses[usable - 1]) if usable else 0


def read_index(path: str, bcf_contigs: Mapping[int, str]) -> list[ContigIndex]:
    """The contigs that hold records, in the file's order. A BCF's index only numbers them."""
    with open(path, "rb") as stream:
        reader, _ = inflated(stream)
        contigs = _Parser(reader).contigs(bcf_contigs)
    return sorted(contigs, key=lambda contig: contig.end)


class _Parser:
    def __init__(self, reader: ByteReader) -> None:
        self._reader = reader
        magic = self._bytes(4)
        if magic not in (b"TBI\1", b"CSI\1"):
            raise damaged("it is no .tbi or .csi index")
        self._is_csi = magic == b"CSI\1"
        if self._is_csi:
            self._shift, self._depth = self._number(), self._number()
            if self._depth > 20 or self._shift + 3 * self._depth > 62:
                raise damaged("its bins are absurdly wide")
            self._names = self._bytes(self._number())[_TABIX_SETTINGS_SIZE + 4 :]
            self._n_contigs = self._number()
        else:
            self._shift, self._depth = _TBI_SHIFT, _TBI_DEPTH
            self._n_contigs = self._number()
            self._bytes(_TABIX_SETTINGS_SIZE)
            self._names = self._bytes(self._number())

    def contigs(self, bcf_contigs: Mapping[int, str]) -> list[ContigIndex]:
        names = bcf_contigs or dict(enumerate(decode_text(self._names).split("\0")))
        contigs = []
        for number in range(self._n_contigs):
            hints = self._bin_hints()
            window_hints = [] if self._is_csi else self._window_hints()
            if not hints:
                continue
            if number not in names:
                raise damaged("it lists a contig without a name")
            positions, addresses = np.array(sorted(hints + window_hints), np.uint64).T
            contigs.append(
                ContigIndex(names[number], positions.copy(), np.maximum.accumulate(addresses))
            )
        return contigs

    def _bin_hints(self) -> list[tuple[int, int]]:
        hints = []
        for _ in range(self._number()):
            number = self._number()
            first_overlap = self._number(8) if self._is_csi else 0
            chunks = self._bytes(16 * self._number())
            span = self._bin_span(number)
            if span and chunks:
                last_end = max(end for _, end in struct.iter_unpack("<QQ", chunks))
                hints += [(span[0], first_overlap), (span[1], last_end)]
        return hints

    def _window_hints(self) -> list[tuple[int, int]]:
        addresses = np.frombuffer(self._bytes(8 * self._number()), "<u8").tolist()
        return [(window << _TBI_SHIFT, address) for window, address in enumerate(addresses)]

    def _bin_span(self, number: int) -> tuple[int, int] | None:
        """None for the pseudo-bin, which holds statistics."""
        for level in range(self._depth + 1):
            if number < 8**level:
                width = 1 << (self._shift + 3 * (self._depth - level))
                return number * width, (number + 1) * width
            number -= 8**level
        return None

    def _number(self, size: int = 4) -> int:
        return int.from_bytes(self._bytes(size), "little")

    def _bytes(self, size: int) -> bytes:
        if size > _MAX_PART_SIZE:
            raise damaged("it declares an absurd length")
        data = self._reader.read(size)
        if len(data) < size:
            raise truncated("it ends early")
        return data
