"""Put a gene's variants, from however many files, into one order with none twice."""

import logging
from collections.abc import Iterable
from itertools import compress, groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from iqrat_cli.block import Calls, GenotypeBlock, SpilledCalls, alt_dosages
from iqrat_cli.errors import InputError, display_name
from iqrat_cli.genome import Variant, variant_name
from iqrat_cli.genotypes.source import BadWeight
from iqrat_cli.kept_warnings import kept_as
from iqrat_cli.spill import SpillFile

log = logging.getLogger(__name__)

_POSITION = attrgetter("calls.variant.pos")
_WEIGHT = attrgetter("calls.variant.weight")
_VALUES_IN_MEMORY = 1 << 25
_ALWAYS_IN_MEMORY = 1 / 128  # as a share of the samples


class FileCalls(NamedTuple):
    """A variant's calls, and the file that they came from."""

    path: str
    calls: Calls | SpilledCalls


class GeneBuffer:
    """The variants of one gene so far. Past a budget, those that are not small go to disk."""

    def __init__(self, n_samples: int) -> None:
        self.found: list[FileCalls] = []
        self._n_samples = n_samples
        self._n_values = 0
        self._spill: SpillFile | None = None

    def add(self, found: FileCalls) -> None:
        size = len(found.calls.values)
        self._n_values += size
        if self._n_values > _VALUES_IN_MEMORY and size > self._n_samples * _ALWAYS_IN_MEMORY:
            self._spill = self._spill or SpillFile()
            stored = self._spill.store(alt_dosages(found.calls, self._n_samples))
            found = FileCalls(found.path, SpilledCalls(found.calls.variant, None, stored))
        self.found.append(found)


class BlockAssembler:
    """Builds the blocks of one scan, on any thread."""

    def __init__(self, n_samples: int) -> None:
        self._n_samples = n_samples
        self._warned: set[tuple[str, str]] = set()

    def block(self, found: Iterable[FileCalls]) -> GenotypeBlock:
        items = sorted(found, key=_POSITION)
        for item in compress(items, map(_WEIGHT, items)):
            _check_weight(item)
        if len(set(map(_POSITION, items))) < len(items):
            sites = (list(site) for _, site in groupby(items, _POSITION))
            items = [item for site in sites for item in self._without_repeats(site)]
        return GenotypeBlock(self._n_samples, [item.calls for item in items])

    def _without_repeats(self, site: list[FileCalls]) -> list[FileCalls]:
        if len(site) == 1:
            return site
        seen: dict[tuple[int, str, str, str], list[FileCalls]] = {}
        kept = []
        for item in sorted(site, key=_block_order):
            earlier = seen.setdefault(_identity(item.calls.variant), [])
            if not earlier or self._counts_again(earlier, item):
                earlier.append(item)
                kept.append(item)
        return kept

    def _counts_again(self, earlier: list[FileCalls], repeat: FileCalls) -> bool:
        """Whether a record with the position and alleles of others is a variant of its own."""
        variant = repeat.calls.variant
        name = variant_name(variant)
        if earlier[0].path != repeat.path:
            raise InputError(
                repeat.path,
                f"the variant {name} is also in {display_name(earlier[0].path)}.",
                "Give files that do not overlap, or join them with bcftools concat -a -D.",
            )
        if any(self._same_genotypes(other.calls, repeat.calls) for other in earlier):
            self._warn(repeat.path, name, "with the same genotypes. Such copies count once")
            return False
        if any(other.calls.variant.id == variant.id for other in earlier):
            raise InputError(
                repeat.path,
                f"the variant {name} appears twice, with different genotypes.",
                "Keep one record of it, as with bcftools norm --rm-dup exact.",
            )
        self._warn(
            repeat.path, name, "with another ID and other genotypes. Such records each count"
        )
        return True

    def _warn(self, path: str, name: str, how: str) -> None:
        if (path, how) not in self._warned:
            self._warned.add((path, how))
            kept = kept_as(f"{display_name(path)} repeats a variant {how}.")
            log.warning("%s repeats the variant %s %s.", display_name(path), name, how, extra=kept)

    def _same_genotypes(self, first: Calls | SpilledCalls, second: Calls | SpilledCalls) -> bool:
        expected = alt_dosages(first, self._n_samples)
        if first.variant.ref.upper() != second.variant.ref.upper():
            expected = 2 - expected
        found = alt_dosages(second, self._n_samples)
        return np.allclose(found, expected, rtol=0, atol=1e-6, equal_nan=True)


def _check_weight(found: FileCalls) -> None:
    if isinstance(weight := found.calls.variant.weight, BadWeight):
        cure = "Use a score that is never negative, such as CADD's PHRED, and `.` for none."
        raise InputError(found.path, weight.cause, cure, place=weight.place)


def _identity(variant: Variant) -> tuple[int, str, str, str]:
    ref, alt = variant.ref.upper(), variant.alt.upper()
    if alt.startswith("<"):  # Two <DEL>s may start at one base and differ in length.
        return variant.pos, ref, alt, variant.id
    # A/G is G/A, but the insertion A/AT is not the deletion AT/A.
    if len(ref) == len(alt) and alt < ref:
        ref, alt = alt, ref
    return variant.pos, ref, alt, ""


def _block_order(found: FileCalls) -> tuple[int, list[str], str, str]:
    variant = found.calls.variant
    return variant.pos, sorted((variant.ref, variant.alt)), variant.ref, variant.id
