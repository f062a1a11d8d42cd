"""A worker's job: from one gene's genotypes to its rows of the table."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from iqrat_cli.arrays import Integers
from iqrat_cli.block import GenotypeBlock
from iqrat_cli.engine.call_quality import count_call_quality
from iqrat_cli.engine.score_keeping import ScoreKeeper
from iqrat_cli.engine.tally import Tally
from iqrat_cli.genes import VariantSet
from iqrat_cli.genes.masks import COMBINED
from iqrat_cli.results import columns as table_columns
from iqrat_cli.results.columns import Column, Row, RowLabels, RowSource
from iqrat_cli.results.variants import VariantList, VariantValues
from iqrat_cli.stats.association.gene_test import GeneTest, analyse_masks
from iqrat_cli.stats.association.groups import GeneStatistics
from iqrat_cli.stats.effects.effect import Effect
from iqrat_cli.stats.effects.gene import effects_of_masks
from iqrat_cli.stats.effects.shift import Burden
from iqrat_cli.stats.inflation import ChiSquareCounts
from iqrat_cli.stats.method import Method
from iqrat_cli.stats.sums.panel import Panel
from iqrat_cli.stats.sums.summarise import Fate, summarise
from iqrat_cli.study.masks_of_genes import PlannedMask, masks_of_gene
from iqrat_cli.study.variant_choice import GeneTask, SiteCounts
from iqrat_cli.study.variant_rules import NO_FREQUENCY


def labels_of(gene: VariantSet, mask: str, trait: str) -> RowLabels:
    return RowLabels(gene.name, mask, trait, gene.chrom, gene.locus.start, gene.locus.end)


class GeneResult(NamedTuple):
    """Rows come by mask, and then by trait."""

    rows: list[Row]
    variants: list[VariantList]
    tally: Tally
    scores: bytes  # the gene's record, if a score file is written
    sketches: dict[str, bytes]


@dataclass(frozen=True)
class Analysis:
    """What is done with every gene, under one null model."""

    traits: tuple[str, ...]
    panel: Panel
    method: Method
    masks: Sequence[PlannedMask]
    columns: tuple[Column, ...]
    list_variants: bool
    likeness: dict[str, dict[str, dict[str, float]]]  # if this null is one chromosome's
    keeper: ScoreKeeper | None

    def run(self, task: GeneTask, block: GenotypeBlock) -> GeneResult:
        chosen = task.settle(block)
        masks = masks_of_gene(self.masks, chosen.verdicts, chosen.outside_maf)
        names = [mask.name for mask in self.masks] + [COMBINED] * (len(masks) > 1)
        too_large = chosen.counts.too_large
        untested = table_columns.TOO_MANY_VARIANTS if too_large else table_columns.NO_VARIANTS
        sources: dict[tuple[int, int], RowSource] = {}  # by mask and trait
        listed: dict[tuple[int, int], VariantList] = {}
        fates = np.zeros((len(self.traits), len(Fate)), dtype=np.int64)
        call_rates = np.zeros(len(chosen.block.calls))  # the highest of any trait
        keeper, keep_all, designs = self.keeper, bool(chosen.stored), []
        summaries = summarise(chosen.block, self.panel, self.method, chosen.outside_maf, keep_all)
        for traits, summary, own_fates, rates in summaries:
            if keeper:
                designs += [keeper.store(summary, traits)] if keep_all else []
                summary = keeper.as_tested(summary, traits, chosen.accepted)
            call_rates = np.maximum(call_rates, rates)
            fates[list(traits)] = np.bincount(own_fates[chosen.counted], minlength=len(Fate))
            gene = GeneStatistics.of(summary, self.method)
            values = VariantValues.of(gene, task.gene.chrom) if self.list_variants else None
            tests = analyse_masks(gene, masks)
            effects = self._effects(gene, tests, task.gene.name, len(traits))
            for mask, test in enumerate(tests):
                for index, trait in enumerate(traits):
                    labels = labels_of(task.gene, names[mask], self.traits[trait])
                    source = sources[mask, trait] = RowSource(
                        labels, summary.n, test, index, untested, effects[index][mask]
                    )
                    if values and test.groups and mask < len(masks):
                        listed[mask, trait] = VariantList.of(source, values)
        table = [sources[key] for key in sorted(sources)]
        tally = _tally(task.gene, chosen.counts, table, fates)
        if chosen.outside_maf is not None:
            is_lacking = chosen.outside_maf == NO_FREQUENCY
            tally.totals["with_frequency"] = int(np.sum(~is_lacking & chosen.counted))
            tally.totals["without_frequency"] = int(np.sum(is_lacking & chosen.counted))
        if tally.totals["genes_tested"]:
            tally.likeness = self.likeness
            tally.totals["genes_in_chi_squares"] = 1
            tally.chi_squares = _chi_squares(table[: len(masks) * len(fates)], len(fates))
        if quality := count_call_quality(chosen, call_rates, self.method):
            tally.quality[task.gene.locus.chrom] = dict(quality)
        rows = [table_columns.build_row(self.columns, source) for source in table]
        scores = keeper.record(chosen, designs, table) if keeper else b""
        sketches = keeper.own_sketches(chosen) if keeper else {}
        return GeneResult(rows, [listed[key] for key in sorted(listed)], tally, scores, sketches)

    def _effects(
        self, gene: GeneStatistics, tests: list[GeneTest], name: str, n_traits: int
    ) -> list[list[Effect]]:
        """By trait, and then by mask."""
        if not self.method.has_effects:
            return [[Effect()] * len(tests)] * n_traits
        masks = [mask.name for mask in self.masks]
        burdens: dict[bytes, Burden] = {}
        return [
            effects_of_masks(gene, tests, masks, name, place, burdens) for place in range(n_traits)
        ]


def _chi_squares(rows: list[RowSource], n_traits: int) -> ChiSquareCounts:
    """Of each trait's mask with the most variants, a choice that the trait's values do not sway."""
    broadest = (max(rows[trait::n_traits], key=_n_variants) for trait in range(n_traits))
    log_p = [row.log_p("p_s_normal") if row.test.groups else np.nan for row in broadest]
    return ChiSquareCounts.of_gene(np.array(log_p))


def _n_variants(row: RowSource) -> int:
    return sum(len(group.members) for group in row.test.groups)


def _summarised(row: RowSource) -> list[Any]:
    beta = None if math.isnan(row.effect.beta) else row.effect.beta
    return [
        row.log_p("p"),
        row.labels.gene,
        row.labels.trait,
        row.best_score,
        beta,
        row.effect.shape,
    ]


def _tally(gene: VariantSet, counts: SiteCounts, table: list[RowSource], fates: Integers) -> Tally:
    statuses = Counter(row.status for row in table)
    last_mask = table[-len(fates) :]  # the only one, or `combined`
    overall = [row for row in last_mask if row.test.groups]
    return Tally(
        totals=Counter(
            genes=1,
            genes_tested=int(table_columns.OK in statuses),
            accepted=counts.n_accepted,
            listed=counts.n_listed,
            lacking=len(counts.lacking),
        ),
        statuses=statuses,
        variants=counts.variants,
        fates={gene.locus.chrom: fates.tolist()},
        top=list(map(_summarised, overall)),
        too_large={gene.name: counts.n_accepted} if counts.too_large else {},
        categories=sorted(counts.categories),
        first_lacking=next(iter(counts.lacking), ""),
    )
