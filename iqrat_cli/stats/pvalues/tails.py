"""Exact tail probabilities, as natural logarithms.

For Q = Σ λ χ²₁, with K(s) = −½ Σ log(1 − 2 λ s),

    P(Q > x) = (1 / 2πi) ∫ exp(K(s) − s x) / s ds.

The contour is a hyperbola through the integrand's saddlepoint. Its arms stay steeper than 45°,
where no factor of the integrand can grow, whatever the eigenvalues are. The trapezoid rule
along it converges geometrically.
"""

import math

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.typing import NDArray
from scipy.special import log_ndtr

from iqrat_cli.arrays import Floats
from iqrat_cli.jit import in_place_kernel, inner_kernel, kernel

Complexes = NDArray[np.complex128]

# The arms lean π/8 from the vertical, so the rule's error is about exp(−2π (π/8) / step).
_LEAN = math.pi / 8
_STEP = 0.1
_WIDTH = 1.5  # of the hyperbola's bend, in standard deviations at the saddlepoint
_ARGUMENTS = _STEP * (np.arange(64) + 0.5)
_RIGHT = _WIDTH * math.sin(_LEAN) * (np.cosh(_ARGUMENTS) - 1)
_UP = _WIDTH * math.cos(_LEAN) * np.sinh(_ARGUMENTS)
_TANGENT = _WIDTH * (
    math.sin(_LEAN) * np.sinh(_ARGUMENTS) + 1j * math.cos(_LEAN) * np.cosh(_ARGUMENTS)
)
_RESCALE_EVERY = 40  # factors, each below 1e3, so that their product cannot overflow
_NEGLIGIBLE = 1e-14
# Of this many statistics, all but the outer ones are interpolated, if that proves as exact.
_MANY, _OUTER_SHARE, _DEGREE, _LAST_TERMS = 256, 0.02, 39, 1e-11

CENTRAL = np.empty(0)


def log_two_sided(z: Floats) -> Floats:
    """ln P(χ²₁ > z²)."""
    return np.minimum(math.log(2) + log_ndtr(-np.abs(z)), 0.0)


def log_mixture_tail(eigenvalues: Floats, statistics: Floats) -> Floats:
    """ln P(Σ λ χ²₁ > x) for each x. Eigenvalues that are zero but for rounding are ignored."""
    kept = eigenvalues[eigenvalues > _NEGLIGIBLE * eigenvalues.max()]
    log_p, rest = np.empty(statistics.shape), np.ones(statistics.shape, dtype=bool)
    if statistics.size >= _MANY:
        low, high = np.quantile(statistics, [_OUTER_SHARE, 1 - _OUTER_SHARE])
        if (series := _interpolate(kept, low, high)) is not None:
            rest = (statistics < low) | (statistics > high)
            log_p[~rest] = series(np.log(statistics[~rest]))
    log_p[rest] = log_noncentral_tail(kept, CENTRAL, statistics[rest])
    return log_p


def _interpolate(eigenvalues: Floats, low: float, high: float) -> Chebyshev | None:
    """ln p as a series in ln x, if that converges."""
    if not 0 < 1.001 * low < high:
        return None
    series = Chebyshev.interpolate(
        lambda log_x: log_noncentral_tail(eigenvalues, CENTRAL, np.exp(log_x)),
        _DEGREE,
        [math.log(low), math.log(high)],
    )
    return series if np.abs(series.coef[-4:]).max() < _LAST_TERMS else None


def log_noncentral_tail(eigenvalues: Floats, shifts: Floats, statistics: Floats) -> Floats:
    """ln P(Σ λ χ²₁(η) > x), where K(s) gains Σ η λ s / (1 − 2 λ s). `shifts` are the first η."""
    largest = eigenvalues.max()
    scaled = np.ascontiguousarray(statistics / largest, dtype=np.float64)
    return _log_tails(eigenvalues / largest, shifts, scaled.ravel()).reshape(scaled.shape)


@kernel
def _log_tails(weights: Floats, shifts: Floats, statistics: Floats) -> Floats:
    mean = weights.sum()
    for index, shift in enumerate(shifts):
        mean += shift * weights[index]
    result = np.empty(len(statistics))
    for index, x in enumerate(statistics):
        if not x > 1e-100:
            result[index] = x if math.isnan(x) else 0.0
        elif x >= mean:
            result[index] = _log_integral(weights, shifts, x, True)
        else:  # crossing left of the pole at 0 gives the other tail, which is the small one
            result[index] = math.log1p(-math.exp(_log_integral(weights, shifts, x, False)))
    return result


