"""The tail of Σ c b when the scores are dealt to the samples without replacement.

Let each score pick a class of coefficients independently, and condition on every class's count nₐ.
With mⱼ scores of value bⱼ, and dₐ a class's distance from the largest class,

    F(u, t) = Σⱼ mⱼ log(1 + Σₐ exp(uₐ + t dₐ bⱼ)) − Σₐ nₐ uₐ + ε t² / 2 − t z,

where ε is the variance that binning took, put back as normal noise. At the minimum of F, w² is
twice its fall from t = 0, v is t √(det F″ / det F″ᵤᵤ at t = 0), and r* = w + log(v / w) / w is
standard normal. This is Skovgaard's double saddlepoint, in Barndorff-Nielsen's form.
"""

import math

import numpy as np

from iqrat_cli.arrays import Floats
from iqrat_cli.jit import inner_kernel, kernel

# A variance d stands for a point probability of 1 / √(2π d), which cannot pass 1. With that floor,
# the most extreme deal gets its exact probability, where the plain formula diverges.
_LEAST_VARIANCE = 1 / (2 * math.pi)
_CONVERGED = 1e-13
_ROUNDING = 1e-9


@kernel
def both_tails(
    z: float, values: Floats, sizes: Floats, scores: Floats, counts: Floats, span: float
) -> tuple[float, float]:
    """r* of passing |z| on z's own side, and on the other. Classes and scores both rise."""
    n = counts.sum()
    kept = np.sum(sizes * values**2) * np.sum(counts * scores**2) / n
    noise, size = max(1 - kept, 0.0), abs(z) * math.sqrt(n / (n - 1))
    sign = 1.0 if z > 0 else -1.0
    # Binning and covariates can leave z a little past the largest sum.
    own = min(size, _largest_sum(sign, values, sizes, scores, counts))
    near = _r_star(own, sign * values, sizes, scores, counts, noise, span)
    reach = _largest_sum(-sign, values, sizes, scores, counts)
    if own > reach * (1 + 1e-3) + 3 * math.sqrt(noise):
        return near, math.inf
    return near, _r_star(min(size, reach), -sign * values, sizes, scores, counts, noise, span)


@inner_kernel
def _largest_sum(
    sign: float, values: Floats, sizes: Floats, scores: Floats, counts: Floats
) -> float:
    """Deal the scores in the order of sign × c."""
    total, score, left = 0.0, 0, counts[0]
    for step in range(len(values)):
        index = step if sign > 0 else len(values) - 1 - step
        wanted = sizes[index]
        while wanted > 0:
            if left == 0:
                score += 1
                left = counts[score]
            taken = min(wanted, left)
            total += taken * sign * values[index] * scores[score]
            wanted -= taken
            left -= taken
    return total


@kernel
def _r_star(
    z: float,
    values: Floats,
    sizes: Floats,
    scores: Floats,
    counts: Floats,
    noise: float,
    span: float,
) -> float:
    largest, n = np.argmax(sizes), counts.sum()
    others = np.arange(len(sizes)) != largest
    distances, wanted = values[others] - values[largest], sizes[others]
    t, lowest, pivots = _minimise(z, distances, wanted, scores, counts, noise)
    at_zero = -np.sum(sizes * np.log(sizes / n))
    w = math.sqrt(2 * max(at_zero - lowest, _ROUNDING))
    log_v, rest = 0.0, n
    for index, count in enumerate(wanted):
        untilted = count * (rest - count) / rest
        log_v += 0.5 * math.log(max(pivots[index], _LEAST_VARIANCE) / untilted)
        rest -= count
    step = span * np.abs(distances).min()
    if step > 0:  # a lattice: Daniels' first continuity correction
        t = -math.expm1(-t * step) / step
    log_v += 0.5 * math.log(max(t * t * pivots[-1], _LEAST_VARIANCE * min(w, 1.0) ** 4))
    return w + (log_v - math.log(w)) / w


