"""Q_S from calibrated variants, with two corrections for carriers that they share.

Each z* is normal, but one carrier's extreme score moves all of their variants at once. Under a
long-tailed score, such variants are then extreme together more often than their correlation says.
Neither correction changes anything for a lone variant, for variants in perfect LD, or for
normal scores.
"""

import math

import numpy as np

from iqrat_cli.arrays import Floats, Indices
from iqrat_cli.jit import vector_kernel
from iqrat_cli.stats.calibration.gene import Calibration
from iqrat_cli.stats.pvalues.quadratic import log_p_of_squares
from iqrat_cli.stats.pvalues.tails import log_two_sided

_LOG_CHECKED_BELOW = math.log(0.01)
_LONG_TAILED = 0.25  # in skewness² + excess kurtosis
# Q_S could have been as large in other directions. Counting more would cost independent variants
# their power. docs/validation.md shows the level that this number gives.
_LOG_MOST_DIRECTIONS = math.log(3)


def log_p_calibrated(
    calibration: Calibration,
    members: Indices,
    weights: Floats,
    variance: Floats,
    laws: Indices,
    rough: bool = False,
) -> Floats:
    """ln p under each of these laws. `variance` is V, with the weights."""
    scores = weights[:, None] * calibration.scores[np.ix_(members, laws)]
    kurtosis = np.maximum(calibration.laws.kurtosis[laws], 0.0)
    mean, widening = variance.trace(), _widening(variance, calibration.fourths[members], kurtosis)
    statistics = np.square(scores).sum(axis=0)
    statistics -= np.maximum(statistics - mean, 0.0) * (1 - 1 / widening)
    log_p = log_p_of_squares(variance, statistics, rough)
    long_tailed = calibration.laws.skewness[laws] ** 2 + kurtosis > _LONG_TAILED
    if len(members) > 1:
        for place in np.flatnonzero(long_tailed & (log_p < _LOG_CHECKED_BELOW)).tolist():
            direction, law = scores[:, place], slice(laws[place], laws[place] + 1)
            spread = float(direction @ variance @ direction)
            normal = float(direction @ direction) / math.sqrt(spread)
            exact = calibration.burden_z(members, weights * direction, spread, law)[0]
            log_p[place] = _floor(log_p[place], normal, exact)
    return log_p


def _floor(log_p: float, normal_z: float, exact_z: float) -> float:
    """Q_S cannot be rarer than the burden along the direction that it took."""
    normal, exact = log_two_sided(np.array([normal_z, exact_z]))
    log_directions = min(max(log_p - normal, 0.0), _LOG_MOST_DIRECTIONS)
    return max(log_p, min(exact + log_directions, _LOG_CHECKED_BELOW))


@vector_kernel
def _widening(variance: Floats, fourths: Floats, kurtosis: Floats) -> Floats:
    """The standard deviation of Q_S over that of the χ² mixture, for each law; at least 1.

    A share f = κ Σc⁴ / (2 + κ Σc⁴) of the variance of z² comes from single carriers. For two
    variants that correlate at ρ, the squares correlate at ρ² √((1 − f)(1 − f′)) + ρ √(f f′).
    """
    plain, result = 0.0, np.ones(len(kurtosis))
    for entry in variance.flat:
        plain += entry * entry
    joint, single = np.empty(len(variance)), np.empty(len(variance))
    for law in range(len(kurtosis)):
        if kurtosis[law] > 0:
            for row in range(len(variance)):
                share = 1 - 2 / (2 + kurtosis[law] * fourths[row])
                joint[row] = math.sqrt(1 - share)
                single[row] = math.sqrt(share * variance[row, row])
            total = 0.0
            for row in range(len(variance)):
                own_joint, own_single = joint[row], single[row]
                for column in range(len(variance)):
                    entry = variance[row, column]
                    total += entry * (
                        entry * own_joint * joint[column] + own_single * single[column]
                    )
            result[law] = math.sqrt(max(total / plain, 1.0))
    return result
