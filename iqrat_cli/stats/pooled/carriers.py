"""Answers calibration's questions from studies' counts of carriers.

A variant's coefficients are known exactly. A burden's are not, since no study says who carries
what. But a carrier of variant j has a mean burden of t = (Vw)ⱼ / Vⱼⱼ, so the variant stands for
w / t times its carriers, each at t. That keeps the variance, and counts variants in perfect LD
as one. These stand-ins are then taken to be independent.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from iqrat_cli.arrays import Floats, Indices
from iqrat_cli.stats.calibration.coefficients import Coefficients, classify_counted, room_for
from iqrat_cli.stats.calibration.gene import Counted, deviations_of
from iqrat_cli.stats.calibration.score_laws import ScoreLaws
from iqrat_cli.stats.pooled.sketch import ScoreSketch

_RARE = 0.02  # the share of the samples up to which a variant's carriers are taken one by one
_GRID, _NOBODY = 512, 1e-3
_OWN_LAW = 0.5  # the share of a variance from which a study with an atom lends its law


@dataclass(frozen=True)
class PooledCarriers:
    """Arrays have variants first."""

    sketches: Sequence[ScoreSketch]
    get_laws: Callable[[], ScoreLaws]
    covariance: Floats
    along_covariates: Floats  # ZᵀX of every study, without the intercepts
    squares: Floats  # about each study's mean
    counts: Floats  # three classes for each study: the samples with about 0, 1 and 2 minor alleles
    values: Floats  # of those classes, centred
    study_shares: Floats  # of each variant's variance
    widening: Floats  # Var U / V, for each score

    @cached_property
    def laws(self) -> ScoreLaws:
        """The summed scores have a variance of V already."""
        laws = self.get_laws()
        return laws._replace(norms=np.full(len(laws.norms), np.sqrt(self._n - self._n_columns)))

    @property
    def are_exchangeable(self) -> bool:
        return not any(each.has_atom for each in self.sketches)

    def count(self, members: Indices) -> int:
        """An estimate, which is at least the carriers of any one of the variants."""
        shared = self.covariance[np.ix_(members, members)].clip(0).sum(axis=1)
        own = self._n_carriers[members]
        return round(
            min(max(own @ (self.covariance.diagonal()[members] / shared), own.max()), self._n)
        )

    def of_variants(self, members: Indices, variances: Floats) -> Counted:
        found = room_for(len(members))
        classify_counted(self.values[members], self.counts[members], self.squares[members], found)
        return self._counted(found, variances, self.study_shares[members], self.widening[members])

    def of_burden(self, members: Indices, weights: Floats, variance: float) -> Counted:
        every = np.zeros(len(self.covariance))
        every[members] = weights
        along = every @ self.along_covariates
        squares = variance + along @ along
        with_burden = (self.covariance @ every + self.along_covariates @ along)[members]
        # Variants that their neighbours more than cancel are left out.
        shares = np.maximum(weights * with_burden, 0.0)
        shares /= shares.sum()
        sizes = with_burden / self.squares[members]
        times = np.divide(shares * squares, sizes * with_burden, where=shares > 0, out=0 * shares)
        values, counts = self._burden_classes(members, sizes, times)
        found = room_for(1)
        classify_counted(values[None], counts[None], np.array([squares]), found)
        by_study, widening = shares @ self.study_shares[members], shares @ self.widening[members]
        return self._counted(found, np.array([variance]), by_study[None], widening[None])

    def _burden_classes(
        self, members: Indices, sizes: Floats, times: Floats
    ) -> tuple[Floats, Floats]:
        is_rare = self._n_carriers[members] <= max(_RARE * self._n, 1)
        values, counts = self.values[members] * sizes[:, None], self.counts[members]
        carries = is_rare[:, None] & (np.arange(counts.shape[1]) % 3 > 0) & (counts > 0)
        rare_values, rare_counts = _overlapped(
            values[carries], (counts * times[:, None])[carries], self._n
        )
        # The other variants are summed through their cumulants.
        shares = counts[~is_rare] / self._n
        second, third, fourth = ((shares * values[~is_rare] ** k).sum(axis=1) for k in (2, 3, 4))
        cumulants = np.array([second, third, fourth - 3 * second**2]) @ times[~is_rare]
        bulk_values, bulk_shares = _three_points(*cumulants)
        sums = np.add.outer(rare_values, bulk_values)
        return sums.ravel(), np.outer(rare_counts, bulk_shares).ravel()

    def _counted(
        self, found: Coefficients, variances: Floats, by_study: Floats, widening: Floats
    ) -> Counted:
        deviations, _ = deviations_of(found, variances, self._n, self._n_columns)
        law, n_scores = np.zeros(len(variances), dtype=np.intp), widening.shape[1]
        with_atom = (study for study, each in enumerate(self.sketches) if each.has_atom)
        for number, study in enumerate(with_atom, start=1):
            law[by_study[:, study] > _OWN_LAW] = number
        which = n_scores * law[:, None] + np.arange(n_scores)
        return Counted(found, deviations[:, None] * np.sqrt(widening), which)

    @cached_property
    def _n_carriers(self) -> Floats:
        return self.counts[:, 1::3].sum(axis=1) + self.counts[:, 2::3].sum(axis=1)

    @cached_property
    def _n(self) -> int:
        return sum(each.n for each in self.sketches)

    @cached_property
    def _n_columns(self) -> int:
        return sum(each.n_columns for each in self.sketches)


def _overlapped(values: Floats, counts: Floats, n: int) -> tuple[Floats, Floats]:
    """The centred totals of n samples among whom these values fall at random, and their counts."""
    if not (counts > _NOBODY).any():
        return np.zeros(1), np.full(1, n)
    rates, largest = counts / n, np.abs(values[counts > _NOBODY]).max()
    deviation = np.sqrt(rates @ values**2)
    step = (4 * largest + 6 * deviation + abs(rates @ values)) / (_GRID / 2)
    points = np.rint(values.clip(-largest, largest) / step).astype(np.intp) % _GRID
    law = np.fft.irfft(np.exp(np.fft.rfft(np.bincount(points, rates, _GRID)) - rates.sum()))
    is_met = law * n > _NOBODY / 2
    totals, shares = np.fft.fftfreq(_GRID)[is_met], law[is_met] / law[is_met].sum()
    totals -= shares @ totals
    return totals * deviation / (np.sqrt(shares @ totals**2) or 1.0), n * shares


def _three_points(variance: float, third: float, fourth: float) -> tuple[Floats, Floats]:
    """The law on a, 0 and b that has these cumulants, or the nearest kurtosis that can be."""
    if not variance > 0:
        return np.zeros(1), np.ones(1)
    skewness = third / variance**1.5
    product = min(skewness**2 - fourth / variance**2 - 3, -1.0)
    width = np.sqrt(skewness**2 - 4 * product)
    low, high = (skewness - width) / 2, (skewness + width) / 2
    shares = np.array([-1 / (low * width), 1 + 1 / product, 1 / (high * width)])
    return np.sqrt(variance) * np.array([low, 0.0, high]), shares
