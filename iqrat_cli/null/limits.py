"""Warnings for traits on which the test may not keep its level."""

import logging

import numpy as np

from iqrat_cli.arrays import Floats
from iqrat_cli.null.model import NullModel
from iqrat_cli.stats.ranks.scores import MAIN_SCORES, NORMAL
from iqrat_cli.stats.ranks.strata import has_atom

log = logging.getLogger(__name__)

# The variance of the Wilcoxon scores exceeds its limit by about columns / samples.
_SAMPLES_PER_COLUMN = 20


def warn_of_limits(null: NullModel, calibrated: bool = False) -> None:
    for trait, fit in zip(null.cohort.traits, null.fits, strict=True):
        if fit.bands is not None:  # such a trait is always calibrated
            continue
        if not calibrated and _is_far_from_normal(fit.values[:, MAIN_SCORES.index(NORMAL)]):
            log.warning(
                "trait %s: so many samples share one value that p-values which rest on few "
                "carriers can be far too small. Scan with --calibrate.",
                trait.name,
            )
        if len(trait.columns) and fit.n_jitters and has_atom(trait.values):
            log.warning(
                "trait %s: this null is from an earlier iqrat, which could not adjust so many ties "
                "for covariates. A variant that depends on a strong one, such as ancestry, can get "
                "far too small a p-value. Refit it with iqrat fit.",
                trait.name,
            )
        if len(trait.columns) * _SAMPLES_PER_COLUMN > len(trait.rows) and not calibrated:
            log.warning(
                "trait %s: %d covariate columns are many for %d samples, which makes p-values too "
                "small. Scan with --calibrate, merge levels, or choose fewer with --covariates.",
                *(trait.name, len(trait.columns), len(trait.rows)),
            )


def _is_far_from_normal(scores: Floats) -> bool:
    """Skewed, as by an atom at one end, or long-tailed, as by one in the middle."""
    squares = scores**2
    skew, kurtosis = np.mean(squares * scores), np.mean(squares**2)
    return bool(abs(skew) > 0.5 * squares.mean() ** 1.5 or kurtosis > 4 * squares.mean() ** 2)
