"""How much relatives widen the variance of a sum over samples."""

from collections.abc import Mapping

import numpy as np

from iqrat_cli.arrays import Floats
from iqrat_cli.stats.relatives.correlation import fitted_correlations
from iqrat_cli.stats.relatives.relationships import Relationships


class Inflation:
    """For one trait: xᵀΣx / xᵀx, where Σ is the correlation that was fitted among its samples."""

    def __init__(self, related: Relationships, likeness: Mapping[str, float], basis: Floats):
        self._related, self._heritability = related, likeness.get("heritability", 0.0)
        self._correlations = fitted_correlations(related, likeness)
        if related.dense is not None:
            # The residuals' variance lacks the share that the covariates took.
            left = np.trace(related.dense) - np.sum(basis * (related.dense @ basis))
            self._typical = self._mixed(left / (len(basis) - basis.shape[1]))

    @property
    def is_dense(self) -> bool:
        return self._related.dense is not None

    def of(self, centred: Floats) -> float:
        related, squares = self._related, centred @ centred
        if related.dense is not None:
            return self._mixed(float(centred @ related.dense @ centred / squares)) / self._typical
        shared = (centred[related.first] * centred[related.second]) @ self._correlations
        # Fitted pairs need not make a true correlation matrix.
        return max(float(1 + 2 * shared / squares), 0.5)

    def _mixed(self, relatedness: float) -> float:
        return float(self._heritability * relatedness + 1 - self._heritability)
