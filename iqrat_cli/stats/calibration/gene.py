"""The calibrated statistics of one gene's variants and burdens, under one design."""

from typing import Protocol

import numpy as np

from iqrat_cli.arrays import Floats, Indices
from iqrat_cli.stats.calibration.coefficients import Coefficients
from iqrat_cli.stats.calibration.normalise import normalise
from iqrat_cli.stats.calibration.score_laws import ScoreLaws

_EVERY_LAW = slice(None)


class CarrierCounts(Protocol):
    """How many samples have each value of a variant or a burden, and the laws of their scores.

    With the coefficients comes each statistic's standard deviation, for scores of norm 1.
    """

    @property
    def laws(self) -> ScoreLaws: ...

    def of_variants(self, members: Indices, variances: Floats) -> tuple[Coefficients, Floats]: ...

    def of_burden(
        self, members: Indices, weights: Floats, variance: float
    ) -> tuple[Coefficients, Floats]: ...


class Calibration:
    """Arrays have variants first and then laws, where a law is one score of one trait."""

    def __init__(
        self, carriers: CarrierCounts, scores: Floats, variances: Floats, tested: Indices
    ) -> None:
        self._carriers = carriers
        self.laws = carriers.laws
        self._plain = scores.reshape(len(scores), len(self.laws.norms)) / self.laws.norms
        self.scores = np.zeros_like(self._plain)  # √V z*
        self.fourths = np.zeros(len(scores))  # Σ c⁴: about 1 over the number of carriers
        if len(tested):
            coefficients, deviations = carriers.of_variants(tested, variances[tested])
            z = normalise(self._plain[tested] / deviations[:, None], coefficients, self.laws)
            self.scores[tested] = np.sqrt(variances[tested, None]) * z
            self.fourths[tested] = coefficients.sums[:, 2]

    def burden_z(
        self, members: Indices, weights: Floats, variance: float, laws: slice = _EVERY_LAW
    ) -> Floats:
        """z* of a weighted sum of variants, under each of these laws."""
        coefficients, deviations = self._carriers.of_burden(members, weights, variance)
        z = weights @ self._plain[members, laws] / deviations[:, None]
        return normalise(z, coefficients, ScoreLaws._make(each[laws] for each in self.laws))[0]
