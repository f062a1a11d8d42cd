"""A mask's common and rare variants, with their weights, and the tests of each group."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from iqrat_cli.arrays import Floats, Indices
from iqrat_cli.stats.calibration.dispersion import log_p_calibrated
from iqrat_cli.stats.method import Method, beta_density, exceeds
from iqrat_cli.stats.pvalues.quadratic import burden_deviation, log_p_dispersion, weighted_submatrix
from iqrat_cli.stats.sums.summarise import Fate, GeneMoments

GROUP_NAMES = ("common", "rare")
JOINT = "joint"
# With few carriers, the χ² limit fails for scores that weight one tail.
_RARE_SCORES = ("wilcoxon", "normal")


@dataclass(frozen=True)
class Mask:
    """A functional weight for each variant of the block, where 0 leaves it out."""

    weights: Floats
    max_maf: float | None = None


@dataclass(frozen=True)
class Group:
    name: str
    members: Indices  # indices into the moments' arrays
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


def stratify(moments: GeneMoments, mask: Mask, method: Method) -> list[Group]:
    """The groups that have any variant."""
    maf, functional = moments.frequencies.maf[moments.places], mask.weights[moments.places]
    tested = (moments.fates[moments.places] == Fate.TESTED) & (functional > 0)
    if mask.max_maf is not None:
        tested &= ~exceeds(maf, mask.max_maf)
    common = method.is_common(maf, moments.samples.n)
    groups = []
    for name, belongs, shape in (
        ("common", common, method.beta_common),
        ("rare", ~common, method.beta_rare),
    ):
        members = np.flatnonzero(tested & belongs)
        if len(members):
            weights = beta_density(maf[members], shape) * functional[members]
            groups.append(Group(name, members, weights, method.extended))
    return groups


def analyse_group(moments: GeneMoments, group: Group, score_names: Sequence[str]) -> GroupTest:
    members, weights = group.members, group.weights
    variance = weighted_submatrix(moments.covariance, members, weights)
    used = [index for index, name in enumerate(score_names) if group.uses(name)]
    deviation = burden_deviation(variance)
    dispersion, burden = np.full((2, *moments.scores.shape[1:]), np.nan)
    dispersion[used] = log_p_of_variants(moments, members, weights, variance, used)
    if moments.calibration is None:
        scores = weights[:, None, None] * moments.scores[members][:, used]
        burden[used] = scores.sum(axis=0) / deviation
    elif deviation > 0:
        z = moments.calibration.burden_z(members, weights, deviation**2)
        burden[used] = z.reshape(burden.shape)[used]
    return GroupTest(group, dispersion, burden, float(np.linalg.norm(variance)), deviation)


def log_p_of_variants(
    moments: GeneMoments,
    members: Indices,
    weights: Floats,
    variance: Floats,
    used: list[int] | slice,
) -> Floats:
    """ln p of Q_S, as the used scores × traits."""
    if moments.calibration is None:
        return log_p_dispersion(variance, weights[:, None, None] * moments.scores[members][:, used])
    columns = moments.design.score_columns
    laws = np.arange(columns.size).reshape(columns.shape)[used]
    log_p = log_p_calibrated(moments.calibration, members, weights, variance, laws.ravel())
    return log_p.reshape(laws.shape)
