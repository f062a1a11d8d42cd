"""What a score file holds of a gene and of the scores' laws, and the bytes of each.

A record is a line of JSON, and then the arrays whose types and shapes that line lists.
"""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from iqrat_cli.genome import Variant
from iqrat_cli.stats.pooled.sketch import ScoreSketch
from iqrat_cli.stats.pooled.stored import StoredScores

Arrays = Mapping[str, NDArray[Any]]
_TYPES = ("|b1", "<u2", "<i4", "<f4", "<f8")


class GeneEntry(NamedTuple):
    name: str
    chrom: str  # as the gene file spells it
    canonical_chrom: str
    start: int
    end: int


class StoredVariant(NamedTuple):
    variant: Variant
    categories: frozenset[str]
    masks: int  # a bit for each of the study's category masks
    weight: float  # NaN or 0 if the study left the variant out for it
    outside_maf: float


class GeneScores(NamedTuple):
    variants: list[StoredVariant]
    designs: list[StoredScores]  # their `places` index `variants`
    effects: dict[tuple[str, str], tuple[float, float]]  # beta and se, by mask and trait
    too_large: bool


def encode_gene(gene: GeneScores) -> bytes:
    sites = [each.variant for each in gene.variants]
    ordered = {own: sorted(own) for own in {each.categories for each in gene.variants}}
    variants = {
        "pos": [each.pos for each in sites],
        "ref": [each.ref for each in sites],
        "alt": [each.alt for each in sites],
        "id": [each.id for each in sites],
        "passed": [bool(each.passed) for each in sites],
        "categories": [ordered[each.categories] for each in gene.variants],
        "masks": [each.masks for each in gene.variants],
        "weight": _finite(each.weight for each in gene.variants),
        "outside_maf": _finite(each.outside_maf for each in gene.variants),
    }
    effects = [[*key, *_finite(effect)] for key, effect in gene.effects.items()]
    facts = {"too_large": gene.too_large, "variants": variants, "effects": effects}
    return _encode(facts, [vars(design) for design in gene.designs])


def decode_gene(record: bytes, chrom: str) -> GeneScores:
    facts, designs = _decode(record)
    columns = facts["variants"]
    sites = zip(*(columns[name] for name in ("pos", "ref", "alt", "id", "passed")), strict=True)
    variants = zip(
        (Variant(chrom, *site) for site in sites),
        map(frozenset, columns["categories"]),
        columns["masks"],
        _filled(columns["weight"], math.nan),
        _filled(columns["outside_maf"], math.inf),
        strict=True,
    )
    effects = {}
    for mask, trait, *effect in facts["effects"]:
        beta, se = _filled(effect, math.nan)
        effects[mask, trait] = beta, se
    gene = GeneScores(
        list(map(StoredVariant._make, variants)),
        [StoredScores(**arrays) for arrays in designs],
        effects,
        facts["too_large"],
    )
    for design in gene.designs:
        _check_indices(design, len(gene.variants))
    return gene


def encode_sketches(sketches: Sequence[ScoreSketch]) -> bytes:
    traits = [
        {"n": int(each.n), "n_columns": int(each.n_columns), "has_atom": each.has_atom}
        for each in sketches
    ]
    return _encode({"traits": traits}, [{"ordered": each.ordered} for each in sketches])


def decode_sketches(record: bytes) -> list[ScoreSketch]:
    facts, groups = _decode(record)
    return [
        ScoreSketch(**trait, ordered=arrays["ordered"])
        for trait, arrays in zip(facts["traits"], groups, strict=True)
    ]


def numbers_of(record: bytes) -> memoryview:
    return memoryview(record)[record.index(b"\n") + 1 :]


def _encode(facts: dict[str, Any], groups: Sequence[Arrays]) -> bytes:
    layout = [
        {name: {"type": each.dtype.str, "shape": each.shape} for name, each in group.items()}
        for group in groups
    ]
    line = json.dumps(facts | {"arrays": layout}, separators=(",", ":"), allow_nan=False)
    arrays = (each.tobytes() for group in groups for each in group.values())
    return b"".join([line.encode(), b"\n", *arrays])


def _decode(record: bytes) -> tuple[dict[str, Any], list[Arrays]]:
    start = record.index(b"\n") + 1
    facts, groups = json.loads(record[:start]), list[Arrays]()
    for layout in facts["arrays"]:
        arrays = {}
        for name, each in layout.items():
            if each["type"] not in _TYPES:
                raise ValueError(each["type"])
            flat = np.frombuffer(record, each["type"], math.prod(each["shape"]), start)
            arrays[name] = flat.reshape(each["shape"]).copy()  # aligned and writable, for numba
            start += flat.nbytes
        groups.append(arrays)
    if start != len(record):
        raise ValueError("bytes are left over")
    return facts, groups


def _check_indices(design: StoredScores, n_variants: int) -> None:
    """Compiled code follows these unchecked, and another program may have written them."""
    size = len(design.places)
    limits = (design.places, n_variants), (design.gram_columns, size), (design.gram_counts, size)
    if (
        any(len(each) and not 0 <= each.min() <= each.max() < limit for each, limit in limits)
        or not len(design.gram_counts) == len(design.scores) == size
        or not design.gram_counts.sum() == len(design.gram_columns) == len(design.gram_values)
    ):
        raise ValueError("the arrays do not fit together")


def _finite(values: Iterable[float]) -> list[float | None]:
    return [each if math.isfinite(each) else None for each in values]


def _filled(values: Iterable[float | None], absent: float) -> list[float]:
    return [absent if each is None else each for each in values]
