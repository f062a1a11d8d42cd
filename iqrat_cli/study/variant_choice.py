"""Chooses each gene's variants as the genotypes are read."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from iqrat_cli.arrays import Flags, Floats
from iqrat_cli.block import GenotypeBlock
from iqrat_cli.genes import VariantSet
from iqrat_cli.genes.listed_sets import places_of
from iqrat_cli.genes.name_finder import siblings_among
from iqrat_cli.genes.variant_names import claimants, has_plain_id, id_is_out_of_place
from iqrat_cli.genome import Variant
from iqrat_cli.study.variant_rules import ACCEPTED, NOT_A_MEMBER, GeneRules, Rules, Verdict


@dataclass
class SiteCounts:
    """What became of a gene's variants before their calls were looked at."""

    variants: Counter[str] = field(default_factory=Counter)
    n_accepted: int = 0
    too_large: bool = False
    n_listed: int = 0
    lacking: list[str] = field(default_factory=list)  # listed, but not in the genotypes
    categories: set[str] = field(default_factory=set)  # of the VCF's own annotations


@dataclass(frozen=True)
class ChosenVariants:
    """`verdicts` and `counted` have an item for each variant of the block."""

    block: GenotypeBlock
    verdicts: list[Verdict]
    counted: Flags  # a variant in several genes is counted by the first
    counts: SiteCounts
    outside_maf: Floats | None = None  # with --frequencies


class _Choice:
    """One gene's reading in progress.

    An ID that spells other alleles than its record's may mean another ALT allele of the same site.
    Such a variant is judged only once the whole gene has been read.
    """

    def __init__(self, task: "GeneTask") -> None:
        self._task = task
        self._rules = GeneRules(task.gene, task.rules)
        self._earlier = [GeneRules(gene, task.rules) for gene in task.earlier]
        self._accept_all = task.rules.accept_all and task.gene.members is None
        self._seen: list[tuple[Variant, Verdict | None]] = []
        self._odd: list[Variant] = []  # whose IDs are several, or spell other variants
        self._n_accepted = 0

    def wanted(self, variant: Variant) -> bool:
        verdict: Verdict | None = ACCEPTED
        if not self._accept_all:
            verdict = self._rules.judge(variant)
            if not has_plain_id(variant):
                self._odd.append(variant)
                if verdict != self._rules.judge(variant, claimants(variant)):
                    verdict = None
        self._seen.append((variant, verdict))
        if verdict and verdict.reason:
            return False
        self._n_accepted += 1
        return self._n_accepted <= self._task.max_variants

    def settle(self, block: GenotypeBlock) -> ChosenVariants:
        too_large = self._n_accepted > self._task.max_variants
        counts = SiteCounts(n_accepted=self._n_accepted, too_large=too_large)
        counts.categories = self._rules.categories_seen
        if self._accept_all and not self._earlier and not too_large:
            counts.variants["in_genes"], size = len(self._seen), len(block.calls)
            return ChosenVariants(block, [ACCEPTED] * size, np.ones(size, dtype=bool), counts)
        siblings = siblings_among(each for each, _ in self._seen) if self._odd else {}
        accepted = {}
        for variant, known in self._seen:
            verdict = known or self._rules.judge(variant, siblings[variant.pos, variant.id])
            is_first = not any(earlier.holds(variant) for earlier in self._earlier)
            reason = verdict.reason or ("too_many_variants" if too_large else None)
            if is_first and reason != NOT_A_MEMBER:
                counts.variants.update(["in_genes", reason] if reason else ["in_genes"])
            if not reason:
                accepted[variant] = verdict, is_first
        counts.n_listed, counts.lacking = self._count_listed()
        self._check_guesses(counts.lacking)
        calls = [each for each in block.calls if each.variant in accepted]
        verdicts = [accepted[each.variant][0] for each in calls]
        counted = np.array([accepted[each.variant][1] for each in calls], dtype=bool)
        outside = (
            np.array([each.outside_maf for each in verdicts])
            if self._task.rules.frequencies
            else None
        )
        return ChosenVariants(
            GenotypeBlock(block.n_samples, calls), verdicts, counted, counts, outside
        )

    def _count_listed(self) -> tuple[int, list[str]]:
        """How many names are listed for this chromosome, and those of them that found nothing."""
        lists = [each for each in (self._rules.members, self._rules.annotations) if each]
        listed = set().union(*(each.entries for each in lists))
        unseen = sorted(listed.difference(*(each.found for each in lists)))
        places, chrom = places_of(unseen, self._task.rules.naming), self._task.gene.locus.chrom
        lacking = [name for name in unseen if places.get(name, [(chrom, 0)])[0][0] == chrom]
        return len(listed) - len(unseen) + len(lacking), lacking

    def _check_guesses(self, lacking: list[str]) -> None:
        ids, members = self._task.rules.naming.ids, self._rules.members
        if ids.are_known:
            return
        lost = [name for name in lacking if name in members.entries] if members else []
        for name in lost:
            ids.guess_no_id(name)
        ids.check_guesses(
            suspicious=bool(lost)
            or any(map(id_is_out_of_place, self._odd))
            or ids.was_guessed_of(variant.id for variant in self._odd)
        )


@dataclass(slots=True)
class GeneTask:
    """Small until its gene is reached, and again after it. Used by one thread at a time."""

    gene: VariantSet
    earlier: tuple[VariantSet, ...]  # overlapping genes that come first in the table
    rules: Rules
    max_variants: int
    _choice: _Choice | None = None

    def wanted(self, variant: Variant) -> bool:
        if self._choice is None:
            self._choice = _Choice(self)
        return self._choice.wanted(variant)

    def settle(self, block: GenotypeBlock) -> ChosenVariants:
        """Call once every variant of the gene has been offered to `wanted`."""
        choice, self._choice = self._choice or _Choice(self), None
        return choice.settle(block)


def plan_tasks(genes: Sequence[VariantSet], rules: Rules, max_variants: int) -> list[GeneTask]:
    """`genes` are in genome order."""
    tasks = []
    reaching: tuple[VariantSet, ...] = ()
    for gene in genes:
        same_chrom = (other for other in reaching if other.locus.chrom == gene.locus.chrom)
        reaching = tuple(other for other in same_chrom if other.locus.end > gene.locus.start)
        tasks.append(GeneTask(gene, reaching, rules, max_variants))
        reaching += (gene,)
    return tasks
