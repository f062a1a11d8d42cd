"""Judges each variant of a gene by its site alone: its filters, its masks and its weight."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from iqrat_cli.errors import InputError
from iqrat_cli.genes import VariantSet
from iqrat_cli.genes.frequencies import read_frequencies, two_frequencies
from iqrat_cli.genes.listing import Entry, Listing, two_weights
from iqrat_cli.genes.masks import UNANNOTATED, CategoryMask
from iqrat_cli.genes.name_finder import NameFinder, Naming
from iqrat_cli.genes.named_lines import read_variant_list
from iqrat_cli.genes.variant_tables import VariantNumbers
from iqrat_cli.genes.weights import read_weights
from iqrat_cli.genome import Variant
from iqrat_cli.genotypes.source import GeneWeights
from iqrat_cli.results.score_records import StoredVariant
from iqrat_cli.study.options import SelectionOptions


class SiteFilter:
    def __init__(self, options: SelectionOptions, naming: Naming) -> None:
        self.naming = naming
        self.first_extracted = ""
        self._extract = self._exclude = None
        if options.extract:
            if not (names := read_variant_list(options.extract, naming.ids)):
                raise InputError(options.extract, "it lists no variant.", "Give one on each line.")
            self._extract, self.first_extracted = NameFinder(names, naming), min(names)
        if options.exclude:
            self._exclude = NameFinder(read_variant_list(options.exclude, naming.ids), naming)
        self._pass_only = options.pass_only
        self.is_active = bool(options.extract or options.exclude or options.pass_only)

    def reason_against(self, variant: Variant, siblings: Sequence[Variant] = ()) -> str | None:
        if self._extract and not self._extract.find(variant, siblings):
            return "not_extracted"
        if self._exclude and self._exclude.find(variant, siblings):
            return "excluded"
        return "not_pass" if self._pass_only and not variant.passed else None


# The reason for a variant that lies among a listed set's variants without being one of them.
NOT_A_MEMBER = "not_a_member"
# A variant that is left out for one of these may still enter a meta-analysis with other masks.
REASONS_OF_MASKS = ("in_no_mask", "zero_weight", "no_weight")
# Above every cut-off, so a variant that --frequencies lacks is in no frequency mask.
NO_FREQUENCY = math.inf


class Verdict(NamedTuple):
    """Why a variant is left out; or its weight, and a bit for each category mask that has it."""

    reason: str | None = None
    weight: float = 1.0
    masks: int = 1
    outside_maf: float = NO_FREQUENCY  # from --frequencies


ACCEPTED = Verdict()


class ListedNumbers:
    """A file's weights or frequencies. `conflict` makes the error for a variant with two."""

    def __init__(
        self,
        path: str,
        numbers: VariantNumbers,
        naming: Naming,
        conflict: Callable[[str, str, str], InputError],
    ) -> None:
        self._path, self._conflict = path, conflict
        self._numbers = numbers.by_name
        self._finder = NameFinder(self._numbers, naming, numbers.places_only)
        self.first_name = next(iter(self._numbers))

    def of(self, variant: Variant, siblings: Sequence[Variant], absent: float = math.nan) -> float:
        found = self._finder.find(variant, siblings)
        if not found:
            return absent
        if len({repr(self._numbers[name]) for name in self._finder.spellings(found[0])}) > 1:
            raise self._conflict(self._path, found[0], "under two spellings")
        return self._numbers[found[0]]


class Rules:
    """What holds for every gene."""

    def __init__(
        self, options: SelectionOptions, masks: list[CategoryMask], naming: Naming
    ) -> None:
        self.naming = naming
        self.sites = SiteFilter(options, naming)
        self.masks = masks
        self.weights = self.frequencies = None
        if path := options.weights:
            weights = read_weights(path, naming.ids, options.weights_col)
            self.weights = ListedNumbers(path, weights, naming, two_weights)
        if path := options.frequencies:
            frequencies = read_frequencies(path, naming.ids)
            self.frequencies = ListedNumbers(path, frequencies, naming, two_frequencies)
        self.weight_field = options.weight_field
        self.accept_all = not (
            self.sites.is_active or masks or self.weights or self.weight_field or self.frequencies
        )


