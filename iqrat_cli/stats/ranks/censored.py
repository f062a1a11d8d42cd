"""Ranks for a trait that is continuous but for a floor or a ceiling.

Ranks within small strata cannot tell a cohort's most extreme values apart, which costs the power
for tail effects. So the residuals from one line are ranked over all samples, as Kaplan and Meier
rank censored times. The line need not be right: the strata take out what it leaves.
"""

import numpy as np

from iqrat_cli.arrays import Flags, Floats

_LARGEST_OTHER_TIE = 0.02
_SAMPLES_FOR_THE_SLOPE, _HALVINGS = 20_000, 20


def censored_shares(trait: Floats, fitted: Floats) -> tuple[Floats, Floats] | None:
    """Each sample's range of τ; None unless the trait's only large tie is at one end."""
    _, counts = np.unique(trait, return_counts=True)
    if len(counts) < 3:
        return None
    largest = counts.argmax()
    if 0 < largest < len(counts) - 1 or np.delete(counts, largest).max() > max(
        _LARGEST_OTHER_TIE * len(trait), 2
    ):
        return None
    if largest:
        low, high = _above_a_floor(-trait, -fitted)
        return 1 - high, 1 - low
    return _above_a_floor(trait, fitted)


def _above_a_floor(trait: Floats, fitted: Floats) -> tuple[Floats, Floats]:
    """The slope is the one that leaves the ranks uncorrelated with the fitted values."""
    censored = trait == trait.min()
    height = (trait - trait.min()) / np.median(trait[~censored] - trait.min())
    along = (fitted - fitted.mean()) / (fitted.std() or 1.0)
    some = np.lexsort((along, height))[:: -(-len(trait) // _SAMPLES_FOR_THE_SLOPE)]
    least, most = 0.0, np.pi / 2
    for _ in range(_HALVINGS):
        angle = (least + most) / 2
        low, high = _kaplan_meier(height[some] - np.tan(angle) * along[some], censored[some])
        least, most = (angle, most) if (low + high - 1) @ along[some] > 0 else (least, angle)
    return _kaplan_meier(height - np.tan((least + most) / 2) * along, censored)


def _kaplan_meier(residuals: Floats, censored: Flags) -> tuple[Floats, Floats]:
    """A censored sample lies anywhere below its residual."""
    _, level, counts = np.unique(residuals.round(10), return_inverse=True, return_counts=True)
    kept = 1 - np.bincount(level, ~censored) / np.cumsum(counts)
    below = np.cumprod(kept[::-1])[::-1]
    up_to = np.append(below[1:], 1.0)
    return np.where(censored, 0.0, below[level]), up_to[level]
