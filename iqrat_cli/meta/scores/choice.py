"""Gives the pooled variants their masks and weights, from the options or else from the studies."""

import math
import operator
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from iqrat_cli.arrays import Flags, Floats
from iqrat_cli.engine.checks import InputFacts
from iqrat_cli.engine.tally import Tally
from iqrat_cli.errors import InputError
from iqrat_cli.genes import VariantSet
from iqrat_cli.genes.masks import UNANNOTATED, check_categories
from iqrat_cli.genes.name_finder import Naming, siblings_among
from iqrat_cli.genes.record_ids import RecordIds
from iqrat_cli.genes.regenie import annotate
from iqrat_cli.genome import Variant, variant_name
from iqrat_cli.meta.scores.matching import AlignedGene, Matches, read_aligned
from iqrat_cli.meta.scores.settings import Settings
from iqrat_cli.meta.scores.studies import Genes
from iqrat_cli.results.score_file import ScoreFile
from iqrat_cli.study.variant_rules import ACCEPTED, NO_FREQUENCY, GeneRules, Rules, Verdict

_UNANNOTATED = frozenset([UNANNOTATED])
_SAME_NUMBER = 1e-4  # a VCF and a table may round one weight differently


class Chosen(NamedTuple):
    """Of every pooled variant."""

    verdicts: list[Verdict]
    accepted: Flags
    outside_maf: Floats | None


class Chooser:
    """Making one reads the options' files. `genes` then have their annotations."""

    def __init__(self, studies: Sequence[ScoreFile], genes: Genes, settings: Settings) -> None:
        self._studies, self._genes, self._settings = studies, genes, settings
        options, masks = settings.options, settings.masks
        self._a_variant = ""
        naming = Naming(RecordIds(self._visit_variants), genes.chromosomes)
        if options.names_variants:
            naming.ids.look_up()
        self.genes = genes.chosen
        if options.anno_file:
            known = {name for name, _ in genes.indices}
            column = None if options.weights else options.weights_col
            self.genes = annotate(self.genes, options.anno_file, masks, known, naming.ids, column)
        elif settings.has_own_masks:
            check_categories(masks, self._stored_categories(), "the studies' annotation")
        self._rules = Rules(options, masks if options.anno_file else [], naming)
        self._stored_masks = bool(masks) and not options.anno_file
        self._bits = cache(self._bits_of)

    def choose(self, gene: VariantSet, aligned: AlignedGene, tally: Tally, seen: Matches) -> Chosen:
        """What it finds is counted in `tally` and `seen`."""
        settings, size = self._settings, len(aligned.variants)
        verdicts = [ACCEPTED] * size
        if not self._rules.accept_all:
            verdicts = self._judge(gene, aligned, tally)
        bits = weights = outside = None
        if self._stored_masks:
            categories = _agree(aligned, "categories", _UNANNOTATED, _join_categories, seen)
            bits = list(map(self._bits, categories))
        if settings.stored_weights and not gene.weighted:
            weights = _agree(aligned, "weight", 1.0, _larger, seen)
            weights = None if weights.count(1.0) == size else weights
        if settings.stored_frequencies:
            outside = _agree(aligned, "outside_maf", NO_FREQUENCY, min, seen)
        if bits or weights or outside:
            columns = (each or [None] * size for each in (bits, weights, outside))
            verdicts = list(map(_amend, verdicts, *columns))
        tally.variants.update(each.reason for each in verdicts if each.reason)
        tally.variants["in_genes"] += size
        accepted = np.array([not each.reason for each in verdicts], dtype=bool)
        verdicts = [Verdict(each.reason, 0.0, 0) if each.reason else each for each in verdicts]
        if not (settings.stored_frequencies or self._rules.frequencies):
            return Chosen(verdicts, accepted, None)
        outside_maf = np.array([each.outside_maf for each in verdicts])
        is_lacking = outside_maf[accepted] == NO_FREQUENCY
        tally.totals.update(
            with_frequency=int(np.sum(~is_lacking)), without_frequency=int(is_lacking.sum())
        )
        return Chosen(verdicts, accepted, outside_maf)

    def facts(self) -> InputFacts:
        """For the checks of a whole scan."""
        options, rules = self._settings.options, self._rules
        return InputFacts(
            no_overlap="none of these genes holds a variant in any study.",
            a_variant=self._a_variant,
            listing=options.anno_file,
            extract=[options.extract, rules.sites.first_extracted] if options.extract else None,
            weights=[str(options.weights), rules.weights.first_name] if rules.weights else None,
            excludes=bool(options.exclude),
            vcf_categories=[],
            frequencies=[str(options.frequencies), rules.frequencies.first_name]
            if rules.frequencies
            else None,
        )

    def _judge(self, gene: VariantSet, aligned: AlignedGene, tally: Tally) -> list[Verdict]:
        rules, variants = GeneRules(gene, self._rules), aligned.with_every_name()
        if self._settings.options.pass_only:  # one that passes anywhere is kept for those studies
            passed = _agree(aligned, "variant.passed", True, operator.or_, None)
            variants = [v._replace(passed=own) for v, own in zip(variants, passed, strict=True)]
        siblings = siblings_among(variants)
        verdicts = [rules.judge(each, siblings[each.pos, each.id]) for each in variants]
        if listed := rules.annotations:
            lacking = listed.entries.keys() - listed.found
            tally.totals.update(listed=len(listed.entries), lacking=len(lacking))
            tally.first_lacking = min(lacking, default="")
        return verdicts

    def _bits_of(self, categories: frozenset[str]) -> int:
        masks = enumerate(self._settings.masks)
        return sum(1 << bit for bit, mask in masks if mask.categories & categories)

    def _visit_variants(self, visit: Callable[[Variant], None]) -> None:
        for gene in self._genes.chosen:
            for each in read_aligned(self._studies, self._genes.indices_of(gene)).with_every_name():
                visit(each)
                if not self._a_variant:
                    self._a_variant = f"The studies have {variant_name(each)}, with ID {each.id}."

    def _stored_categories(self) -> set[str]:
        """A study with none would silently lose the variants that it alone has."""
        found: list[set[frozenset[str]]] = [set() for _ in self._studies]
        for gene in self._genes.chosen:
            for number, index in self._genes.indices_of(gene).items():
                stored = self._studies[number].read(index).variants
                found[number].update(each.categories for each in stored)
        for study, own in zip(self._studies, found, strict=True):
            if own == {_UNANNOTATED} and not study.masks:
                cause = "it holds no annotations for these genes, and masks need them."
                raise InputError(study.path, cause, "Give --anno-file.")
        return {category for own in found for categories in own for category in categories}


