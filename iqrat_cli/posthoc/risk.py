"""Each group's chance of a trait above a threshold, and the difference."""

import numpy as np

from iqrat_cli.arrays import Floats
from iqrat_cli.posthoc.burden_groups import BurdenGroups
from iqrat_cli.posthoc.findings import Band, Contrast

Z_95 = 1.959963984540054


def threshold_risk(trait: Floats, groups: BurdenGroups, threshold: float) -> Contrast:
    """Unadjusted shares. A trait equal to the threshold has not passed it."""
    lower, higher = (_wilson(trait[group] > threshold) for group in (groups.lower, groups.higher))
    at = np.array([threshold], dtype=np.float64)
    return Contrast(at, groups.labels, groups.sizes, lower, higher, _newcombe(lower, higher))


def _wilson(passed: np.ndarray) -> Band:
    size, share = len(passed), np.array([passed.mean()])
    added = Z_95**2 / size
    centre = (share + added / 2) / (1 + added)
    reach = np.sqrt(added * (share * (1 - share) + added / 4)) / (1 + added)
    low = np.where(share == 0, 0.0, centre - reach)
    return Band(share, low, np.where(share == 1, 1.0, centre + reach))


def _newcombe(lower: Band, higher: Band) -> Band:
    """The hybrid score interval, built from the two Wilson intervals."""
    difference = higher.estimate - lower.estimate
    down = np.hypot(higher.estimate - higher.low, lower.high - lower.estimate)
    up = np.hypot(higher.high - higher.estimate, lower.estimate - lower.low)
    return Band(difference, difference - down, difference + up)
