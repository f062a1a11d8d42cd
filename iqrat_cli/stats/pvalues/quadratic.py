"""The two statistics of a weighted group of variants: Q_S, and Q_B by its signed root."""

import math

import numpy as np

from iqrat_cli.arrays import Floats, Indices
from iqrat_cli.jit import kernel
from iqrat_cli.stats.pvalues.first_look import first_look
from iqrat_cli.stats.pvalues.near_diagonal import NearDiagonal
from iqrat_cli.stats.pvalues.tails import log_mixture_tail

# Variants can cancel, so that every sample has the same burden and there is nothing to test.
_CONSTANT_BURDEN = 1e-8
# From this many variants on, the eigenvalues cost more than all the rest of a gene.
_LARGE = 500
_WORTH_A_LOOK = 48


@kernel
def weighted_submatrix(covariance: Floats, members: Indices, weights: Floats) -> Floats:
    """V = W C W, for the members' rows and columns of C."""
    result = np.empty((len(members), len(members)))
    for row in range(len(members)):
        for column in range(len(members)):
            weight = weights[row] * weights[column]
            result[row, column] = weight * covariance[members[row], members[column]]
    return result


def log_p_dispersion(variance: Floats, scores: Floats) -> Floats:
    """ln p of Q_S = ‖U‖², with variants along the first axis of U."""
    return log_p_of_squares(variance, np.square(scores).sum(axis=0))


def log_p_of_squares(variance: Floats, statistics: Floats, rough: bool = False) -> Floats:
    """With `rough`, a p-value above 0.01 may be slightly off."""
    if rough and len(variance) >= _WORTH_A_LOOK:
        log_p = first_look(variance, statistics)
    else:
        log_p = np.full(statistics.shape, np.nan)
    if len(variance) >= _LARGE and (unsolved := np.isnan(log_p)).any():
        log_p[unsolved] = list(map(NearDiagonal(variance).log_tail, statistics[unsolved]))
    unsolved = np.isnan(log_p) & ~np.isnan(statistics)
    if unsolved.any():
        log_p[unsolved] = log_mixture_tail(_eigenvalues(variance), statistics[unsolved])
    return log_p


@kernel
def _eigenvalues(variance: Floats) -> Floats:
    """numpy's own call holds the GIL for all but the largest matrices."""
    return np.asarray(np.linalg.eigvalsh(variance), dtype=np.float64)


def burden_deviation(variance: Floats) -> float:
    """√(1ᵀV1), or NaN where the burden does not vary."""
    total = variance.sum()
    return math.sqrt(total) if total > _CONSTANT_BURDEN * variance.trace() else math.nan