@in_place_kernel
def _saddlepoint(weights: Floats, shifts: Floats, x: float, upper: bool) -> tuple[float, float]:
    """The root of K′(s) − x − 1/s on one side of 0, and the derivative there. λ_max is 1."""
    if upper:
        low, high = 0.0, 0.5
        s = max(0.25, 0.5 - 0.5 / x)
    else:
        low, high = -(len(weights) / 2 + shifts.sum() / 8 + 1) / x, -1 / x
        s = high
    curvature = 1.0
    for _ in range(200):
        slope, curvature = -x - 1 / s, 1 / (s * s)
        for weight in weights:
            term = weight / (1 - 2 * weight * s)
            slope += term
            curvature += 2 * term * term
        for index, shift in enumerate(shifts):
            term = weights[index] / (1 - 2 * weights[index] * s)
            slope += shift * term * term / weights[index]
            curvature += 4 * shift * term**3 / weights[index]
        if slope * slope < 1e-4 * curvature:  # any crossing is exact; near is all that helps
            break
        if slope > 0:
            high = s
        else:
            low = s
        s -= slope / curvature
        if not low < s < high:
            s = (low + high) / 2
    return s, curvature


@kernel
def _log_integral(weights: Floats, shifts: Floats, x: float, upper: bool) -> float:
    _, log_factor, _, terms = integrand(weights, shifts, x, upper)
    total = 0.0
    for term in terms:
        total += term.imag
    return log_factor + math.log(total)


@kernel
def integrand(
    weights: Floats, shifts: Floats, x: float, upper: bool
) -> tuple[float, float, Complexes, Complexes]:
    """The crossing, a logarithm, the nodes and their terms. The largest weight must be 1.

    The upper or lower tail is the exponential of that logarithm, times Σ Im(term).
    """
    s, curvature = _saddlepoint(weights, shifts, x, upper)
    scale = 1 / math.sqrt(curvature)
    work = np.empty((4, len(_RIGHT)))
    shifted = _shift_terms(weights, shifts, complex(s, 0.0)).real
    log_height = shifted - s * x - 0.5 * _multiply_factors(weights, s, scale, work)
    real, imaginary, half_turns, log_size = work[0], work[1], work[2], work[3]
    nodes, terms = np.zeros(len(_RIGHT), np.complex128), np.zeros(len(_RIGHT), np.complex128)
    for node in range(len(_RIGHT)):
        move = scale * complex(_RIGHT[node], _UP[node])
        whole_turns = (half_turns[node] + 1) // 2
        angle = math.atan2(imaginary[node], real[node]) - 2 * math.pi * whole_turns
        exponent = -0.5 * complex(log_size[node], angle) - x * move
        exponent += _shift_terms(weights, shifts, s + move) - shifted
        term = np.exp(exponent) / (1 + move / s)
        nodes[node], terms[node] = s + move, term * _TANGENT[node]
        if abs(term.real) + abs(term.imag) < 1e-17:
            break
    return s, log_height + math.log(_STEP * scale / (math.pi * abs(s))), nodes, terms


@inner_kernel
def _shift_terms(weights: Floats, shifts: Floats, s: complex) -> complex:
    total = 0j
    for index, shift in enumerate(shifts):
        total += shift * weights[index] * s / (1 - 2 * weights[index] * s)
    return total


@in_place_kernel
def _multiply_factors(weights: Floats, s: float, scale: float, work: Floats) -> float:
    """Π (1 − 2 λ z) / (1 − 2 λ s) at every node z, into `work`; returns Σ log(1 − 2 λ s).

    Each factor turns the product clockwise by less than π. Counting the crossings of the real
    axis keeps the square root on the right branch, without a logarithm for each factor.
    """
    real, imaginary, half_turns, log_size = work[0], work[1], work[2], work[3]
    real[:], imaginary[:], half_turns[:], log_size[:] = 1.0, 0.0, 0.0, 0.0
    log_at_crossing = 0.0
    for index, weight in enumerate(weights):
        log_at_crossing += math.log1p(-2 * weight * s)
        rate = 2 * weight * scale / (1 - 2 * weight * s)
        for node in range(len(_RIGHT)):
            a, b = 1 - rate * _RIGHT[node], -rate * _UP[node]
            turned = real[node] * b + imaginary[node] * a
            real[node] = real[node] * a - imaginary[node] * b
            half_turns[node] += (turned > 0) != (imaginary[node] > 0)
            imaginary[node] = turned
        if index % _RESCALE_EVERY == _RESCALE_EVERY - 1 or index == len(weights) - 1:
            for node in range(len(_RIGHT)):
                size = math.sqrt(real[node] ** 2 + imaginary[node] ** 2)
                real[node] /= size
                imaginary[node] /= size
                log_size[node] += math.log(size)
    return log_at_crossing
