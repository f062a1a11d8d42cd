"""Rank scores for a trait with an atom: a floor, a ceiling, or few levels.

No quantile of such a trait is linear in the covariates, so regression rank scores keep a mean that
depends on them. Here the samples are cut into strata of their fitted value, and every score is
projected off each stratum's intercept and slope. Ranks are taken within strata, unless the trait is
continuous beyond a floor or a ceiling.
"""

import math
from collections.abc import Sequence

import numpy as np

from iqrat_cli.arrays import Floats, Indices
from iqrat_cli.stats.ranks.censored import censored_shares
from iqrat_cli.stats.ranks.scores import Score, rank_normalise
from iqrat_cli.stats.ranks.ties import grade

# Shares of the samples. A floor or ceiling bends the quantiles much sooner than rounding does.
_LARGE_ATOM, _LARGE_ATOM_AT_AN_END = 1 / 3, 0.05
_FEW_LEVELS, _FEWEST_IN_AN_ATOM = 10, 10
_MOST_STRATA = 64
MOST_BANDS = 16


def has_atom(values: Floats) -> bool:
    _, counts = np.unique(values, return_counts=True)
    shares = np.where(counts >= _FEWEST_IN_AN_ATOM, counts / len(values), 0)
    is_large = shares.max() > _LARGE_ATOM or shares[[0, -1]].max() >= _LARGE_ATOM_AT_AN_END
    return bool(is_large or (len(counts) <= _FEW_LEVELS and shares.any()))


class Strata:
    """Equal fitted values share a stratum. `bands` join neighbouring strata, for calibration."""

    def __init__(self, trait: Floats, basis: Floats) -> None:
        n = len(trait)
        fitted = basis @ (rank_normalise(trait) @ basis)
        count = int(np.clip(math.sqrt(n) / 4, 1, _MOST_STRATA))
        low, high = _shares(grade(fitted))
        _, self._labels = np.unique(((low + high) / 2 * count).astype(int), return_inverse=True)
        self._sizes = np.bincount(self._labels)
        self.bands = self._labels * min(MOST_BANDS, len(self._sizes)) // len(self._sizes)
        slope = fitted - self._means(fitted)
        spread = np.sqrt(self._means(slope**2))
        self._slope = np.divide(slope, spread, out=np.zeros(n), where=spread > 1e-9)
        self._covariates = np.column_stack([self._level(column) for column in basis.T])
        self.low, self.high = censored_shares(trait, fitted) or self._shares_within(trait)

    def mid_scores(self, scores: Sequence[Score]) -> Floats:
        """The mean of each φ over each sample's range of τ."""
        areas = [each.antiderivative(self.high) - each.antiderivative(self.low) for each in scores]
        return np.column_stack(areas) / (self.high - self.low)[:, None]

    def adjusted(self, values: Floats) -> Floats:
        """Each column, projected off every stratum's intercept and slope, and off the covariates.

        The last step is spread over the strata by their variance, so a quiet one stays quiet.
        """
        result = np.empty_like(values)
        for index, column in enumerate(values.T):
            level = self._level(column)
            weighted = self._covariates * self._means(level**2)[:, None]
            inverse = np.linalg.pinv(self._covariates.T @ weighted, rcond=1e-9, hermitian=True)
            along = self._covariates.T @ level
            result[:, index] = level - weighted @ (inverse @ along) * (np.abs(along).max() > 1e-9)
        return result

    def _means(self, values: Floats) -> Floats:
        return (np.bincount(self._labels, values) / self._sizes)[self._labels]

    def _level(self, values: Floats) -> Floats:
        centred = values - self._means(values)
        return centred - self._slope * self._means(centred * self._slope)

    def _shares_within(self, trait: Floats) -> tuple[Floats, Floats]:
        levels = np.unique(trait, return_inverse=True)[1]
        _, cells, counts = np.unique(
            self._labels * len(trait) + levels, return_inverse=True, return_counts=True
        )
        ends = np.cumsum(counts)[cells] - (np.cumsum(self._sizes) - self._sizes)[self._labels]
        sizes = self._sizes[self._labels]
        return (ends - counts[cells]) / sizes, ends / sizes


def _shares(grades: Indices) -> tuple[Floats, Floats]:
    """The shares of the samples below each one's grade, and up to it."""
    counts = np.bincount(grades)
    ends = np.cumsum(counts)
    return (ends - counts)[grades] / len(grades), ends[grades] / len(grades)
