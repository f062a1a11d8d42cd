"""Chooses each gene's variants as the genotypes are read."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from iqrat_cli.arrays import Flags, Floats
from iqrat_cli.block import GenotypeBlock
from iqrat_cli.genes import VariantSet
from iqrat_cli.genes.listed_sets import places_of
from iqrat_cli.genes.masks import UNANNOTATED
from iqrat_cli.genes.name_finder import siblings_among
from iqrat_cli.genes.variant_names import claimants, has_plain_id, id_is_out_of_place
from iqrat_cli.genome import Variant
from iqrat_cli.results.score_records import StoredVariant
from iqrat_cli.study.variant_rules import (
    ACCEPTED,
    NOT_A_MEMBER,
    REASONS_OF_MASKS,
    GeneRules,
    Rules,
    Verdict,
)

log = logging.getLogger(__name__)

_UNANNOTATED = frozenset([UNANNOTATED])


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
    """`verdicts` and `counted` have an item for each variant of the block.

    For a score file, the block also has the variants that only masks or weights leave out.
    """

    block: GenotypeBlock
    verdicts: list[Verdict]
    counted: Flags  # a variant in several genes is counted by the first
    counts: SiteCounts
    outside_maf: Floats | None = None  # with --frequencies
    stored: list[StoredVariant] | None = None  # for a score file, unless they are too many

    @property
    def accepted(self) -> Flags:
        return np.array([not each.reason for each in self.verdicts], dtype=bool)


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
        self._n_spare = 0  # read only for the score file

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
            if not (self._task.for_scores and verdict.reason in REASONS_OF_MASKS):
                return False
            self._n_spare += 1
            return self._n_accepted + self._n_spare <= self._task.max_variants
        self._n_accepted += 1
        return self._n_accepted <= self._task.max_variants

    def settle(self, block: GenotypeBlock) -> ChosenVariants:
        too_large = self._n_accepted > self._task.max_variants
        counts = SiteCounts(n_accepted=self._n_accepted, too_large=too_large)
        counts.categories = self._rules.categories_seen
        is_stored = self._task.for_scores and self._has_room_to_store()
        if self._accept_all and not self._earlier and not too_large:
            counts.variants["in_genes"], size = len(self._seen), len(block.calls)
            stored = self._describe(block, {}) if is_stored else None
            counted = np.ones(size, dtype=bool)
            return ChosenVariants(block, [ACCEPTED] * size, counted, counts, stored=stored)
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
            elif is_stored and reason in REASONS_OF_MASKS:
                accepted.setdefault(variant, (Verdict(reason, masks=0), False))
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
        block = GenotypeBlock(block.n_samples, calls)
        stored = self._describe(block, siblings) if is_stored else None
        return ChosenVariants(block, verdicts, counted, counts, outside, stored)

    def _has_room_to_store(self) -> bool:
        size, most = self._n_accepted + self._n_spare, self._task.max_variants
        if self._n_accepted <= most < size:
            log.warning(
                "%s is tested, but is too large for the score file: it has %s variants, with those "
                "outside the masks. Raise --max-variants, or choose fewer with --extract.",
                *(self._task.gene.name, f"{size:,}"),
            )
        return size <= most

    def _describe(
        self, block: GenotypeBlock, siblings: Mapping[tuple[int, str], Sequence[Variant]]
    ) -> list[StoredVariant]:
        variants = (calls.variant for calls in block.calls)
        if self._accept_all:
            plain = _UNANNOTATED, ACCEPTED.masks, ACCEPTED.weight, ACCEPTED.outside_maf
            return [StoredVariant(each, *plain) for each in variants]
        odd = set(self._odd)
        return [
            self._rules.describe(each, siblings[each.pos, each.id] if each in odd else ())
            for each in variants
        ]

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
    for_scores: bool = False
    _choice: _Choice | None = None

    def wanted(self, variant: Variant) -> bool:
        if self._choice is None:
            self._choice = _Choice(self)
        return self._choice.wanted(variant)

    def settle(self, block: GenotypeBlock) -> ChosenVariants:
        """Call once every variant of the gene has been offered to `wanted`."""
        choice, self._choice = self._choice or _Choice(self), None
        return choice.settle(block)


def plan_tasks(
    genes: Sequence[VariantSet], rules: Rules, max_variants: int, for_scores: bool = False
) -> list[GeneTask]:
    """`genes` are in genome order."""
    tasks = []
    reaching: tuple[VariantSet, ...] = ()
    for gene in genes:
        same_chrom = (other for other in reaching if other.locus.chrom == gene.locus.chrom)
        reaching = tuple(other for other in same_chrom if other.locus.end > gene.locus.start)
        tasks.append(GeneTask(gene, reaching, rules, max_variants, for_scores))
        reaching += (gene,)
    return tasks
