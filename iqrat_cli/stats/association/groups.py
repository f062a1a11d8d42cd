"""A mask's common and rare variants, with their weights, and the tests of each group."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from iqrat_cli.arrays import Floats, Indices
from iqrat_cli.stats.calibration.dispersion import log_p_calibrated
from iqrat_cli.stats.calibration.gene import Calibration
from iqrat_cli.stats.method import Method, exceeds
from iqrat_cli.stats.pvalues.cauchy import cauchy_combine
from iqrat_cli.stats.pvalues.quadratic import burden_deviation, log_p_dispersion, weighted_submatrix
from iqrat_cli.stats.pvalues.tails import log_two_sided
from iqrat_cli.stats.ranks.scores import MAIN_NAMES, MAIN_SCORES, OMNIBUS_NAMES
from iqrat_cli.stats.summary import GeneSummary

_RARE_SCORES = tuple(score.name for score in MAIN_SCORES if score.suits_few_carriers)


@dataclass(frozen=True)
class GeneStatistics:
    """A gene's summary as one method sees it. All its masks share this."""

    summary: GeneSummary
    method: Method
    scores: Floats  # U, or when calibrated √V z*: variants × scores × traits
    calibration: Calibration | None = None
    variant_log_p: Floats | None = None  # in the omnibus test, over its scores: variants × traits

    @classmethod
    def of(cls, summary: GeneSummary, method: Method) -> Self:
        if not method.calibrated and summary.carriers.are_exchangeable:
            return cls(summary, method, summary.scores)
        variances, tested = summary.covariance.diagonal(), np.flatnonzero(summary.tested)
        calibration = Calibration(summary.carriers, summary.scores, variances, tested)
        gene = cls(summary, method, calibration.scores.reshape(summary.scores.shape), calibration)
        if not method.omnibus:
            return gene
        log_p = np.zeros((len(variances), summary.scores.shape[2]))
        z = gene.z_scores(tested)[:, : len(OMNIBUS_NAMES)]
        log_p[tested] = cauchy_combine(log_two_sided(z.swapaxes(0, 1)))
        return replace(gene, variant_log_p=log_p)

    @property
    def combined_names(self) -> tuple[str, ...]:
        """The scores that enter `p`. They come first."""
        return OMNIBUS_NAMES if self.method.omnibus else MAIN_NAMES

    def z_scores(self, members: Indices) -> Floats:
        """Each of these variants alone: variants × scores × traits."""
        variances = self.summary.covariance.diagonal()
        return self.scores[members] / np.sqrt(variances[members, None, None])


@dataclass(frozen=True)
class Mask:
    """A functional weight for each variant of the gene, where 0 leaves it out."""

    weights: Floats
    max_maf: float | None = None
    max_mac: float | None = None


@dataclass(frozen=True)
class Group:
    name: str
    members: Indices  # indices into the summary's arrays
    weights: Floats
    extended: bool = False

    def uses(self, score: str) -> bool:
        return self.extended or self.name == "common" or score in _RARE_SCORES


@dataclass(frozen=True)
class GroupTest:
    """Arrays are scores × traits, with NaN where there is no test."""

    group: Group
    log_p_dispersion: Floats
    burden_z: Floats
    variance_norm: float  # ‖V‖, Frobenius
    burden_deviation: float  # √(1ᵀV1)


def stratify(summary: GeneSummary, mask: Mask, method: Method) -> list[Group]:
    """Split a mask's variants into common and rare, and weight them. Empty groups are left out."""
    maf, functional = summary.maf, mask.weights[summary.places]
    tested = summary.tested & (functional > 0)
    if mask.max_maf is not None:
        tested &= ~exceeds(maf, mask.max_maf)
    if mask.max_mac is not None:
        tested &= ~exceeds(summary.mac, mask.max_mac)
    common = exceeds(maf, method.common_above(summary.n))
    groups = []
    for name, belongs, shape in (
        ("common", common, method.beta_common),
        ("rare", ~common, method.beta_rare),
    ):
        members = np.flatnonzero(tested & belongs)
        if len(members):
            weights = beta_density(maf[members], shape) * functional[members]
            groups.append(Group(name, members, weights, method.is_extended))
    return groups


def beta_density(maf: Floats, shape: tuple[float, float]) -> Floats:
    a, b = shape
    log_scale = math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
    return np.exp(log_scale + (a - 1) * np.log(maf) + (b - 1) * np.log1p(-maf))


def analyse_group(gene: GeneStatistics, group: Group) -> GroupTest:
    members, weights = group.members, group.weights
    variance = weighted_submatrix(gene.summary.covariance, members, weights)
    used = [index for index, name in enumerate(gene.summary.score_names) if group.uses(name)]
    deviation = burden_deviation(variance)
    dispersion, burden = np.full((2, *gene.scores.shape[1:]), np.nan)
    dispersion[used] = log_p_of_variants(gene, members, weights, variance, used)
    if gene.calibration is None:
        scores = weights[:, None, None] * gene.scores[members][:, used]
        burden[used] = scores.sum(axis=0) / deviation
    elif deviation > 0:
        z = gene.calibration.burden_z(members, weights, deviation**2)
        burden[used] = z.reshape(burden.shape)[used]
    return GroupTest(group, dispersion, burden, float(np.linalg.norm(variance)), deviation)


def log_p_of_variants(
    gene: GeneStatistics,
    members: Indices,
    weights: Floats,
    variance: Floats,
    used: list[int] | slice,
) -> Floats:
    """ln p of Q_S, as the used scores × traits."""
    if gene.calibration is None:
        return log_p_dispersion(variance, weights[:, None, None] * gene.scores[members][:, used])
    laws = np.arange(gene.scores[0].size).reshape(gene.scores[0].shape)[used]
    log_p = log_p_calibrated(
        gene.calibration, members, weights, variance, laws.ravel(), gene.method.omnibus
    )
    return log_p.reshape(laws.shape)
