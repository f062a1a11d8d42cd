import numpy as np
import pytest
from scipy import stats

from iqrat_cli import analyse_gene, fit_null
from iqrat_cli.stats.sums import products
from tests.cohorts import random_genotypes
from tests.stats.plain_gene_test import plain_gene_test


def assert_matches_twin(genotypes, trait, covariates):
    found = analyse_gene(genotypes, fit_null(trait, covariates), classical=True)
    expected = plain_gene_test(genotypes, trait, covariates)
    assert found["best_score"] == expected.pop("best_score")
    assert {name: found[name] for name in expected} == pytest.approx(
        expected, rel=1e-6, abs=0, nan_ok=True
    )
    return found


@pytest.mark.parametrize("seed", range(24))
def test_sparse_kernels_match_the_plain_twin(seed, monkeypatch):
    monkeypatch.setattr(products, "_STRIP_VALUES", 1)
    monkeypatch.setattr(products, "_SHORTEST_STRIP", 100)
    rng = np.random.default_rng(seed)
    n = rng.integers(40, 700)
    genotypes = random_genotypes(rng, n, rng.integers(5, 60), rng.choice([0, 0.01, 0.12]))
    if seed % 3 == 0:  # imputed dosages, in steps that single precision holds exactly
        noise = rng.integers(0, 40, genotypes.shape) / 64 * (rng.random(genotypes.shape) < 0.1)
        genotypes = np.abs(genotypes - noise)
    covariates = rng.normal(size=(n, seed % 5))
    trait = covariates.sum(axis=1) + 0.3 * np.nan_to_num(genotypes[:, 0]) + rng.standard_t(3, n)
    trait[rng.random(n) < rng.choice([0, 0.05, 0.6])] = np.nan
    assert_matches_twin(genotypes, trait, covariates)


def test_constant_and_adjusted_variants_are_dropped():
    rng = np.random.default_rng(1)
    genotypes = rng.binomial(2, 0.3, (200, 6)).astype(float)
    genotypes[:, :3] = [0, 1, 2]
    found = assert_matches_twin(genotypes, rng.normal(size=200), 7 * genotypes[:, 3:4] + 1990)
    assert found["n_variants"] == 2


def test_a_covariate_that_varies_only_a_little_among_a_traits_samples_is_still_adjusted_for():
    rng = np.random.default_rng(2)
    covariates = rng.normal(size=(300, 2))
    trait = covariates.sum(axis=1) + rng.normal(size=300)
    trait[:5], covariates[:5] = np.nan, 1e9
    assert_matches_twin(random_genotypes(rng, 300, 20), trait, covariates)


def test_rare_variants_alone_leave_the_tail_scores_missing():
    rng = np.random.default_rng(3)
    found = assert_matches_twin(np.eye(100, 4), rng.normal(size=100), np.empty((100, 0)))
    assert np.isnan([found["p_s_lehmann"], found["p_b_common"], found["z_common"]]).all()


def test_a_variant_at_the_threshold_is_rare():
    genotypes = np.zeros((200, 2))
    genotypes[:20, 0] = genotypes[:21, 1] = 1  # 20 / 400 is 1 / √400
    found = analyse_gene(genotypes, fit_null(np.arange(200.0)))
    assert (found["n_rare"], found["n_common"]) == (1, 1)


def test_a_burden_that_is_the_same_for_everyone_is_not_tested():
    first = np.tile([0.0, 1, 2], 40)
    null = fit_null(np.random.default_rng(4).normal(size=120))
    found = analyse_gene(np.column_stack([first, 2 - first]), null, classical=True)
    assert np.isnan([found["p_b"], found["p_burden_c"]]).all()
    assert found["p"] == found["p_s"] == pytest.approx(analyse_gene(first, null)["p_s"])


TIES = {
    "rounded": lambda y: np.round(y),
    "five levels": lambda y: np.digitize(y, [-1.5, -0.5, 0.5, 1.5]).astype(float),
    "half zero": lambda y: np.maximum(y, 0),
}


@pytest.mark.parametrize("tie", TIES.values(), ids=TIES)
def test_tied_traits_are_uniform_when_rows_are_sorted_by_genotype(tie):
    rng = np.random.default_rng(5)
    n, p_values = 200, []
    for _ in range(200):
        genotypes = rng.binomial(2, [0.3, 0.2, 0.02], (n, 3))
        genotypes = genotypes[np.lexsort(genotypes.T[::-1])]
        covariates = np.column_stack([rng.integers(0, 2, n), rng.normal(size=n).round(1)])
        trait = tie(0.4 * covariates.sum(axis=1) + rng.normal(size=n))
        null = fit_null(trait, covariates)
        p_values.append(analyse_gene(genotypes[:, :2], null)["p_s_normal"])
    assert stats.kstest(p_values, "uniform").pvalue > 1e-3
