"""Choose the FORMAT field that a record is read from, and make its calls."""

import logging
import threading
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from iqrat_cli.arrays import Flags
from iqrat_cli.block import Calls, FlaggedVariant, alt_dosages, calls_from_dosages
from iqrat_cli.errors import display_name
from iqrat_cli.genome import Variant
from iqrat_cli.genotypes.source import ReadOptions, SampleMap, Wanted
from iqrat_cli.genotypes.vcf import imputed
from iqrat_cli.genotypes.vcf.faults import Fault
from iqrat_cli.genotypes.vcf.hard_calls import carrier_calls, hard_calls, row_sums, with_missing
from iqrat_cli.genotypes.vcf.imputed import SampleFault
from iqrat_cli.genotypes.vcf.info import InfoReader
from iqrat_cli.genotypes.vcf.record import PADDING, Alleles, DosagesOf, RecordFormat, VcfRecord

log = logging.getLogger(__name__)

_FIELDS = ("GT", "DS", "HDS", "GP")  # in order of preference
# `<*>` is the specification's spelling of GATK's `<NON_REF>`.
_NO_VARIANTS = frozenset(("*", "<NON_REF>", "<*>", ".", ""))
_OFTEN_HAPLOID = frozenset(("X", "Y", "MT"))


class VcfDecoder:
    """Safe to share between threads."""

    def __init__(self, path: str, form: RecordFormat, options: ReadOptions) -> None:
        self._path = path
        self._form = form
        self._field = options.field
        self._needs_quality = options.needs_quality
        self._pass_only = options.pass_only
        self._chromosomes = options.chromosomes
        needs_info = options.annotations or options.weight_field
        self._info = InfoReader(path, form, options) if needs_info else None
        self._last_map: tuple[SampleMap | None, bool] = None, False
        self._said: set[str] = set()
        self._said_lock = threading.Lock()

    def calls(self, record: VcfRecord, wanted: Wanted, samples: SampleMap) -> Iterator[Calls]:
        chrom = self._chromosomes(record.contig)
        variants = {
            allele: Variant(chrom, record.pos, record.ref, alt, record.id, record.passed)
            for allele, alt in enumerate(record.alts, start=1)
            if alt not in _NO_VARIANTS
        }
        if self._info:
            variants = self._info.filled(record, variants)
        chosen = {allele: variant for allele, variant in variants.items() if wanted(variant)}
        if not chosen:
            return
        keys = self._form.keys(record)
        failed = self._form.failed(record) if "FT" in keys else None
        if failed is None or not failed.any():
            yield from self._decode(record, keys, chosen, samples, None)
        elif self._pass_only:
            yield from self._decode(record, keys, chosen, samples, failed)
        else:
            rows = samples.rows[failed & (samples.rows >= 0)]
            for calls in self._decode(record, keys, chosen, samples, None):
                is_called = ~np.isnan(alt_dosages(calls, samples.n_rows)[rows])
                flagged = FlaggedVariant(*calls.variant)
                flagged.n_failed = int(np.count_nonzero(is_called))
                yield calls._replace(variant=flagged)

    def _decode(
        self,
        record: VcfRecord,
        keys: list[str],
        variants: dict[int, Variant],
        samples: SampleMap,
        blanked: Flags | None,
    ) -> Iterator[Calls]:
        if (field := self._choose(keys)) == "GT":
            found = self._form.non_reference(record) if self._has_everyone(samples) else None
            if found is not None:
                found = found if blanked is None else with_missing(found, blanked)
                for allele, variant in variants.items():
                    yield carrier_calls(variant, allele, found, samples)
                return
            dosages_of = hard_calls(self._form.alleles(record), len(record.alts))
        elif field:
            dosages_of = self._imputed(record, field, keys)
        else:
            dosages_of = self._all_missing
        for allele, variant in variants.items():
            dosages = dosages_of(allele)
            if blanked is not None:
                dosages = np.where(blanked, np.nan, dosages)
            yield calls_from_dosages(variant, _in_analysed_order(dosages, samples))

    def _all_missing(self, _allele: int) -> NDArray[np.float32]:
        return np.full(len(self._form.samples), np.nan, np.float32)

    def _has_everyone(self, samples: SampleMap) -> bool:
        """Whether the file has every analysed sample. Any that it lacks are missing, not REF."""
        known, answer = self._last_map
        if known is not samples:
            answer = bool(np.count_nonzero(samples.rows >= 0) == samples.n_rows)
            self._last_map = samples, answer
        return answer

    def _choose(self, keys: list[str]) -> str | None:
        usable = [field for field in _FIELDS if field in keys]
        if self._field in usable:
            return self._field
        if not usable:
            self._say(logging.WARNING, "records without GT or dosages count as all missing.")
            return None
        if self._field is None:
            if self._needs_quality and usable[0] == "GT" and len(usable) > 1:
                self._say(logging.INFO, f"with --min-info, {usable[1]} is read in place of GT.")
                return usable[1]
            if usable[0] != "GT":
                self._say(logging.INFO, f"records without GT are read from {usable[0]}.")
            elif len(usable) > 1:
                both = f"it has both GT and {usable[1]}. The hard calls of GT are used"
                self._say(logging.INFO, f"{both}; --field {usable[1]} uses the dosages.")
            return usable[0]
        # plink2 leaves the field out of a record whose dosages are all whole.
        # It also leaves out HDS where DS says it all.
        other = "DS" if self._field == "HDS" and "DS" in usable else "GT"
        if (other == "DS" or usable == ["GT"]) and self._field in self._form.declared_keys:
            self._say(logging.WARNING, f"records without {self._field} are read from {other}.")
            return other
        raise Fault(
            f"the record has no {self._field} field; its fields are {', '.join(keys)}.",
            f"Use {' or '.join(f'--field {field}' for field in usable)}.",
        )

    def _imputed(self, record: VcfRecord, field: str, keys: list[str]) -> DosagesOf:
        n_alts = len(record.alts)
        numbers, alleles = self._form.numbers(record, field)
        try:
            if field == "GP":
                dosages = imputed.from_gp(numbers, n_alts)
                if alleles is not None:
                    imputed.check_haploid_order(numbers, alleles)
            elif field == "HDS":
                dosages = imputed.from_hds(numbers, alleles, n_alts)
            else:
                dosages = imputed.from_ds(numbers, self._ploidy(record, alleles, keys), n_alts)
        except SampleFault as fault:
            sample = self._form.samples[fault.sample]
            raise Fault(f'{field} of sample "{sample}" {fault.cause}', fault.cure) from None
        # plink2 writes no value where the call says it all. A DS of −1 or a GP of 0s is a value.
        is_blank = row_sums(~np.isnan(numbers.values)) == 0
        if is_blank.any() and field == "HDS" and "DS" in keys:
            other = self._imputed(record, "DS", keys)
        elif is_blank.any() and alleles is not None:
            other = hard_calls(alleles, n_alts)
        else:
            return lambda allele: dosages[:, allele - 1]
        return lambda allele: np.where(is_blank, other(allele), dosages[:, allele - 1])

    def _ploidy(
        self, record: VcfRecord, alleles: Alleles | None, keys: list[str]
    ) -> NDArray[np.float32]:
        """What DS is scaled by: as GT shows it, or else GP, or else 2."""
        may_be_haploid = self._chromosomes(record.contig) in _OFTEN_HAPLOID
        ploidy = np.zeros(len(self._form.samples), np.float32)
        if alleles is not None:
            ploidy = row_sums(alleles != PADDING)
            if not may_be_haploid:  # a lone `.` is also written for a missing diploid call
                is_lone_dot = (ploidy == 1) & (alleles[:, 0] < 0)
                ploidy[is_lone_dot] = ploidy[~is_lone_dot].max(initial=0)
        elif "GP" in keys:
            ploidy[:] = imputed.gp_ploidy(self._form.numbers(record, "GP")[0], len(record.alts))
        elif may_be_haploid:
            self._say(
                logging.WARNING,
                "on X, Y or MT it has DS without GT, so every sample is taken as diploid. "
                "If haploid dosages run from 0 to 1, they count half: give a file with GT too.",
            )
        ploidy[ploidy == 0] = 2
        return ploidy

    def _say(self, level: int, message: str) -> None:
        with self._said_lock:
            if message not in self._said:
                self._said.add(message)
                log.log(level, "%s: %s", display_name(self._path), message)


def _in_analysed_order(dosages: NDArray[np.floating], samples: SampleMap) -> NDArray[np.float32]:
    placed = np.full(samples.n_rows + 1, np.nan, np.float32)
    placed[samples.rows] = dosages  # row −1, of those left out, is the spare last place
    return placed[:-1]
