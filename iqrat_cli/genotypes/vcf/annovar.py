"""ANNOVAR's gene-based INFO keys. It writes all its keys once for each ALT allele, in order."""

import re
from collections.abc import Collection
from typing import NamedTuple

from iqrat_cli.genome import Consequence

_SEPARATOR = re.compile(r"\\x3b|\\x2c|,")
_SUBSTITUTION = re.compile(r":c\.(?:([ACGT])\d+|\d+([ACGT])>)([ACGT])\b")  # c.C59T or c.59C>T
_COMPLEMENT = str.maketrans("ACGT", "TGCA")


class AnnovarKeys(NamedTuple):
    genes: str
    regions: str
    effects: str
    changes: str


def find_annovar_keys(keys: Collection[str]) -> AnnovarKeys | None:
    """Those of the header's first gene model, such as refGene."""
    for key in keys:
        if model := re.fullmatch(r"Gene([._].+)", key):
            found = AnnovarKeys(
                key, *(kind + model[1] for kind in ("Func", "ExonicFunc", "AAChange"))
            )
            if found.regions in keys or found.effects in keys:
                return found
    return None


def annovar_consequences(
    genes: str, regions: str, effects: str, changes: str
) -> tuple[Consequence, ...]:
    """From one allele's values of the keys."""
    names, places, kinds = _items(genes), _items(regions), _items(effects)
    changed = {change.partition(":")[0] for change in _items(changes)}.intersection(names)
    found = []
    for index, name in enumerate(names):
        own = places if len(set(names)) == 1 else _regions_of(index, len(names), places)
        # The effect is that of the genes in AAChange, which need not be all the exonic ones.
        has_effect = name in changed if changed else "exonic" in own or not places
        if name in changed and places and not own:
            own = ["exonic"]
        found.append(Consequence((name,), (*own, *(kinds if has_effect else ()))))
    return tuple(found)


def describes_another_allele(ref: str, alt: str, effects: str, changes: str) -> bool:
    """`bcftools norm -m-` gives every part of a record the first allele's values."""
    if len(ref) != len(alt):
        return "_SNV" in effects or _SUBSTITUTION.search(changes) is not None
    if "insertion" in effects or "deletion" in effects:
        return True
    stated = {(old or hgvs) + new for old, hgvs, new in _SUBSTITUTION.findall(changes)}
    own = "".join(a + b for a, b in zip(ref.upper(), alt.upper(), strict=True) if a != b)
    return bool(stated) and stated.isdisjoint((own, own.translate(_COMPLEMENT)))


def _regions_of(index: int, n_genes: int, regions: list[str]) -> list[str]:
    """`exonic;splicing` lists the exonic genes and then the others, with no mark between."""
    if len(regions) <= 1 or index == 0:
        return regions[:1]
    if len(regions) == n_genes:
        return [regions[index]]
    return regions[-1:] if index == n_genes - 1 else []


def _items(text: str) -> list[str]:
    return [item for item in _SEPARATOR.split(text) if item not in ("", ".", "NONE")]
