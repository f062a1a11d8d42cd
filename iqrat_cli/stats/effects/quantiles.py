"""A burden's effect on a quantile of the residuals, with a standard error by rank inversion."""

import math

import numpy as np
import scipy  # which loads its parts on first use

from iqrat_cli.arrays import Floats

_Z = 1.96
_TIED = 0.05  # of the usual width: an interval so short lies inside one tied value


def quantile_effect(
    residuals: Floats, burden: Floats, tau: float, spread: float
) -> tuple[float, float]:
    """The slope of the quantile regression on an intercept and the burden, which is at least 0."""
    deviation = math.sqrt(tau * (1 - tau) * len(burden) * burden.var())
    guess = spread / deviation
    expected, place = tau * burden.sum(), tau * len(burden)
    # With few carriers the rank score cannot reach 1.96 deviations.
    critical = min(_Z * deviation, 0.9 * min(tau, 1 - tau) * burden.sum())
    residuals, burden, n_dropped = _near_the_quantile(residuals, burden, place)
    whole, part = int(place) - n_dropped, place % 1

    def rank_score(beta: float) -> float:
        order = np.argpartition(residuals - beta * burden, whole)
        return float(expected - burden[order[:whole]].sum() - part * burden[order[whole]])

    def reach(target: float, start: float, step: float) -> float:
        """Where the score, which falls with beta, crosses the target."""
        side = 1 if rank_score(start) > target else -1
        for _ in range(40):
            end = start + side * step
            if (rank_score(end) - target) * side <= 0:
                return scipy.optimize.brentq(
                    lambda b: rank_score(b) - target, start, end, xtol=1e-3 * guess
                )
            start, step = end, 2 * step
        return math.nan

    beta = reach(0.0, 0.0, spread)
    if math.isnan(beta):
        return math.nan, math.nan
    width = reach(-critical, beta, guess) - reach(critical, beta, guess)
    is_tied = not width > _TIED * guess
    return beta, math.nan if is_tied else width / 2 * deviation / critical


def _near_the_quantile(
    residuals: Floats, burden: Floats, place: float
) -> tuple[Floats, Floats, int]:
    """Without the non-carriers who lie on the same side of the quantile at any beta."""
    carriers, others = burden != 0, np.sort(residuals[burden == 0])
    first = min(max(int(place) - int(carriers.sum()) - 1, 0), len(others))
    kept = others[first : int(place) + 2]
    return np.r_[residuals[carriers], kept], np.r_[burden[carriers], np.zeros(len(kept))], first
