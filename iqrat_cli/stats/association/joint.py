"""Both groups in one quadratic form, as in SKAT-C and Burden-C (Ionita-Laza et al., 2013)."""

import math
from collections.abc import Sequence

import numpy as np

from iqrat_cli.arrays import Floats, Indices
from iqrat_cli.stats.association.groups import GeneStatistics, GroupTest, log_p_of_variants
from iqrat_cli.stats.pvalues.quadratic import log_p_dispersion, weighted_submatrix
from iqrat_cli.stats.pvalues.tails import log_two_sided


def log_p_skat_c(gene: GeneStatistics, tests: Sequence[GroupTest]) -> Floats:
    members, weights, variance = _join(gene, tests)
    return log_p_dispersion(variance, weights[:, None] * gene.summary.residual_scores[members])


def log_p_burden_c(gene: GeneStatistics, tests: Sequence[GroupTest]) -> Floats:
    varying, burdens = _unit_burdens(gene, tests)
    if not varying:
        return np.full(gene.scores.shape[2], np.nan)
    variance = burdens @ gene.summary.covariance @ burdens.T
    return log_p_dispersion(variance, burdens @ gene.summary.residual_scores)


def log_p_joint_dispersion(gene: GeneStatistics, tests: Sequence[GroupTest]) -> Floats:
    """Scores × traits."""
    if len(tests) == 1:
        return tests[0].log_p_dispersion
    return log_p_of_variants(gene, *_join(gene, tests), used=slice(None))


def log_p_joint_burden(gene: GeneStatistics, tests: Sequence[GroupTest]) -> Floats:
    """Scores × traits."""
    varying, burdens = _unit_burdens(gene, tests)
    if len(varying) < 2:
        return log_two_sided((varying or tests)[0].burden_z)
    variance = burdens @ gene.summary.covariance @ burdens.T
    return log_p_dispersion(variance, np.array([test.burden_z for test in varying]))


def _join(gene: GeneStatistics, tests: Sequence[GroupTest]) -> tuple[Indices, Floats, Floats]:
    members = np.concatenate([test.group.members for test in tests])
    weights = np.concatenate([test.group.weights / np.sqrt(test.variance_norm) for test in tests])
    return members, weights, weighted_submatrix(gene.summary.covariance, members, weights)


def _unit_burdens(
    gene: GeneStatistics, tests: Sequence[GroupTest]
) -> tuple[list[GroupTest], Floats]:
    """The groups whose burden varies, and the weights that give each a variance of 1."""
    varying = [test for test in tests if not math.isnan(test.burden_deviation)]
    burdens = np.zeros((len(varying), len(gene.summary.places)))
    for burden, test in zip(burdens, varying, strict=True):
        burden[test.group.members] = test.group.weights / test.burden_deviation
    return varying, burdens
