"""The laws of scores whose spread and shape differ between bands of the covariates.

That is so for a trait with an atom. A statistic then has the variance of the bands in which its
carriers lie, and takes the law of a mixture of bands that lies about where they do.
"""

from typing import NamedTuple

import numpy as np

from iqrat_cli.arrays import Floats, Indices
from iqrat_cli.stats.calibration.score_laws import ScoreLaws, describe_scores

# Mixtures weight the bands by exp(tilt × place), where places run from 0 to 1.
_TILTS = (0, 1, -1, 2, -2, 3.2, -3.2, 5, -5, 8, -8, 14, -14)
_ONE_BAND = 0.8  # the share of a statistic's variance from which it takes that band's own law
_SILENT = 1e-12


class BandedLaws(NamedTuple):
    """`laws` has every trait's scores under the first mixture, then the next; last, each band's."""

    laws: ScoreLaws
    variances: Floats  # traits × bands × scores, over those of all samples
    centres: Floats  # traits × mixtures: the mean band
    sizes: Floats  # traits × bands: the samples

    def choose(self, squares: Floats) -> tuple[Floats, Indices]:
        """Each statistic's relative variance, and its law, for each score of each trait.

        `squares` is Σ c² in each band, as traits × statistics × bands.
        """
        shares = squares / np.maximum(squares.sum(axis=2, keepdims=True), _SILENT)
        mean_band = shares @ np.arange(shares.shape[2])
        nearest = np.abs(mean_band[:, :, None] - self.centres[:, None]).argmin(axis=2)
        alone = len(_TILTS) + shares.argmax(axis=2)
        mixture = np.where(shares.max(axis=2) > _ONE_BAND, alone, nearest)
        variances = (shares @ self.variances).transpose(1, 2, 0).reshape(shares.shape[1], -1)
        width = variances.shape[1]
        which = np.tile(mixture.T * width, self.variances.shape[2]) + np.arange(width)
        return np.maximum(variances, _SILENT), which


def describe_bands(scores: Floats, bands: Indices) -> BandedLaws:
    """`scores` are samples × scores × traits, and `bands` samples × traits."""
    n_bands, (_, n_scores, n_traits) = int(bands.max()) + 1, scores.shape
    sizes = np.array([np.bincount(own, minlength=n_bands) for own in bands.T], dtype=float)
    places = np.arange(n_bands) / bands.max(axis=0)[:, None]
    tilted = np.exp(np.array(_TILTS)[:, None, None] * np.minimum(places, 1))
    centres = ((tilted * sizes) @ np.arange(n_bands) / (tilted * sizes).sum(axis=2)).T
    variances, ranked = np.empty((n_traits, n_bands, n_scores)), []
    for score, trait in np.ndindex(n_scores, n_traits):
        column, own = scores[:, score, trait], bands[:, trait]
        means = np.bincount(own, column**2, n_bands) / np.maximum(sizes[trait], 1)
        variances[trait, :, score] = means / np.mean(column**2)
        order = np.argsort(column)
        ranked.append((trait, column[order], own[order]))
    mixtures = (*tilted, *np.repeat(np.eye(n_bands)[:, None], n_traits, axis=1))
    laws = describe_scores(
        _resampled(column, weights[trait, own])
        for weights in mixtures
        for trait, column, own in ranked
    )
    return BandedLaws(laws, variances, centres, sizes)


def _resampled(ordered: Floats, weights: Floats) -> Floats:
    """As many scores, evenly spaced in the weighted distribution."""
    ends = np.cumsum(weights)
    if not ends[-1]:
        return 0 * ordered
    counts = np.diff(np.rint(ends * (len(ends) / ends[-1])).astype(np.intp), prepend=0)
    drawn = np.repeat(ordered, counts)
    drawn -= drawn.mean()
    return drawn if np.abs(drawn).max() > 1e-9 else 0 * drawn
