"""A cheap tail of Q_S, for p-values that are plainly not small.

V's diagonal stands for its eigenvalues. The rest of V, E, adds s² Σ E²ᵢⱼ RᵢRⱼ to K(s), where
R = 1 / (1 − 2sD); that sum is taken at the saddlepoint alone. Where the addition is not slight, as
under LD, there is no result. Each statistic is judged by itself, whatever the other traits.
"""

import math

import numpy as np

from iqrat_cli.arrays import Floats
from iqrat_cli.jit import vector_kernel
from iqrat_cli.stats.pvalues.tails import CENTRAL, integrand

_SMALLEST_P = 0.011
# In cot(π p). A Cauchy combination is then off by at most 0.013 in log10, and by 4e-4 below 0.01.
_LARGEST_ERROR = 0.03


def first_look(variance: Floats, statistics: Floats) -> Floats:
    """ln p, or NaN where it needs the eigenvalues."""
    return _log_tails(variance, statistics.ravel(), CENTRAL).reshape(statistics.shape)


@vector_kernel
def _log_tails(variance: Floats, statistics: Floats, central: Floats) -> Floats:
    size, largest = len(variance), 0.0
    diagonal, resolvent, result = np.empty(size), np.empty(size), np.empty(len(statistics))
    for row in range(size):
        largest = max(largest, variance[row, row])
    for row in range(size):
        diagonal[row] = variance[row, row] / largest
    for index in range(len(statistics)):
        x, result[index] = statistics[index] / largest, math.nan
        if not x > 1e-100:
            continue
        upper = x >= diagonal.sum()
        s, log_factor, nodes, terms = integrand(diagonal, central, x, upper)
        total = second = reach = 0.0
        for node in range(len(nodes)):
            total += terms[node].imag
            second += (terms[node] * nodes[node] * nodes[node]).imag
            reach += abs(terms[node] * nodes[node] * nodes[node])
        for row in range(size):
            resolvent[row] = 1 / (1 - 2 * s * diagonal[row]) / largest
        coupling = 0.0
        for row in range(size):
            own, line = 0.0, variance[row]
            for column in range(row):
                own += line[column] * line[column] * resolvent[column]
            coupling += 2 * own * resolvent[row]
        tail = math.exp(log_factor) * (total + coupling * second)
        # The error is taken as the most that the correction could have been.
        error = coupling * reach / total / (math.pi * tail)
        if 0 < error <= _LARGEST_ERROR and (_SMALLEST_P if upper else 0) < tail < 1:
            result[index] = math.log(tail) if upper else math.log1p(-tail)
    return result
