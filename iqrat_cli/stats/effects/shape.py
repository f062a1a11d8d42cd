"""Whether a burden does more than shift a trait.

The shift is taken off, and what is left is ranked against the non-carriers. The statistic is the
largest of its Lehmann, inverse Lehmann and spread scores. Its null law comes from sets of
non-carriers, put through the same steps.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr, ndtri

from iqrat_cli.arrays import Floats
from iqrat_cli.stats.effects.shift import solve_shift
from iqrat_cli.stats.ranks.scores import INVERSE_LEHMANN, LEHMANN, NORMAL_SCALE, rank_normalise
from iqrat_cli.stats.robust import Residuals, influence, least_squares, mean_slope

_BATCHES, _ENOUGH = (199, 1800), 10  # of sets; once so many exceed the statistic, p is not small
_LARGEST_SET = 400  # the law of a larger one is nearly the same, and if anything has lighter tails
_KNOTS, _STEPS = 1000, 3


def scales_of(trait: Floats, own: Residuals, basis: Floats) -> Iterator[Residuals]:
    """Adding to a skewed trait shifts the first of these, and multiplying it the others."""
    yield own
    for values in [rank_normalise(trait), *([np.log(trait)] if trait.min() > 0 else [])]:
        yield Residuals.of(least_squares(values, basis), basis.shape[1])


def p_beyond_shift(
    residuals: Residuals, burden: Floats, adjusted: Floats, inflation: float, seed: int
) -> float:
    """`burden` is at least 0, and `adjusted` is what the covariates leave of it."""
    left = residuals.values - solve_shift(residuals, adjusted) * adjusted
    is_carrier = burden > np.median(burden)
    reference = np.sort(left[~is_carrier])
    knots, scores = _score_table(reference)
    centred = burden - burden.mean()
    observed = centred @ scores[np.searchsorted(knots, left)]
    observed /= np.sqrt(centred @ centred * inflation)

    doses = np.sort(burden[is_carrier] - np.median(burden))
    weights = _thinned(doses) if len(doses) else np.ones(_LARGEST_SET)
    scores -= scores[np.searchsorted(knots, reference)].mean(axis=0)
    stream, resampled = np.random.PCG64(seed), np.empty((0, scores.shape[1]))
    for size in _BATCHES:
        # The raw stream, unlike numpy's samplers, is the same in every version.
        draws = stream.random_raw((size, len(weights))) % np.uint64(len(reference))
        sets = _without_shifts(reference[draws.astype(np.intp)], weights, reference, residuals.bend)
        places = np.searchsorted(knots, sets)
        sums = np.column_stack([column[places] @ weights for column in scores.T.copy()])
        resampled = np.vstack([resampled, sums / np.sqrt(weights @ weights)])
        sizes = np.sqrt(np.mean(resampled**2, axis=0))
        as_large = np.abs(resampled / sizes).max(axis=1) >= np.abs(observed / sizes).max()
        if as_large.sum() >= _ENOUGH:
            break
    return float((1 + as_large.sum()) / (1 + len(as_large)))


def _thinned(doses: Floats) -> Floats:
    """Sorted doses, or `_LARGEST_SET` of them that span their mass, the largest ones included."""
    if len(doses) <= _LARGEST_SET:
        return doses
    # Imputation gives many samples a trace of the allele, and those must not crowd out carriers.
    doses = doses[np.cumsum(doses**2) > 0.01 * (doses @ doses)]
    return doses[np.linspace(0, len(doses) - 1, min(len(doses), _LARGEST_SET)).round().astype(int)]


def _score_table(reference: Floats) -> tuple[Floats, Floats]:
    """The three scores of any value, by its place among knots that crowd towards the tails."""
    levels, counts = np.unique(reference, return_counts=True)
    z = ndtri((np.cumsum(counts) - counts / 2) / len(reference))
    grid = np.linspace(z[0], z[-1], _KNOTS + 1)
    scores = [each.phi(ndtr(grid)) for each in (LEHMANN, INVERSE_LEHMANN, NORMAL_SCALE)]
    return np.interp((grid[1:] + grid[:-1]) / 2, z, levels), np.column_stack(scores)


def _without_shifts(sets: Floats, weights: Floats, reference: Floats, bend: float) -> Floats:
    """Each set's own shift is small, so a few steps of one length find it."""
    centre = influence(reference, bend).mean() * weights.sum()
    slope = mean_slope(reference, bend) * (weights @ weights)
    for _ in range(_STEPS):
        sets -= np.outer((influence(sets, bend) @ weights - centre) / slope, weights)
    return sets
