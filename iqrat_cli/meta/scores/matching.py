"""Reads a gene from every study that has it, aligns the variants, and counts what matched."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from iqrat_cli.arrays import Flags, Floats, Indices
from iqrat_cli.genome import Variant, variant_name
from iqrat_cli.results.score_file import GeneScores, ScoreFile
from iqrat_cli.stats.pooled.alignment import align
from iqrat_cli.stats.pooled.stored import StoredScores

log = logging.getLogger(__name__)

_COMMON = 0.05
_FEWEST_COMMON, _HARDLY = 10, 0.25  # to judge two studies by, and the share that must match
_COUNTS = {
    "variants": "variants",
    "matched": "matched",
    "unmatched": "in no other study",
    "swapped": "with REF and ALT swapped",
    "other_minor_allele": "with another minor allele",
    "far_apart": "far apart in frequency",
    "other_annotation": "annotated otherwise",
    "other_weight": "weighted otherwise",
    "other_outside_frequency": "with another outside frequency",
}
_DISPUTES = {
    "other_annotation": "other categories than in %s, and get those of both. Give --anno-file",
    "other_weight": "another weight than in %s, and get the larger. Give --weights",
    "other_outside_frequency": "another outside frequency than in %s, and get the smaller. "
    "Give --frequencies",
}


class Share(NamedTuple):
    """One study's part of a gene. Arrays follow `gene.variants`."""

    number: int
    gene: GeneScores
    places: Indices  # among the pooled variants
    swapped: Flags
    alt_frequency: Floats


class AlignedGene(NamedTuple):
    variants: list[Variant]
    shares: list[Share]
    n_far_apart: list[int]

    def with_every_name(self) -> list[Variant]:
        """Each with all its studies' IDs, and the other spellings of an insertion or deletion."""
        names: list[dict[str, None]] = [{} for _ in self.variants]
        for share in self.shares:
            for stored, place in zip(share.gene.variants, share.places.tolist(), strict=True):
                own, first = stored.variant, self.variants[place]
                if own.id != ".":
                    names[place][own.id] = None
                if own[1:4] != first[1:4] and len(own.ref) + len(own.alt) > 2:
                    names[place] |= dict.fromkeys([variant_name(own), f"chr{variant_name(own)}"])
        return [
            variant._replace(id=";".join(own) or ".")
            for variant, own in zip(self.variants, names, strict=True)
        ]


def read_aligned(studies: Sequence[ScoreFile], indices: Mapping[int, int]) -> AlignedGene:
    genes = [studies[number].read(index) for number, index in indices.items()]
    frequencies = list(map(_alt_frequency, genes))
    aligned = align([[each.variant for each in gene.variants] for gene in genes], frequencies)
    shares = map(Share, indices, genes, aligned.places, aligned.swapped, frequencies)
    return AlignedGene(aligned.variants, list(shares), aligned.n_far_apart)


def _alt_frequency(gene: GeneScores) -> Floats:
    frequency = np.full(len(gene.variants), np.nan)
    for design in gene.designs:
        frequency[design.places] = design.alt_frequency
    return frequency


def only_variants(stored: StoredScores, kept: Flags) -> StoredScores:
    """`kept` follows `stored.places`."""
    if kept.all():
        return stored
    rows = np.repeat(np.arange(len(kept)), stored.gram_counts)
    entries, slots = kept[rows] & kept[stored.gram_columns], np.cumsum(kept, dtype=np.int32) - 1
    by_variant = (
        *("places", "alt_is_minor", "n_called", "mac", "squares", "variances", "carriers"),
        *("along_design", "scores", "residual_scores", *["widening"] * bool(len(stored.widening))),
    )
    return replace(
        stored,
        gram_counts=np.bincount(rows[entries], minlength=len(kept))[kept].astype(np.int32),
        gram_columns=slots[stored.gram_columns[entries]],
        gram_values=stored.gram_values[entries],
        **{name: getattr(stored, name)[kept] for name in by_variant},
    )