class UnpackedListing:
    """A gene's lines of one file, and which of them have named a variant so far."""

    def __init__(self, listing: Listing, naming: Naming) -> None:
        self._listing = listing
        self.entries = listing.entries()
        self.finder = NameFinder(self.entries, naming)
        self.found: set[str] = set()

    def entry(self, variant: Variant, siblings: Sequence[Variant] = ()) -> Entry | None:
        names = self.finder.find(variant, siblings)
        if not names:
            return None
        self.found.update(names)
        entry = self.entries[names[0]]
        for other in self.finder.spellings(names[0])[1:] if len(names) > 1 else ():
            entry = self._listing.joined(entry, self.entries[other], other)
        return entry


class GeneRules:
    """The rules for one gene, with its lists unpacked."""

    def __init__(self, gene: VariantSet, rules: Rules) -> None:
        self._gene = gene
        self._rules = rules
        self.members = UnpackedListing(gene.members, rules.naming) if gene.members else None
        self.annotations = self.members if gene.annotations is gene.members else None
        if gene.annotations and self.annotations is None:
            self.annotations = UnpackedListing(gene.annotations, rules.naming)
        self.categories_seen: set[str] = set()

    def holds(self, variant: Variant) -> bool:
        return self._gene.locus.holds(variant.pos) and (
            self.members is None or bool(self.members.finder.find(variant))
        )

    def judge(self, variant: Variant, siblings: Sequence[Variant] = ()) -> Verdict:
        """`siblings` are the variants with its position and its ID."""
        rules = self._rules
        entry = self._annotation(variant, siblings) if self.annotations else None
        if self.members and not self.members.entry(variant, siblings):
            return Verdict(NOT_A_MEMBER)
        if reason := rules.sites.reason_against(variant, siblings):
            return Verdict(reason)
        entry = entry or self._annotation(variant, siblings)
        if not (masks := self._masks(entry)):
            return Verdict("in_no_mask")
        weight = self._weight(entry, variant, siblings)
        if not weight > 0:
            return Verdict("zero_weight" if weight == 0 else "no_weight")
        return Verdict(None, weight, masks, self._outside_maf(variant, siblings))

    def describe(self, variant: Variant, siblings: Sequence[Variant] = ()) -> StoredVariant:
        """For a score file: all that masks may ask, even if one answer rules it out here."""
        entry = self._annotation(variant, siblings)
        weight, maf = self._weight(entry, variant, siblings), self._outside_maf(variant, siblings)
        return StoredVariant(variant, entry.categories, self._masks(entry), weight, maf)

    def _masks(self, entry: Entry) -> int:
        if not self._rules.masks:
            return 1
        overlaps = (mask.categories & entry.categories for mask in self._rules.masks)
        return sum(1 << bit for bit, overlap in enumerate(overlaps) if overlap)

    def _weight(self, entry: Entry, variant: Variant, siblings: Sequence[Variant]) -> float:
        rules, weight = self._rules, entry.weight
        if rules.weights:
            weight *= rules.weights.of(variant, siblings)
        if rules.weight_field:
            given = variant.weight
            if isinstance(given, GeneWeights):
                given = given.largest(None if self._gene.is_anonymous else self._gene.name)
            weight *= math.nan if given is None else given
        return weight

    def _outside_maf(self, variant: Variant, siblings: Sequence[Variant]) -> float:
        listed = self._rules.frequencies
        return listed.of(variant, siblings, NO_FREQUENCY) if listed else NO_FREQUENCY

    def _annotation(self, variant: Variant, siblings: Sequence[Variant]) -> Entry:
        if self.annotations is not None:
            entry = self.annotations.entry(variant, siblings)
        else:
            entry = self._from_the_vcf(variant)
        return entry or Entry(frozenset([UNANNOTATED]), math.nan if self._gene.weighted else 1.0)

    def _from_the_vcf(self, variant: Variant) -> Entry | None:
        categories = {
            category
            for consequence in variant.consequences
            if self._gene.is_anonymous or consequence.is_for(self._gene.name)
            for category in consequence.categories
        }
        self.categories_seen |= categories
        return Entry(frozenset(categories), 1.0) if categories else None
