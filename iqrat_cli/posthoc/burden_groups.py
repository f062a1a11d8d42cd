"""Splits the samples into low- and high-burden groups. Equal burdens stay in one group."""

from dataclasses import dataclass

import numpy as np

from iqrat_cli.arrays import Flags, Floats

# Burdens this close, as a share of the largest, differ only by the order of a sum.
_ROUNDING = 1e-12
# A quartile that ties have swollen beyond this share of the samples deserves a note.
_SWOLLEN = 0.3


@dataclass(frozen=True)
class BurdenGroups:
    lower: Flags
    higher: Flags
    labels: tuple[str, str]
    by_carriers: bool = False
    notes: tuple[str, ...] = ()

    @property
    def sizes(self) -> tuple[int, int]:
        return int(self.lower.sum()), int(self.higher.sum())


def restore_ties(burden: Floats) -> Floats:
    """Make burdens equal that differ only by rounding, such as 0.1 + 0.2 and 0.3."""
    values, place = np.unique(burden, return_inverse=True)
    is_new = np.r_[True, np.diff(values) > _ROUNDING * np.abs(values).max()]
    return values[is_new][np.cumsum(is_new)[place] - 1]


def tail_limits(burden: Floats, one_in: int) -> tuple[float, float]:
    """The burdens that close the lowest and the highest 1 / `one_in` of the samples."""
    ordered = np.sort(burden)
    count = -(-len(ordered) // one_in)
    return float(ordered[count - 1]), float(ordered[-count])


def choose_groups(burden: Floats, carriers: Flags) -> BurdenGroups:
    """The outer quartiles, or the nearest thing to them that the burden allows."""
    low, high = tail_limits(burden, 4)
    # Imputed calls give non-carriers small burdens, and these must not make up a quartile.
    if 4 * carriers.sum() < len(carriers):
        note = (
            f"Only {carriers.sum():,} of {len(carriers):,} samples carry a minor allele, too few "
            "to fill the highest quartile, so carriers are compared with non-carriers."
        )
        return BurdenGroups(~carriers, carriers, ("non-carriers", "carriers"), True, (note,))
    if low == high:
        return _around_shared_burden(burden, low)
    lower, higher = burden <= low, burden >= high
    notes = []
    if max(lower.mean(), higher.mean()) > _SWOLLEN:
        notes.append(
            "Samples with the same burden stay together, so the lowest quartile holds "
            f"{lower.mean():.0%} of the samples and the highest {higher.mean():.0%}."
        )
    return BurdenGroups(lower, higher, ("lowest quartile", "highest quartile"), notes=tuple(notes))


def _around_shared_burden(burden: Floats, shared: float) -> BurdenGroups:
    """The middle half share one burden, as the heterozygotes of a very common variant may."""
    below, above = burden < shared, burden > shared
    if not below.any():
        lower, higher, labels = ~above, above, ("median burden", "above the median burden")
    elif not above.any():
        lower, higher, labels = below, ~below, ("below the median burden", "median burden")
    else:
        lower, higher, labels = below, above, ("below the median burden", "above the median burden")
    note = (
        "Most samples have the same burden, so that the quartiles coincide. "
        f"The groups are instead: {labels[0]}, and {labels[1]}."
    )
    return BurdenGroups(lower, higher, labels, notes=(note,))
