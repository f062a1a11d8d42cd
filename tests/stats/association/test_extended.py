import numpy as np
import pytest
from scipy import stats

from iqrat_cli import analyse_gene, fit_null
from iqrat_cli.simulation.replicates import analyse_genotypes, names_of_tests
from iqrat_cli.stats.association.gene_test import MAIN_NAMES
from iqrat_cli.stats.method import Method
from iqrat_cli.stats.ranks.fit import fit_rank_scores
from iqrat_cli.stats.sums.panel import TraitNull, build_panel
from tests.cohorts import random_genotypes
from tests.stats.plain_extended_test import plain_extended_test

EXTENDED = Method(extended=True)


@pytest.mark.parametrize("extended", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_sparse_kernels_match_the_plain_twin(seed, extended):
    rng = np.random.default_rng(seed)
    n = 2 * rng.integers(100, 350) + 1
    genotypes = random_genotypes(rng, n, 30, rng.choice([0, 0.02]))
    if seed % 3 == 0:
        noise = rng.integers(0, 40, genotypes.shape) / 64 * (rng.random(genotypes.shape) < 0.03)
        genotypes = np.abs(genotypes - noise)
    covariates = rng.normal(size=(n, seed % 4))
    covariates[:, :1] += np.nan_to_num(genotypes[:, :8]).sum(axis=1, keepdims=True)
    trait = covariates.sum(axis=1) + rng.standard_t(3, n)
    trait[rng.random(n) < rng.choice([0, 0.3])] = np.nan
    if seed % 2:  # an outlier who carries many variants
        genotypes[0, 10:], trait[0] = 1, 100
        trait += np.nan_to_num(genotypes[:, 10:]).sum(axis=1) / 3
    null = fit_null(trait, covariates)
    found = analyse_gene(genotypes, null, calibrate=True, extended=extended)
    expected = plain_extended_test(genotypes, trait, covariates, extended)
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-5, abs=0)
    assert ("p_s_joint" in found) == extended


def test_variants_in_perfect_ld_count_as_one():
    carriers = np.isin(np.arange(500), [499, 498, 490, 470])
    null = fit_null(np.arange(500.0))
    one, many = (analyse_gene(np.tile(carriers, (k, 1)).T, null, extended=True) for k in (1, 6))
    assert one["p_s_lehmann"] < 1e-3
    for name in names_of_tests(EXTENDED):
        assert many[name] == pytest.approx(one[name], rel=1e-6, nan_ok=True)


def test_one_group_is_the_joint_group():
    found = analyse_gene(np.eye(100, 4), fit_null(np.arange(100.0)), extended=True)
    assert found["p_s_joint"] == found["p_s_rare"] == pytest.approx(found["p_s"])
    assert found["p_b_joint"] == found["p_b_rare"] == pytest.approx(found["p_b"])


def test_a_burden_that_is_the_same_for_everyone_leaves_the_other_group():
    first = np.tile([0.0, 1, 2], 40)
    null = fit_null(np.random.default_rng(4).normal(size=120))
    assert np.isnan(analyse_gene(np.c_[first, 2 - first], null, extended=True)["p_b_joint"])
    found = analyse_gene(np.c_[first, 2 - first, np.eye(120, 2)], null, extended=True)
    assert found["p_b_joint"] == found["p_b_rare"]


def null_p_values(rng, traits, covariates, draw_carriers, n_genes, method=EXTENDED):
    n, columns = len(covariates), tuple(range(covariates.shape[1]))
    rows = np.arange(n, dtype=np.int32)
    nulls = [TraitNull(rows, columns, y, fit_rank_scores(y, covariates)) for y in traits]
    panel, log_p = build_panel(covariates, nulls, MAIN_NAMES), []
    for _ in range(n_genes):
        carriers = draw_carriers(rng.permutation(n))
        genotypes = np.zeros((len(carriers), n), dtype=np.uint8)
        np.put_along_axis(genotypes, carriers, 1, axis=1)
        log_p.append(analyse_genotypes(genotypes, panel, method))
    return dict(zip(names_of_tests(method), np.exp(np.hstack(log_p)), strict=True))


def sharing_one(people):
    return np.column_stack([people[:20].reshape(5, 4), np.full(5, people[-1])])


@pytest.mark.parametrize(
    ("floor", "draw_carriers"),
    [
        (-np.inf, lambda people: people[None, :5]),
        (0, lambda people: people[None, :5]),
        (-np.inf, sharing_one),
    ],
    ids=["five carriers", "half zero", "a shared carrier"],
)
def test_hard_cases_keep_their_level(floor, draw_carriers):
    """Without calibration, the Lehmann rates here are 4 to 6 times nominal."""
    rng = np.random.default_rng(5)
    covariates = rng.normal(size=(500, 1))
    traits = np.maximum(covariates.T + rng.normal(size=(100, 500)), floor)
    found = null_p_values(rng, traits, covariates, draw_carriers, 1000)
    for name in ("p", "p_s_normal", "p_s_lehmann", "p_s_inverse_lehmann"):
        rejected = np.sum(found[name] <= 1e-3)
        if floor == 0 and name == "p_s_inverse_lehmann" and rejected <= 50:
            pytest.xfail("the score for the tail inside a floor is too conservative")
        assert 50 < rejected < 150, name


def test_many_covariates_do_not_inflate_a_calibrated_test():
    rng = np.random.default_rng(6)
    plates = np.eye(40)[np.arange(200) // 5, 1:]
    traits = rng.normal(size=(50, 200))
    found = null_p_values(rng, traits, plates, lambda people: people[None, :60], 200)
    assert stats.chi2.isf(found["p_s_wilcoxon"], 1).mean() == pytest.approx(1, abs=0.05)
