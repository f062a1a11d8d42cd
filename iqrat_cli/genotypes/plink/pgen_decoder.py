"""From the chosen variants of a .pgen or .bed to their calls, many records at a time."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from iqrat_cli.arrays import Integers
from iqrat_cli.block import DENSE_SHARE, Calls, calls_from_dosages
from iqrat_cli.errors import InputError
from iqrat_cli.genome import Variant
from iqrat_cli.genotypes.listings import split_listings
from iqrat_cli.genotypes.plink import record_kernels
from iqrat_cli.genotypes.plink.library import LibraryReader
from iqrat_cli.genotypes.plink.pvar import Alleles
from iqrat_cli.genotypes.plink.record_index import RecordIndex
from iqrat_cli.genotypes.source import SampleMap
from iqrat_cli.genotypes.storage import FileStorage, damaged, read_exactly

_READ_SIZE = 1 << 20
_MAX_ALTS = 254
# What the samples that are not listed hold, by the common code.
_BACKGROUND = (0.0, 1.0, 2.0, np.nan)


class PgenDecoder:
    """Holds the working memory of one thread."""

    def __init__(
        self, storage: FileStorage, index: RecordIndex, n_alts: NDArray[np.int32], n_samples: int
    ) -> None:
        self._storage = storage
        self._index = index
        self._n_alts = n_alts
        self._n_samples = n_samples
        self._work = np.empty((4, n_samples + 1), dtype=np.int64)
        self._rows = np.empty(n_samples + (1 << 18), dtype=np.int32)
        self._values = np.empty(len(self._rows), dtype=np.float32)
        self._library: LibraryReader | None = None

    def decode(self, chosen: Alleles, samples: SampleMap) -> list[Calls]:
        """`chosen` must be in the order of the records."""
        records, alleles, variants = chosen
        kinds = self._index.types[records]
        for k in np.flatnonzero(self._n_alts[records] > 1).tolist():
            self._check_multiallelic(kinds[k], records[k], variants[k])
        for_library = (alleles > 1) | (
            kinds & (record_kernels.MULTIALLELIC | record_kernels.DOSAGES) > 0
        )
        found: list[Calls] = []
        for commons, ends in self._listings(records, variants, samples):
            done = len(found)
            rows, values = split_listings(self._rows, self._values, ends.tolist(), samples.n_rows)
            found += map(Calls, variants[done:], rows, values, (commons == 2).tolist())
            dense = (commons & 1 > 0) | (np.diff(ends, prepend=0) > DENSE_SHARE * samples.n_rows)
            for k in (done + np.flatnonzero(dense | for_library[done : len(found)])).tolist():
                if for_library[k]:
                    record, allele = int(records[k]), int(alleles[k])
                    found[k] = self._through_library(record, allele, variants[k], samples)
                else:
                    found[k] = _spread(found[k], commons[k - done], samples.n_rows)
        return found

    def close(self) -> None:
        if self._library is not None:
            self._library.close()

    def _listings(
        self, records: Integers, variants: list[Variant], samples: SampleMap
    ) -> Iterator[tuple[Integers, Integers]]:
        """For each run of records, their common codes and their ends in the working memory."""
        types, offsets = self._index.types, self._index.offsets
        starts = offsets[records]
        done = 0
        while done < len(records):
            batch = records[done : np.searchsorted(starts, starts[done] + _READ_SIZE)]
            origin = int(offsets[record_kernels.base_record(types, batch[0])])
            data = read_exactly(self._storage, origin, int(offsets[batch[-1] + 1]) - origin, "")
            results = np.full((len(batch), 2), -1, dtype=np.int64)
            try:
                count = record_kernels.decode_records(
                    np.frombuffer(data, dtype=np.uint8),
                    origin,
                    offsets,
                    types,
                    self._n_alts,
                    batch,
                    samples.rows,
                    self._work,
                    self._rows,
                    self._values,
                    results,
                )
            except ValueError:
                raise self._damaged(variants[done + int(results[:, 0].argmin())]) from None
            yield results[:count, 0], results[:count, 1]
            done += count

    def _through_library(
        self, record: int, allele: int, variant: Variant, samples: SampleMap
    ) -> Calls:
        try:
            if self._library is None:
                self._library = LibraryReader(self._storage.path, self._n_samples, self._n_alts)
            kind = int(self._index.types[record])
            if kind & record_kernels.DOSAGES:
                phased = bool(kind & (record_kernels.PHASED | record_kernels.PHASED_DOSAGES))
                return self._library.dosages(record, phased, variant, samples)
            return self._library.hard_calls(record, allele, variant, samples)
        except RuntimeError as error:
            self.close()
            self._library = None
            raise self._damaged(variant) from error

    def _check_multiallelic(self, kind: int, record: int, variant: Variant) -> None:
        if kind & record_kernels.DOSAGES or self._n_alts[record] > _MAX_ALTS:
            what = (
                "dosages for several" if kind & record_kernels.DOSAGES else f"more than {_MAX_ALTS}"
            )
            raise InputError(
                self._storage.path,
                f"the record has {what} ALT alleles, which cannot be read.",
                "Split multi-allelic sites with bcftools norm -m- before converting to PGEN.",
                place=_place(variant),
            )

    def _damaged(self, variant: Variant) -> InputError:
        cause = "the record is malformed, or does not fit the sample and variant tables"
        return damaged(self._storage.path, _place(variant), cause)


def _place(variant: Variant) -> str:
    return f"variant {variant.chrom}:{variant.pos}"


def _spread(listed: Calls, common: int, n_rows: int) -> Calls:
    """The calls of a listing that is long, or whose other samples are not homozygous."""
    dosages = np.full(n_rows, _BACKGROUND[common], dtype=np.float32)
    dosages[listed.rows] = 2 - listed.values if listed.flipped else listed.values
    return calls_from_dosages(listed.variant, dosages)
