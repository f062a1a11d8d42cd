"""Rank scores that are uncorrelated among relatives.

The trait's Normal scores are decorrelated and ranked again. That makes relatives independent if
they are jointly normal. If not, as under a skewed family effect or a heritable spread, each score
keeps a small correlation of its own, which a second step takes out.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from iqrat_cli.arrays import Floats
from iqrat_cli.stats.ranks.basis import orthonormalise
from iqrat_cli.stats.ranks.fit import RankScores, fit_rank_scores, of_strata
from iqrat_cli.stats.ranks.scores import NORMAL, Score
from iqrat_cli.stats.ranks.strata import Strata, has_atom
from iqrat_cli.stats.relatives.correlation import Likeness, Relatives

_DRAWS = 16


def fit_among_relatives(
    trait: Floats, covariates: Floats, scores: Sequence[Score], relatives: Relatives
) -> RankScores:
    basis, _ = orthonormalise(covariates)
    if has_atom(trait):
        strata = Strata(trait, basis)
        likeness = relatives.fit(strata.adjusted(strata.mid_scores([NORMAL]))[:, 0], basis)
        values = strata.adjusted(_mean_over_ties(strata, scores, relatives, likeness))
        # That overshoots for a score that lies mostly inside the atom.
        values = _each_decorrelated(values, relatives, signed=True)
        fit = of_strata(strata, strata.adjusted(values), basis)
    else:
        first = fit_rank_scores(trait, covariates, [NORMAL])
        if not first.variances.all():
            return fit_rank_scores(trait, covariates, scores)
        likeness = relatives.fit(first.values[:, 0], basis)
        fit = fit_rank_scores(likeness.whiten(first.values)[:, 0], covariates, scores)
        values = _each_decorrelated(fit.values, relatives)
        gains = np.sum(values**2, axis=0) / np.maximum(np.sum(fit.values**2, axis=0), 1e-300)
        fit = replace(fit, values=values, variances=fit.variances * gains, stable=first.stable)
    residuals = trait - trait.mean()
    residuals -= basis @ (residuals @ basis)
    residuals = relatives.fit(residuals, basis).whiten(residuals[:, None])[:, 0]
    return replace(fit, likeness=likeness.parameters, residuals=residuals)


def _each_decorrelated(values: Floats, relatives: Relatives, signed: bool = False) -> Floats:
    return np.hstack([relatives.fit_pairs(each, signed).whiten(each[:, None]) for each in values.T])


def _mean_over_ties(
    strata: Strata, scores: Sequence[Score], relatives: Relatives, likeness: Likeness
) -> Floats:
    """A relative's scores are averaged over ways of breaking the ties, each decorrelated."""
    values, related = strata.mid_scores(scores), relatives.have_any()
    n, width = len(values), (strata.high - strata.low)[:, None]
    # Each sample meets every part of its range once, in an order of its own.
    raw = np.random.PCG64(1).random_raw((n, _DRAWS))
    draws = ndtri(strata.low[:, None] + width * (np.argsort(raw, axis=1) + 0.5) / _DRAWS)
    edge = 0.25 / n
    tau = np.clip(ndtr(likeness.whiten(draws)[related]), edge, 1 - edge)
    values[related] = np.column_stack([score.phi(tau).mean(axis=1) for score in scores])
    return values