_DISPUTE_OVER = {
    "categories": "other_annotation",
    "weight": "other_weight",
    "outside_maf": "other_outside_frequency",
}


def _agree(
    gene: AlignedGene, field: str, usual: Any, join: Callable[[Any, Any], Any], seen: Matches | None
) -> list[Any]:
    """Each pooled variant's value of a stored field. `join` settles two that differ."""
    read = operator.attrgetter(field)
    by_study = [list(map(read, share.gene.variants)) for share in gene.shares]
    values = [usual] * len(gene.variants)
    if all(own.count(usual) == len(own) for own in by_study):
        return values
    firsts: dict[int, tuple[int, Any]] = {}
    disputes: Counter[tuple[int, int]] = Counter()
    for share, own in zip(gene.shares, by_study, strict=True):
        for place, value in zip(share.places.tolist(), own, strict=True):
            earlier, first = firsts.setdefault(place, (share.number, value))
            if earlier == share.number:
                values[place] = value
            elif value != first:
                values[place] = join(values[place], value)
                disputes[share.number, earlier] += _differ(first, value)
    if seen:
        seen.disputes.update({(_DISPUTE_OVER[field], *key): n for key, n in (+disputes).items()})
    return values


def _differ(one: Any, other: Any) -> bool:
    if isinstance(one, frozenset):
        return True
    return not (math.isclose(one, other, rel_tol=_SAME_NUMBER) or (one != one and other != other))


def _join_categories(one: frozenset[str], other: frozenset[str]) -> frozenset[str]:
    return (one | other) - _UNANNOTATED or _UNANNOTATED


def _larger(one: float, other: float) -> float:
    return other if math.isnan(one) or other > one else one


def _amend(verdict: Verdict, bits: int | None, weight: float | None, maf: float | None) -> Verdict:
    """With what the studies stored; None where that is not used."""
    if verdict.reason:
        return verdict
    if bits == 0:
        return Verdict("in_no_mask")
    if weight is not None and not weight > 0:
        return Verdict("zero_weight" if weight == 0 else "no_weight")
    outside_maf = verdict.outside_maf if maf is None else maf
    return Verdict(None, weight or verdict.weight, bits or verdict.masks, outside_maf)
