"""The burden's effect at each quantile of the trait, with its Wald test."""

import numpy as np
from scipy.special import ndtri, stdtr

from iqrat_cli.arrays import Floats
from iqrat_cli.posthoc.findings import QuantileEffects
from iqrat_cli.posthoc.regression import fit_quantiles
from iqrat_cli.stats.ranks.basis import orthonormalise

TAUS = np.arange(1, 100) / 100
SMALLEST_P = 1e-300
# Carriers expected within τ ± h. With fewer, their density is so noisy that the Wald test
# rejects far too often. At least half as many then lie beyond τ.
FEWEST_CARRIERS = 15

_ROUNDING = 2.0**-26  # of the trait's spread: planes this close coincide
_SINGULAR = 1e-10


def quantile_effects(trait: Floats, covariates: Floats, burden: Floats) -> QuantileEffects | None:
    """Regress a trait (n) on raw covariates (n × c, no intercept) and the burden (n).

    Standard errors are Hendricks and Koenker's sandwich with Hall-Sheather bandwidths, which
    quantreg calls "nid". They are NaN where carriers are too few or the trait too tied to give
    a density. Returns None if the covariates leave nothing of the burden.
    """
    columns = np.column_stack([covariates, burden]).astype(np.float64)
    basis, kept = orthonormalise(columns)
    if columns.shape[1] - 1 not in kept:
        return None
    n, q = basis.shape
    # The last column is what the covariates leave of the burden, so it has the same coefficient.
    design = basis * np.sqrt(n)
    design[:, 0] = 1.0
    unit = design[:, -1] @ (columns[:, -1] - columns[:, -1].mean()) / n
    trait = np.asarray(trait, np.float64)
    trait = trait - np.median(trait)

    widths = _bandwidths(TAUS, n)
    levels = np.concatenate([TAUS - widths, TAUS, TAUS + widths])
    below, planes, above = np.split(fit_quantiles(design, trait, levels), 3)
    rounding = _ROUNDING * _spread(trait)
    carriers = _effective_carriers(design[:, -1])
    # A tied value makes the estimate move in steps, which must be small beside its error.
    most_tied = n * np.minimum(np.sqrt(TAUS * (1 - TAUS) / carriers), widths)
    errors = np.full(len(TAUS), np.nan)
    for k in np.flatnonzero(2 * widths * carriers >= FEWEST_CARRIERS):
        fitted = np.stack([below[k], planes[k], above[k]]) @ design.T
        on_planes = np.count_nonzero(np.abs(trait - fitted) <= rounding, axis=1)
        if on_planes.max() - q <= most_tied[k]:
            densities = _densities(fitted[2] - fitted[0], widths[k], rounding)
            errors[k] = _sandwich_error(design, densities, TAUS[k])

    beta, se = planes[:, -1] / unit, errors / unit
    p = np.maximum(2 * stdtr(n - q, -np.abs(beta / se)), SMALLEST_P)
    mean_beta, mean_se = _least_squares(design, trait)
    return QuantileEffects(TAUS.copy(), beta, se, p, float(mean_beta / unit), float(mean_se / unit))


def _bandwidths(taus: Floats, n: int) -> Floats:
    """Hall and Sheather's, for 95% intervals, halved until τ ± h lies between 0 and 1."""
    z = ndtri(taus)
    squared_density = np.exp(-(z**2)) / (2 * np.pi)
    widths = np.cbrt(1.5 * ndtri(0.975) ** 2 * squared_density / (2 * z**2 + 1) / n)
    while (too_wide := widths >= np.minimum(taus, 1 - taus)).any():
        widths[too_wide] /= 2
    return widths


def _spread(trait: Floats) -> float:
    """The interquartile range of the distinct values, which ties and outliers do not move."""
    low, high = np.quantile(np.unique(trait), [0.25, 0.75])
    return float(high - low)


def _effective_carriers(residual_burden: Floats) -> float:
    """(Σr²)² / Σr⁴: about the number of carriers if they are few and alike, and less if not."""
    squares = residual_burden**2
    return float(squares.sum() ** 2 / (squares @ squares))


def _densities(rises: Floats, width: float, rounding: float) -> Floats:
    """2h over the rise of each sample's quantile from τ − h to τ + h; 0 where the planes cross."""
    return np.divide(2 * width, rises - rounding, out=np.zeros(len(rises)), where=rises > rounding)


def _sandwich_error(design: Floats, densities: Floats, tau: float) -> float:
    """The last coefficient's, from τ(1 − τ) H⁻¹ XᵀX H⁻¹, where H = XᵀFX and XᵀX = nI.

    H is singular if a rare covariate's samples all lack a density. That matters only if the
    burden's coefficient depends on them.
    """
    values, axes = np.linalg.eigh(design.T @ (design * densities[:, None]))
    known = values > _SINGULAR * values[-1]
    if np.sum(axes[-1, ~known] ** 2) > _SINGULAR:
        return np.nan
    return float(
        np.sqrt(tau * (1 - tau) * len(design)) * np.hypot.reduce(axes[-1, known] / values[known])
    )


def _least_squares(design: Floats, trait: Floats) -> tuple[float, float]:
    """The last coefficient and its standard error, where XᵀX = nI."""
    n, q = design.shape
    plane = trait @ design / n
    residuals = trait - design @ plane
    return plane[-1], np.sqrt(residuals @ residuals / (n - q) / n) if n > q else np.nan