@dataclass
class Matches:
    """Counts that add up over genes. A variant counts once in each gene that holds it."""

    counts: Counter[tuple[int, str]]  # by study and kind
    disputes: Counter[tuple[str, int, int]]  # by kind, study, and the earlier study
    common: Floats  # studies × studies: the row's common variants, in genes that both have
    common_shared: Floats  # those of them that the column's study has too

    @staticmethod
    def none(n_studies: int) -> "Matches":
        return Matches(Counter(), Counter(), *np.zeros((2, n_studies, n_studies)))

    @staticmethod
    def of(gene: AlignedGene, sizes: Floats) -> "Matches":
        """`sizes` are the samples of every study."""
        found = Matches.none(len(sizes))
        has = np.zeros((len(sizes), len(gene.variants)))
        alt = np.full(has.shape, np.nan)
        for share in gene.shares:
            has[share.number, share.places] = 1
            own = share.alt_frequency
            alt[share.number, share.places] = np.where(share.swapped, 1 - own, own)
        is_shared, excess = has.sum(axis=0) > 1, np.nan_to_num(alt - 0.5)
        has_other_minor = (excess * (sizes @ excess) < 0).sum(axis=1)
        for share, n_far in zip(gene.shares, gene.n_far_apart, strict=True):
            matched = is_shared[share.places].sum()
            counts = {
                "variants": len(share.places),
                "matched": matched,
                "unmatched": len(share.places) - matched,
                "swapped": share.swapped.sum(),
                "other_minor_allele": has_other_minor[share.number],
                "far_apart": n_far,
            }
            found.counts.update({(share.number, kind): int(n) for kind, n in counts.items()})
        is_common, has_gene = np.abs(alt - 0.5) <= 0.5 - _COMMON, np.zeros(len(sizes))
        has_gene[[share.number for share in gene.shares if not share.gene.too_large]] = 1
        found.common += np.outer(is_common.sum(axis=1), has_gene)
        found.common_shared += is_common @ has.T
        return found

    def add(self, later: "Matches") -> None:
        self.counts.update(later.counts)
        self.disputes.update(later.disputes)
        self.common += later.common
        self.common_shared += later.common_shared

    def record(self) -> dict[str, int]:
        """For a sidecar."""
        return {
            f"study_{number + 1}_{kind}": self._count(number, kind)
            for number in range(len(self.common))
            for kind in _COUNTS
        }

    def describe(self, number: int) -> str:
        counts = ((self._count(number, kind), words) for kind, words in _COUNTS.items())
        return ", ".join(f"{n:,} {words}" for k, (n, words) in enumerate(counts) if n or k < 3)

    def warn(self, paths: Sequence[str]) -> None:
        for one, other in combinations(range(len(paths)), 2):
            self._warn_if_apart(paths, one, other)
        for number, path in enumerate(paths):
            if count := self.counts[number, "far_apart"]:
                log.warning(
                    "%s: %d variant(s) differ in frequency by 0.5 or more from an earlier study "
                    "(%s). They are summed as they are. If their alleles are from the other "
                    "strand, or mislabelled, correct them or use --exclude.",
                    *(path, count, " or ".join(paths[:number])),
                )
        for (kind, number, earlier), count in sorted(self.disputes.items()):
            message = f"%s: %d variant(s) have {_DISPUTES[kind]} to settle it."
            log.warning(message, paths[number], count, paths[earlier])

    def _warn_if_apart(self, paths: Sequence[str], one: int, other: int) -> None:
        """One study may hold a small part of the other's variants, so both ways must fail."""
        ways = [one, other], [other, one]
        common, shared = self.common[ways], self.common_shared[ways]
        if common.max() >= _FEWEST_COMMON and (shared <= _HARDLY * common).all():
            log.warning(
                "%s and %s share only %d of their %d and %d common variants, in the genes that "
                "both have. Check that they use the same genome build and strand: variants that "
                "do not match are tested as different ones.",
                *(paths[one], paths[other], shared.max(), *common),
            )

    def _count(self, number: int, kind: str) -> int:
        disputed = (n for key, n in self.disputes.items() if key[:2] == (kind, number))
        return self.counts[number, kind] + sum(disputed)
