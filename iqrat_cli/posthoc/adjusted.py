"""Quantile curves at a low and a high burden, adjusted for covariates, with bootstrap bands."""

from dataclasses import dataclass

import numpy as np

from iqrat_cli.arrays import Flags, Floats
from iqrat_cli.posthoc.burden_groups import BurdenGroups, tail_limits
from iqrat_cli.posthoc.curves import TAUS, estimable, percentile_bands, shortfall
from iqrat_cli.posthoc.findings import Contrast
from iqrat_cli.posthoc.regression import fit_quantiles
from iqrat_cli.posthoc.spline import BurdenDesign, full_rank_design, spline_design
from iqrat_cli.progress import with_progress
from iqrat_cli.workers import map_in_order

# Up to here every replicate is refitted. The method never depends on the clock or the threads.
MOST_SAMPLES_TO_REFIT = 5000

_STEPS = 1000
_FINE_TAUS = np.arange(1, _STEPS) / _STEPS
_PLACES = np.rint(TAUS * _STEPS).astype(np.intp) - 1  # of TAUS in _FINE_TAUS
_SAMPLES_PER_COLUMN = 5
# Fitted quantiles may touch or cross, so a spacing counts as at least this share of the mean one.
_LEAST_SPACING = 0.2


@dataclass(frozen=True)
class Bootstrap:
    replicates: int
    seed: int
    threads: int


def adjusted_curves(
    trait: Floats,
    covariates: Floats,
    burden: Floats,
    carriers: Flags,
    groups: BurdenGroups,
    bootstrap: Bootstrap,
) -> tuple[Contrast | None, list[str]]:
    at, labels, notes = _burdens_to_compare(burden, carriers, groups)
    if at[0] == at[1]:
        return None, ["There are no adjusted curves: the two groups have the same median burden."]
    n_carriers = int(carriers.sum())
    design = spline_design(covariates, burden, at, n_carriers)
    if len(trait) < _SAMPLES_PER_COLUMN * design.matrix.shape[1]:
        return None, ["There are no adjusted curves: the samples are too few for the model."]
    if not design.identified:
        return None, ["There are no adjusted curves: the covariates determine the burden."]
    sizes = design.effective_sizes[0], min(design.effective_sizes[1], n_carriers)
    for label, size in zip(labels, sizes, strict=True):
        notes += shortfall(f"The adjusted curve for “{label}”", size)
    if not estimable(max(sizes)).any():
        return None, notes

    coefficients = fit_quantiles(design.matrix, trait, _FINE_TAUS)
    curves = np.sort(design.targets @ coefficients.T)  # sorting is the rearrangement
    if len(trait) <= MOST_SAMPLES_TO_REFIT:
        draws = _refitted_draws(design, trait, bootstrap)
    else:
        draws = _one_step_draws(design, coefficients, curves, bootstrap)
        notes.append(
            f"With more than {MOST_SAMPLES_TO_REFIT:,} samples, the adjusted curves' bands come "
            "from a one-step multiplier bootstrap, which does not refit the model."
        )
    bands = percentile_bands(curves[:, _PLACES], np.sort(draws), sizes)
    return Contrast(TAUS, labels, None, *bands), notes


def _burdens_to_compare(
    burden: Floats, carriers: Flags, groups: BurdenGroups
) -> tuple[Floats, tuple[str, str], list[str]]:
    low, high = tail_limits(burden, 10)
    if low < high and 10 * carriers.sum() >= len(carriers):
        return np.array([low, high]), ("10th percentile", "90th percentile"), []
    # A burden that somebody has: between two clusters of values the spline rests on nothing.
    at = [
        np.quantile(burden[group], 0.5, method="lower") for group in (groups.lower, groups.higher)
    ]
    if groups.by_carriers:
        note = (
            "Fewer than a tenth of the samples are carriers, so the adjusted curves are for "
            "non-carriers and for the carriers' median burden."
        )
        return np.array(at), ("non-carriers", "carriers' median"), [note]
    note = (
        "The burden's 10th and 90th percentiles coincide, so the adjusted curves are for each "
        "group's median burden."
    )
    return np.array(at), groups.labels, [note]


def _refitted_draws(design: BurdenDesign, trait: Floats, bootstrap: Bootstrap) -> Floats:
    """Resample whole rows. Each replicate has its own stream, so threads change nothing."""

    def refit(replicate: int) -> Floats:
        rng = np.random.default_rng(np.random.SeedSequence(bootstrap.seed, spawn_key=(replicate,)))
        picks = rng.integers(len(trait), size=len(trait))
        # A resample can lose a covariate's rare level, and with it a column.
        resampled = full_rank_design(design.matrix[picks, 1:], design.targets[:, 1:])
        return resampled.targets @ fit_quantiles(resampled.matrix, trait[picks], TAUS).T

    fits = map_in_order(refit, range(bootstrap.replicates), bootstrap.threads)
    return np.array(list(with_progress(fits, bootstrap.replicates, "refits")))


def _one_step_draws(
    design: BurdenDesign, coefficients: Floats, curves: Floats, bootstrap: Bootstrap
) -> Floats:
    """Perturb the level at which each curve is read: Q*(τ) = Q(τ + Σ aᵢ(τ) Bᵢ(τ)).

    The multipliers Bᵢ are Brownian bridges, which have the covariance of a sample's quantile
    scores, so the sum is Gaussian and is drawn directly. A step in τ needs only ratios of
    densities, and gives the skewed bands that few carriers or a long tail call for.
    """
    weights = np.empty((2, len(TAUS), len(design.matrix)), dtype=np.float32)
    for level in with_progress(range(len(TAUS)), len(TAUS), "quantiles"):
        weights[:, level] = _influence(design, coefficients, level)
    flat, taus = weights.reshape(2 * len(TAUS), -1), np.tile(TAUS, 2)
    covariance = (flat @ flat.T) * (np.minimum.outer(taus, taus) - np.outer(taus, taus))
    variances, axes = np.linalg.eigh(covariance)
    root = (axes * np.sqrt(variances.clip(0))) @ axes.T  # symmetric, so free of the axes' signs
    normals = np.random.default_rng([bootstrap.seed, 1]).normal(
        size=(bootstrap.replicates, len(taus))
    )
    levels = (taus + normals @ root).reshape(-1, 2, len(TAUS))
    return np.stack([np.interp(levels[:, side], _FINE_TAUS, curves[side]) for side in (0, 1)], 1)


def _influence(design: BurdenDesign, coefficients: Floats, level: int) -> Floats:
    """aᵢ = f₀ x₀ᵀ(Σ fⱼ xⱼxⱼᵀ)⁻¹xᵢ for both targets x₀; 1 / f is the fitted quantiles' spacing."""
    tau, place = TAUS[level], _PLACES[level]
    tail = min(tau, 1 - tau)
    # The window holds more samples, and a smaller share of them, as the tail fills.
    reach = tail * min(0.8, 1.5 * (tail * design.effective_sizes.min()) ** (-1 / 5))
    steps = max(1, round(reach * _STEPS))
    slope = coefficients[place + steps] - coefficients[place - steps]
    spacing, at_targets = design.matrix @ slope, design.targets @ slope
    least = _LEAST_SPACING * spacing.mean()
    if least <= 1e-12 * np.abs(coefficients[place]).max():  # a tied trait, flat across the window
        return design.targets @ design.matrix.T / len(design.matrix)
    information = (design.matrix.T / spacing.clip(least)) @ design.matrix
    return (
        np.linalg.solve(information, design.targets.T / at_targets.clip(least)).T @ design.matrix.T
    )