@kernel
def _minimise(
    z: float, distances: Floats, wanted: Floats, scores: Floats, counts: Floats, noise: float
) -> tuple[float, float, Floats]:
    """Newton's method, with halved steps. Returns t, F and the pivots of F″."""
    size = len(wanted) + 1
    work, curvature = np.zeros((5, size)), np.empty((size, size))
    point, trial, slope, step, shares = work[0], work[1], work[2], work[3], work[4]
    _start(z, distances, wanted, scores, counts, trial)
    lowest, length, decrement = math.inf, 1.0, 0.0
    for _ in range(400):
        value = _evaluate(trial, distances, wanted, scores, counts, slope, curvature, shares)
        t = trial[-1]
        value += t * (noise * t / 2 - z)
        if value > lowest - 0.1 * length * decrement + _ROUNDING * (1 + abs(lowest)):
            length /= 3
        else:
            slope[-1] += noise * t - z
            curvature[-1, -1] += noise
            lowest = value
            for index in range(size):  # numba takes seconds to compile a slice's assignment
                point[index] = trial[index]
            decrement = _solve(curvature, slope, step)
            if decrement < _CONVERGED:
                return t, lowest, np.diag(curvature)
            # Far from the minimum F is nearly flat in places, where a full step would fly off.
            length = min(1.0, np.min((4 + np.abs(point)) / np.abs(step)))
        for index in range(size):
            trial[index] = point[index] - length * step[index]
    _evaluate(point, distances, wanted, scores, counts, slope, curvature, shares)
    curvature[-1, -1] += noise
    _solve(curvature, slope, step)
    return point[-1], lowest, np.diag(curvature)


@inner_kernel
def _start(
    z: float, distances: Floats, wanted: Floats, scores: Floats, counts: Floats, point: Floats
) -> None:
    """The normal solution t = z, held back where an extreme score would swamp the rest."""
    swing, n_reference = 0.0, counts.sum() - wanted.sum()
    for distance in distances:
        swing = max(swing, distance * scores[0], distance * scores[-1])
    t = point[-1] = z / (1 + z * swing / 12)
    for index in range(len(wanted)):
        point[index] = math.log(wanted[index] / n_reference) - min(t * distances[index], 1) ** 2 / 2


@inner_kernel
def _evaluate(
    point: Floats,
    distances: Floats,
    wanted: Floats,
    scores: Floats,
    counts: Floats,
    slope: Floats,
    curvature: Floats,
    shares: Floats,
) -> float:
    """F without its last two terms, its slope, and the lower triangle of its curvature."""
    last, t, value = len(wanted), point[-1], 0.0
    slope[:], curvature[:] = 0.0, 0.0
    for a in range(last):
        value -= wanted[a] * point[a]
        slope[a] = -wanted[a]
    for j in range(len(scores)):
        b, m, top, total, mean, square = scores[j], counts[j], 0.0, 0.0, 0.0, 0.0
        for a in range(last):
            shares[a] = point[a] + t * distances[a] * b
            top = max(top, shares[a])
        for a in range(last):
            shares[a] = math.exp(shares[a] - top)
            total += shares[a]
        total += math.exp(-top) if top else 1.0
        value += m * (top + math.log(total))
        for a in range(last):
            shares[a] /= total
            mean += shares[a] * distances[a]
            square += shares[a] * distances[a] ** 2
        slope[last] += m * b * mean
        curvature[last, last] += m * b * b * (square - mean * mean)
        for a in range(last):
            expected = m * shares[a]
            slope[a] += expected
            curvature[a, a] += expected
            curvature[last, a] += expected * b * (distances[a] - mean)
            for other in range(a + 1):
                curvature[a, other] -= expected * shares[other]
    return value


@inner_kernel
def _solve(matrix: Floats, slope: Floats, step: Floats) -> float:
    """Solve by LDLᵀ in place, which leaves D on the diagonal. Returns slopeᵀ step."""
    size, decrement = len(slope), 0.0
    for row in range(size):
        step[row] = slope[row]
        for column in range(row + 1):
            entry = matrix[row, column]
            for k in range(column):
                entry -= matrix[row, k] * matrix[column, k] * matrix[k, k]
            if column < row:
                matrix[row, column] = entry / matrix[column, column]
                step[row] -= matrix[row, column] * step[column]
            else:
                matrix[row, row] = max(entry, 1e-11)
    for row in range(size - 1, -1, -1):
        decrement += step[row] ** 2 / matrix[row, row]
        step[row] /= matrix[row, row]
        for later in range(row + 1, size):
            step[row] -= matrix[later, row] * step[later]
    return decrement
