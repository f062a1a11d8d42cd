"""The calibrated statistics of one gene's variants and burdens, under one design."""

from typing import NamedTuple, Protocol

import numpy as np

from iqrat_cli.arrays import Flags, Floats, Indices
from iqrat_cli.stats.calibration.coefficients import Coefficients
from iqrat_cli.stats.calibration.normalise import normalise
from iqrat_cli.stats.calibration.score_laws import ScoreLaws

_EVERY_LAW = slice(None)
# Once the covariates explain this much, the samples that matter may not be the carriers.
_EXPLAINED = 0.05
_FEW_CARRIERS = 32


class Counted(NamedTuple):
    """What calibration needs of some statistics, each a variant or a burden."""

    coefficients: Coefficients
    deviations: Floats  # for scores of norm 1: statistics × scores, or one column for all
    which_laws: Indices  # statistics × scores


def deviations_of(
    centred: Coefficients, variances: Floats, n: int, n_columns: int
) -> tuple[Floats, Flags]:
    """For scores of norm 1; and whether the covariates explain much of each statistic.

    The scores fill n − q dimensions. But a few carriers' sum is that of any few samples.
    """
    squares, _, fourths = centred.sums.T
    explained = variances < (1 - _EXPLAINED) * squares
    least = np.where((fourths > 1 / _FEW_CARRIERS) & ~explained, squares / (n - 1), 0.0)
    return np.sqrt(np.maximum(variances / (n - n_columns), least)), explained


class CarrierCounts(Protocol):
    """How many samples have each value of a variant or a burden, and the laws of their scores."""

    @property
    def laws(self) -> ScoreLaws:
        """The first ones are those of all the samples, one for each score of each trait."""

    @property
    def are_exchangeable(self) -> bool:
        """If not, V is no true variance, and the scores must be calibrated."""

    def of_variants(self, members: Indices, variances: Floats) -> Counted: ...

    def of_burden(self, members: Indices, weights: Floats, variance: float) -> Counted: ...


class Calibration:
    """Arrays have variants first and then laws, where a law is one score of one trait."""

    def __init__(
        self, carriers: CarrierCounts, scores: Floats, variances: Floats, tested: Indices
    ) -> None:
        self._carriers = carriers
        self.laws = carriers.laws
        self._burdens: dict[bytes, Counted] = {}  # masks often share their rarest variants
        width = scores.shape[1] * scores.shape[2]
        self._plain = scores.reshape(len(scores), width) / self.laws.norms[:width]
        self.scores = np.zeros_like(self._plain)  # √V z*
        self.fourths = np.zeros(len(scores))  # Σ c⁴: about 1 over the number of carriers
        if len(tested):
            coefficients, deviations, which = carriers.of_variants(tested, variances[tested])
            z = normalise(self._plain[tested] / deviations, coefficients, self.laws, which)
            self.scores[tested] = np.sqrt(variances[tested, None]) * z
            self.fourths[tested] = coefficients.sums[:, 2]

    def burden_z(
        self, members: Indices, weights: Floats, variance: float, laws: slice = _EVERY_LAW
    ) -> Floats:
        """z* of a weighted sum of variants, under each of these laws."""
        if (key := members.tobytes() + weights.tobytes()) not in self._burdens:
            self._burdens[key] = self._carriers.of_burden(members, weights, variance)
        coefficients, deviations, which = self._burdens[key]
        z = (
            weights
            @ self._plain[members, laws]
            / (deviations if deviations.size == 1 else deviations[:, laws])
        )
        return normalise(z, coefficients, self.laws, np.ascontiguousarray(which[:, laws]))[0]
