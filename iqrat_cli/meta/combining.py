"""Combines the p-values of several studies, in logarithms.

Arrays are (studies, tests), with NaN where a study has no p-value.
"""

import math

import numpy as np
from scipy.special import gammainc, gammaln, log_ndtr, logsumexp, ndtri_exp, xlogy

from iqrat_cli.arrays import Floats

# The least p-value that six digits round to 1. At 1 itself z is −∞, which erases any signal.
_LOG_CAP = math.log1p(-5e-7)


def combine_studies(method: str, log_p: Floats, n: Floats) -> Floats:
    """ln p of each test, from the studies that have it. A lone value passes unchanged."""
    combined = np.fmin.reduce(log_p, axis=0)
    several = (~np.isnan(log_p)).sum(axis=0) > 1
    if several.any():
        combined[several] = _METHODS[method](log_p[:, several], n[:, several])
    return combined


def _fisher(log_p: Floats, _: Floats) -> Floats:
    """With x = −Σ ln p over k studies, p = exp(−x) Σ xʲ / j! over j < k.

    scipy's chi2.logsf underflows where p does.
    """
    x, k = -np.nansum(log_p, axis=0), (~np.isnan(log_p)).sum(axis=0)
    j = np.arange(len(log_p))[:, None]
    combined = logsumexp(np.where(j < k, xlogy(j, x) - gammaln(j + 1), -np.inf), axis=0) - x
    near_one = x < k  # where that difference cancels
    combined[near_one] = np.log1p(-gammainc(k[near_one], x[near_one]))
    return combined


def _stouffer(log_p: Floats, n: Floats) -> Floats:
    """Z = Σ √n z / √(Σ n), with z = Φ⁻¹(1 − p): a gene's test has no sign."""
    n = np.where(np.isnan(log_p), 0, n)
    z = -ndtri_exp(np.minimum(log_p, _LOG_CAP))
    return log_ndtr(-np.nansum(np.sqrt(n) * z, axis=0) / np.sqrt(n.sum(axis=0)))


def _cauchy(log_p: Floats, _: Floats) -> Floats:
    from iqrat_cli.stats.pvalues.cauchy import cauchy_combine  # the others need not wait for numba

    return cauchy_combine(log_p)


_METHODS = {"fisher": _fisher, "stouffer": _stouffer, "cauchy": _cauchy}
