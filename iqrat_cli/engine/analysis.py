"""A worker's job: from one gene's genotypes to its rows of the table."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from iqrat_cli.arrays import Integers
from iqrat_cli.block import GenotypeBlock
from iqrat_cli.engine.call_quality import count_call_quality
from iqrat_cli.engine.tally import Tally
from iqrat_cli.genes import VariantSet
from iqrat_cli.genes.masks import ALL, COMBINED, CategoryMask
from iqrat_cli.genome import variant_name
from iqrat_cli.results.columns import Column
from iqrat_cli.results.rows import OK, TOO_MANY_VARIANTS, Row, format_row, statistics_of
from iqrat_cli.results.variants import variant_rows
from iqrat_cli.stats.association.gene_test import analyse_masks
from iqrat_cli.stats.association.groups import Mask
from iqrat_cli.stats.method import Method
from iqrat_cli.stats.sums.panel import Panel
from iqrat_cli.stats.sums.summarise import Fate, gene_moments
from iqrat_cli.study.variant_choice import ChosenVariants, GeneTask, SiteCounts
from iqrat_cli.study.variant_rules import ACCEPTED


class PlannedMask(NamedTuple):
    name: str
    bit: int  # which category mask
    max_maf: float | None


def plan_masks(categories: Sequence[CategoryMask], cut_offs: Sequence[float]) -> list[PlannedMask]:
    """Each category mask, crossed with each frequency cut-off."""
    names = [mask.name for mask in categories] or [ALL]
    suffixes: dict[str, float | None] = {
        f".maf{np.format_float_positional(cut_off)}": cut_off for cut_off in cut_offs
    }
    return [
        PlannedMask(name + suffix, bit, cut_off)
        for bit, name in enumerate(names)
        for suffix, cut_off in (suffixes or {"": None}).items()
    ]


def masks_of_gene(planned: Sequence[PlannedMask], chosen: ChosenVariants) -> list[Mask]:
    if chosen.verdicts.count(ACCEPTED) == len(chosen.verdicts) and not planned[-1].bit:
        return [Mask(np.ones(len(chosen.verdicts)), mask.max_maf) for mask in planned]
    weights = {
        bit: np.array([weight * (masks >> bit & 1) for _, weight, masks in chosen.verdicts])
        for bit in {mask.bit for mask in planned}
    }
    return [Mask(weights[mask.bit], mask.max_maf) for mask in planned]


@dataclass(frozen=True)
class GeneOutcome:
    lines: str
    variant_lines: str
    tally: Tally


@dataclass(frozen=True)
class Analysis:
    traits: tuple[str, ...]
    panel: Panel
    method: Method
    masks: Sequence[PlannedMask]
    columns: tuple[Column, ...]
    variant_columns: tuple[Column, ...]  # none unless the variants are to be written

    def run(self, task: GeneTask, block: GenotypeBlock) -> GeneOutcome:
        chosen = task.settle(block)
        block, masks = chosen.block, masks_of_gene(self.masks, chosen)
        table = self._empty_rows(task.gene)
        listed: list[list[str]] = [[""] * len(self.traits) for _ in masks]
        fates = np.zeros((len(self.traits), len(Fate)), dtype=np.int64)
        call_rates = np.zeros(len(block.calls))  # the highest of any trait
        for moments in gene_moments(block, self.panel, self.method):
            call_rates = np.maximum(call_rates, moments.frequencies.n_called / moments.samples.n)
            traits = list(moments.design.traits)
            fates[traits] = np.bincount(moments.fates[chosen.counted], minlength=len(Fate))
            tests = analyse_masks(moments, masks, self.panel.score_names, self.method)
            for index, test in enumerate(tests):
                for place, trait in enumerate(traits):
                    row = table[index][trait]
                    row.update(statistics_of(test, place), n=moments.samples.n)
                    _finish_row(row, chosen)
                    if self.variant_columns and index < len(masks):
                        own = variant_rows(row, block, moments, test, place, self.panel.score_names)
                        listed[index][trait] = _format(self.variant_columns, own)
        rows = [row for by_trait in table for row in by_trait]
        variant_lines = "".join(lines for by_trait in listed for lines in by_trait)
        tally = _tally(task.gene, chosen.counts, table, fates)
        if quality := count_call_quality(chosen, call_rates, self.method):
            tally.quality[task.gene.locus.chrom] = dict(quality)
        return GeneOutcome(_format(self.columns, rows), variant_lines, tally)

    def _empty_rows(self, gene: VariantSet) -> list[list[Row]]:
        names = [mask.name for mask in self.masks] + [COMBINED] * (len(self.masks) > 1)
        span = {"chrom": gene.chrom, "start": gene.locus.start, "end": gene.locus.end}
        return [
            [{"gene": gene.name, "mask": name, "trait": trait, **span} for trait in self.traits]
            for name in names
        ]


def _finish_row(row: Row, chosen: ChosenVariants) -> None:
    if chosen.counts.too_large:
        row["status"] = TOO_MANY_VARIANTS
    if "lead_variant" in row:
        lead = chosen.block.calls[row["lead_variant"]].variant
        row["lead_variant"] = variant_name(lead, row["chrom"])


def _tally(gene: VariantSet, counts: SiteCounts, table: list[list[Row]], fates: Integers) -> Tally:
    statuses = Counter(row["status"] for by_trait in table for row in by_trait)
    overall = [row for row in table[-1] if row["status"] == OK]  # the only mask, or `combined`
    return Tally(
        totals=Counter(
            genes=1,
            genes_tested=int(OK in statuses),
            accepted=counts.n_accepted,
            listed=counts.n_listed,
            lacking=len(counts.lacking),
        ),
        statuses=statuses,
        variants=counts.variants,
        fates={gene.locus.chrom: fates.tolist()},
        top=[[row[name] for name in ("p", "gene", "trait", "best_score")] for row in overall],
        too_large={gene.name: counts.n_accepted} if counts.too_large else {},
        categories=sorted(counts.categories),
        first_lacking=next(iter(counts.lacking), ""),
    )


def _format(columns: Sequence[Column], rows: Sequence[Row]) -> str:
    return "".join(format_row(columns, row) for row in rows)
