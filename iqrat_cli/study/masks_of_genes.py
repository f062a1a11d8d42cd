"""The masks of a scan, and which of a gene's variants each holds. No genotypes are needed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iqrat_cli.arrays import Floats
from iqrat_cli.genes.masks import ALL, CategoryMask
from iqrat_cli.stats.association.groups import Mask
from iqrat_cli.stats.method import Method, exceeds
from iqrat_cli.study.variant_rules import ACCEPTED, Verdict


class PlannedMask(NamedTuple):
    name: str
    bit: int  # which category mask
    max_maf: float | None = None
    max_mac: int | None = None


def plan_masks(categories: Sequence[CategoryMask], method: Method) -> list[PlannedMask]:
    """Each category mask at each frequency cut-off, and then at each count."""
    planned = []
    for bit, name in enumerate([mask.name for mask in categories] or [ALL]):
        own = [
            PlannedMask(f"{name}.maf{np.format_float_positional(maf)}", bit, max_maf=maf)
            for maf in method.max_maf
        ]
        own += [PlannedMask(f"{name}.mac{mac}", bit, max_mac=mac) for mac in method.max_mac]
        planned += own or [PlannedMask(name, bit)]
    return planned


def masks_of_gene(
    planned: Sequence[PlannedMask], verdicts: Sequence[Verdict], outside_maf: Floats | None = None
) -> list[Mask]:
    """`outside_maf` takes the place of the samples' frequencies in the cut-offs."""
    if verdicts.count(ACCEPTED) == len(verdicts) and not planned[-1].bit:
        weights = {0: np.ones(len(verdicts))}
    else:
        weights = {
            bit: np.array([each.weight * (each.masks >> bit & 1) for each in verdicts])
            for bit in {mask.bit for mask in planned}
        }
    return [
        Mask(weights[mask.bit], mask.max_maf, mask.max_mac)
        if outside_maf is None or mask.max_maf is None
        else Mask(np.where(exceeds(outside_maf, mask.max_maf), 0.0, weights[mask.bit]))
        for mask in planned
    ]
