"""What a scan has seen, for its checks, its summary and its sidecar.

Tallies add up, from single genes to shards, and are plain enough to be stored as JSON.
"""

import heapq
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from operator import add
from typing import Any

from iqrat_cli.results.sidecar import Sidecar
from iqrat_cli.stats.inflation import ChiSquareCounts
from iqrat_cli.stats.sums.summarise import Fate

_TOP = 5
_EVERY_WINDOW = "every trait's window"


@dataclass
class Tally:
    """`totals` has `genes`, `genes_tested`, and of variants `accepted`, `listed` and `lacking`.

    Its `genes_in_chi_squares` lacks those of shards and journals from before they were kept.
    """

    totals: Counter[str] = field(default_factory=Counter)
    statuses: Counter[str] = field(default_factory=Counter)
    variants: Counter[str] = field(default_factory=Counter)
    fates: dict[str, list[list[int]]] = field(default_factory=dict)  # by chromosome: traits × Fate
    # ln p, gene, trait, best score, beta and shape; iqrat 0.1's shards lack the last two
    top: list[list[Any]] = field(default_factory=list)
    too_large: dict[str, int] = field(default_factory=dict)  # each such gene's variants
    categories: list[str] = field(default_factory=list)  # of the VCF's own annotations
    first_lacking: str = ""
    quality: dict[str, dict[str, int]] = field(default_factory=dict)  # by chromosome
    chi_squares: ChiSquareCounts | None = None
    likeness: dict[str, dict[str, dict[str, float]]] = field(default_factory=dict)  # by chromosome

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Tally":
        counters: dict[str, Any] = {
            name: Counter(stored[name]) for name in ("totals", "statuses", "variants")
        }
        if text := stored.get("chi_squares"):
            counters["chi_squares"] = ChiSquareCounts.from_text(text)
        return cls(**stored | counters)

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"chi_squares": self.chi_squares and self.chi_squares.to_text()}

    def add(self, later: "Tally") -> None:
        self.totals.update(later.totals)
        self.statuses.update(later.statuses)
        self.variants.update(later.variants)
        for chrom, fates in later.fates.items():
            self.fates[chrom] = (
                _sum_tables(self.fates[chrom], fates) if chrom in self.fates else fates
            )
        self.top = heapq.nsmallest(_TOP, self.top + later.top, key=lambda row: row[0])
        self.too_large |= later.too_large
        for chrom, traits in later.likeness.items():
            self.likeness.setdefault(chrom, {}).update(traits)
        self.categories = sorted({*self.categories, *later.categories})
        self.first_lacking = self.first_lacking or later.first_lacking
        for chrom, counts in later.quality.items():
            self.quality[chrom] = dict(Counter(self.quality.get(chrom)) + Counter(counts))
        if more := later.chi_squares:
            self.chi_squares = self.chi_squares + more if self.chi_squares else more

    def inflation(self, traits: Sequence[str]) -> dict[str, float]:
        """The factors of the traits with enough genes."""
        if (
            not self.chi_squares
            or self.totals["genes_in_chi_squares"] < self.totals["genes_tested"]
        ):
            return {}
        return {traits[index]: factor for index, factor in self.chi_squares.factors().items()}

    def into_sidecar(self, sidecar: Sidecar) -> Sidecar:
        """The sidecar with these counts, in place of any that it had."""
        traits = list(sidecar.traits) if sidecar.options.get("cis") is None else [_EVERY_WINDOW]
        totals = [[0] * len(Fate) for _ in traits]
        for fates in self.fates.values():
            totals = _sum_tables(totals, fates)
        genes = {"total": self.totals["genes"], "tested": self.totals["genes_tested"]}
        listed = {"total": self.totals["listed"], "not_in_genotypes": self.totals["lacking"]}
        return replace(
            sidecar,
            genes=sidecar.genes | genes,
            rows_by_status=dict(sorted(self.statuses.items())),
            variants=dict(sorted(({"in_genes": 0} | self.variants).items())),
            listed_variants=listed,
            likeness_by_chromosome=self.likeness,
            variants_by_trait={
                trait: {fate.name.lower(): counts[fate] for fate in Fate}
                for trait, counts in zip(traits, totals, strict=True)
            },
        )


def _sum_tables(first: list[list[int]], second: list[list[int]]) -> list[list[int]]:
    return [list(map(add, *rows)) for rows in zip(first, second, strict=True)]
