"""Finds the names under which a file lists a variant.

A name is a record's whole ID; or else one of its several IDs; or else `chrom:pos:ref:alt`.
"""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from iqrat_cli.chromosomes import Chromosomes
from iqrat_cli.genes.record_ids import RecordIds
from iqrat_cli.genes.variant_names import id_parts, spelled_by
from iqrat_cli.genome import Variant

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Naming:
    """What the genotypes call their records and their chromosomes."""

    ids: RecordIds
    chromosomes: Chromosomes


class NameFinder:
    """Finds a variant among a file's names. With `places_only`, no name is taken for an ID."""

    def __init__(self, names: Collection[str], naming: Naming, places_only: bool = False) -> None:
        self._ids = None if places_only else naming.ids
        self._names = () if places_only else names
        self._by_place: dict[tuple[str, int, str, str], tuple[str, ...]] = {}
        self._chromosomes = naming.chromosomes
        self._warned = False
        ids = set() if places_only else naming.ids.among(names)
        for name in names if len(ids) < len(names) else ():
            if name not in ids and (spelled := spelled_by(name)):
                key = self._chromosomes(spelled.contig), spelled.pos, spelled.ref, spelled.alt
                self._by_place[key] = (*self._by_place.get(key, ()), name)
        several = [own for own in self._by_place.values() if len(own) > 1]
        self._spellings = {name: own for own in several for name in own}

    def find(self, variant: Variant, siblings: Sequence[Variant] = ()) -> tuple[str, ...]:
        """The most exact first. `siblings` are the variants with its position and its ID."""
        found: tuple[str, ...] = ()
        own = variant.id
        if self._by_place:
            found = self._at(variant, variant.ref, variant.alt)
        if own in self._names and own not in (".", *found) and _may_mean(own, variant, siblings):
            found += (own,)
        if ";" in own or "," in own:
            found += self._among_parts(variant, siblings)
        return found or (self._spelled_otherwise(variant) if self._by_place else ())

    def spellings(self, name: str) -> tuple[str, ...]:
        """The names that are read as the same place and alleles as this one, itself among them."""
        return self._spellings.get(name, (name,))

    def _at(self, variant: Variant, ref: str, alt: str) -> tuple[str, ...]:
        names = self._by_place.get((variant.chrom, variant.pos, ref.upper(), alt.upper()), ())
        for name in names:
            if name != variant.id and self._ids:
                self._ids.guess_no_id(name)
        return names

    def _among_parts(self, variant: Variant, siblings: Sequence[Variant]) -> tuple[str, ...]:
        parts = [part for part in id_parts(variant.id) if part in self._names]
        if not (parts and self._ids):
            return ()
        taken = self._ids.among(parts)
        for part in parts:
            self._ids.guess_no_id(part)
        return tuple(p for p in parts if p not in taken and _may_mean(p, variant, siblings))

    def _spelled_otherwise(self, variant: Variant) -> tuple[str, ...]:
        """With its alleles swapped, or as its ID has them from before they were trimmed."""
        if len(variant.ref) == len(variant.alt):
            if swapped := self._at(variant, variant.alt, variant.ref):
                return swapped
        elif not self._warned:
            mirror = (variant.chrom, variant.pos, variant.alt.upper(), variant.ref.upper())
            if self._by_place.get(mirror, (variant.id,)) != (variant.id,):
                self._warned = True
                log.warning(
                    "a listed insertion is not matched to the deletion with the same alleles, nor "
                    "the reverse. If a BGEN has REF last, as plink2 writes it, give --ref last."
                )
        spelled = spelled_by(variant.id)
        if spelled and spelled.pos == variant.pos and spelled.has_alleles_of(variant):
            return self._at(variant, spelled.ref, spelled.alt)
        return ()


def siblings_among(variants: Iterable[Variant]) -> dict[tuple[int, str], list[Variant]]:
    """One chromosome's variants, by position and ID."""
    siblings = defaultdict(list)
    for variant in variants:
        siblings[variant.pos, variant.id].append(variant)
    return siblings


def _may_mean(name: str, variant: Variant, siblings: Sequence[Variant]) -> bool:
    """An ID that a site's ALT alleles share names them all, unless it spells one of them."""
    spelled = spelled_by(name) if siblings else None
    if spelled is None or spelled.has_alleles_of(variant):
        return True
    return not any(map(spelled.has_alleles_of, siblings))
