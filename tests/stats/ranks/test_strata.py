import numpy as np
import pytest
from scipy import stats

from iqrat_cli.simulation.replicates import analyse_genotypes
from iqrat_cli.stats.method import Method
from iqrat_cli.stats.ranks.censored import censored_shares
from iqrat_cli.stats.ranks.fit import fit_rank_scores
from iqrat_cli.stats.ranks.scores import MAIN_NAMES
from iqrat_cli.stats.ranks.strata import has_atom
from iqrat_cli.stats.sums.panel import TraitNull, build_panel

N = 1000
CUTS = {
    "floor": lambda y: np.maximum(y, 0),
    "ceiling": lambda y: np.minimum(y, 0),
    "levels": lambda y: np.floor(y.argsort().argsort() * 5 / N),
    "middle": lambda y: y * (np.abs(y) > 1),
}


def study(rng, cut, covariates=None):
    covariates = rng.normal(size=(N, 2)) if covariates is None else covariates
    return CUTS[cut](covariates @ [1.2, 0.5] + rng.normal(size=N)), covariates


@pytest.mark.parametrize("cut", CUTS)
def test_variants_that_depend_on_a_covariate_keep_the_level(cut):
    rng = np.random.default_rng(1)
    covariates, rows = rng.normal(size=(N, 2)), np.arange(N, dtype=np.int32)
    traits = [study(rng, cut, covariates)[0] for _ in range(8)]
    nulls = [TraitNull(rows, (0, 1), y, fit_rank_scores(y, covariates)) for y in traits]
    panel, chance = (
        build_panel(covariates, nulls, MAIN_NAMES),
        0.02 * np.exp(1.5 * covariates[:, 0]),
    )
    genes = (rng.random((1, N)) < chance for _ in range(250))
    log_p = np.hstack([analyse_genotypes(g.astype(np.uint8), panel, Method())[0] for g in genes])
    assert 0.015 < np.mean(log_p < np.log(0.05)) < 0.07
    assert np.sum(log_p < np.log(0.001)) <= 8  # 2 are expected


@pytest.mark.parametrize("cut", CUTS)
def test_order_and_units_have_no_say_and_no_walk_is_made(cut):
    trait, covariates = study(np.random.default_rng(2), cut)
    fit, order = fit_rank_scores(trait, covariates), np.random.default_rng(3).permutation(N)
    assert fit.n_jitters == 0
    np.testing.assert_allclose(covariates.T @ fit.values, 0, atol=1e-8)
    shuffled = fit_rank_scores(trait[order], covariates[order])
    assert (shuffled.values == fit.values[order]).all()
    assert (shuffled.bands == fit.bands[order]).all()
    rescaled = fit_rank_scores(3 * trait + 7, covariates * [100, 0.01] + 5)
    np.testing.assert_allclose(rescaled.values, fit.values, atol=1e-6)


def test_censored_ranks_recover_the_errors_quantiles():
    rng = np.random.default_rng(4)
    fitted, errors = rng.normal(size=(2, 20_000))
    trait = np.maximum(2 * fitted + errors, 0)
    low, high = censored_shares(trait, fitted)
    truth = stats.norm.cdf(np.where(trait > 0, errors, -2 * fitted))
    assert np.abs(high - truth).max() < 0.03
    assert not low[trait == 0].any()


def test_only_large_ties_count_as_an_atom():
    values = np.random.default_rng(5).normal(size=N)
    assert not any(
        map(has_atom, (values, values.round(1), np.maximum(values, -2), values[:20].round()))
    )
    assert all(map(has_atom, (np.maximum(values, -1.5), values.round())))
