"""The two kinds of test that the omnibus adds: single variants, and the burden of the very rarest.

Q_S and Q_B spread a gene's evidence over all its variants, and so miss both.
"""

import numpy as np

from iqrat_cli.arrays import Floats, Indices
from iqrat_cli.stats.association.groups import GeneStatistics
from iqrat_cli.stats.method import exceeds
from iqrat_cli.stats.pvalues.cauchy import cauchy_combine
from iqrat_cli.stats.pvalues.quadratic import burden_deviation, weighted_submatrix
from iqrat_cli.stats.pvalues.tails import log_two_sided

# Minor allele counts.
_FEWEST_ALONE, _MOST_ULTRA_RARE = 5, 10


def single_variants(gene: GeneStatistics, members: Indices) -> Indices:
    return members[~exceeds(_FEWEST_ALONE, gene.summary.mac[members])]


def ultra_rare(gene: GeneStatistics, members: Indices) -> Indices:
    return members[~exceeds(gene.summary.mac[members], _MOST_ULTRA_RARE)]


def log_p_single_variants(gene: GeneStatistics, members: Indices, functional: Floats) -> Floats:
    """The weighted Cauchy combination of each variant's own test: scores × traits."""
    own = single_variants(gene, members)
    if not len(own):
        return np.full(gene.scores.shape[1:], np.nan)
    return cauchy_combine(log_two_sided(gene.z_scores(own)), functional[own])


def log_p_ultra_rare(gene: GeneStatistics, members: Indices, functional: Floats) -> Floats:
    """Scores × traits."""
    own, shape = ultra_rare(gene, members), gene.scores.shape[1:]
    deviation = burden_deviation(weighted_submatrix(gene.summary.covariance, own, functional[own]))
    if not (gene.calibration and deviation > 0):
        return np.full(shape, np.nan)
    return log_two_sided(gene.calibration.burden_z(own, functional[own], deviation**2)).reshape(
        shape
    )
