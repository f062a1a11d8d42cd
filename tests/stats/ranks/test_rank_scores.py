import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import rankdata

from iqrat_cli.errors import IqratError
from iqrat_cli.stats.ranks import process
from iqrat_cli.stats.ranks.fit import fit_rank_scores
from iqrat_cli.stats.ranks.scores import LEHMANN, MAIN_SCORES, WILCOXON, Score
from tests.paths import DATA, EXAMPLE
from tests.stats.plain_process import plain_rank_scores

NAMES = [score.name for score in MAIN_SCORES]
ABOVE_THIRD = Score(
    "above_third",
    phi=lambda tau: (tau > 1 / 3) - 2 / 3,
    antiderivative=lambda tau: np.maximum(tau - 1 / 3, 0) - 2 * tau / 3,
    variance=2 / 9,
)

QUANTREG = """
suppressMessages(library(quantreg))
paths <- commandArgs(TRUE)
data <- as.matrix(read.table(paths[1]))
fit <- rq(data[, 1] ~ data[, -1], tau = -1)
tau <- fit$sol[1, ]
xlogx <- function(x) ifelse(x > 0, x * log(x), 0)
areas <- cbind((tau^2 - tau) / 2, -dnorm(qnorm(tau)), xlogx(1 - tau), xlogx(tau))
means <- diff(areas) / diff(tau)
means[diff(tau) < 1e-12, ] <- 0
write.table(-t(diff(t(fit$dsol))) %*% means, paths[2], row.names = FALSE, col.names = FALSE)
"""


def simulate(n, n_covariates, kind, seed=0):
    """A trait with Cauchy errors, on continuous, discrete or mixed covariates."""
    rng = np.random.default_rng([seed, n, n_covariates])
    covariates = rng.normal(size=(n, n_covariates))
    n_discrete = {"continuous": 0, "mixed": (n_covariates + 1) // 2, "discrete": n_covariates}[kind]
    covariates[:, :n_discrete] = rng.binomial(2, 0.3, size=(n, n_discrete))
    return covariates @ rng.normal(size=n_covariates) + rng.standard_cauchy(n), covariates


def test_scores_match_quantreg_on_the_example_data():
    expected = pd.read_table(DATA / "chr20_rank_scores.tsv", index_col=0)
    traits = pd.read_table(EXAMPLE / "phenotypes.tsv", index_col=0).loc[expected.index]
    covariates = pd.read_table(EXAMPLE / "covariates.tsv", index_col=0).loc[expected.index]
    covariates["sex"] = covariates["sex"] == "male"
    fit = fit_rank_scores(traits["sim_upper_tail"].to_numpy(), covariates.to_numpy(float))
    assert_allclose(fit.values, expected[NAMES], rtol=0, atol=1e-6)
    assert_allclose(fit.variances, [1 / 12, 1, 1, 1])
    assert (fit.n_jitters, fit.stable) == (1, True)


def test_scores_match_quantreg_on_the_r_packages_data(reference):
    expected = pd.read_table(reference / "r_package" / "rank_scores.tsv", index_col=0)
    table = pd.read_table(reference / "r_package" / "phenotypes.tsv", index_col=0)
    fit = fit_rank_scores(table["y"].to_numpy(), table[["c"]].to_numpy())
    assert_allclose(fit.values, expected.loc[table.index, NAMES], rtol=0, atol=1e-6)


@pytest.mark.external
@pytest.mark.parametrize("kind", ["continuous", "mixed", "discrete"])
@pytest.mark.parametrize(("n", "n_covariates"), [(900, 1), (1200, 4), (400, 12), (70, 25)])
def test_scores_match_quantreg_on_random_designs(tmp_path, n, n_covariates, kind):
    # quantreg has room for 3 n breakpoints and crashes beyond them, so the widest design is short.
    trait, covariates = simulate(n, n_covariates, kind)
    script, data, result = (tmp_path / name for name in ("fit.R", "data", "result"))
    script.write_text(QUANTREG)
    np.savetxt(data, np.column_stack([trait, covariates]))
    subprocess.run(["Rscript", script, data, result], check=True, timeout=120)
    fit = fit_rank_scores(trait, covariates)
    assert_allclose(fit.values, np.loadtxt(result), rtol=0, atol=1e-6)


@pytest.mark.parametrize("kind", ["continuous", "mixed", "discrete"])
@pytest.mark.parametrize(("n", "n_covariates"), [(30, 3), (2500, 2), (1500, 13), (1500, 25)])
def test_screening_leaves_the_plain_process_unchanged(n, n_covariates, kind):
    trait, covariates = simulate(n, n_covariates, kind)
    scores = (*MAIN_SCORES, ABOVE_THIRD)
    expected = plain_rank_scores(trait, covariates, scores)
    assert_allclose(fit_rank_scores(trait, covariates, scores).values, expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("n_constant", [0, 2])
def test_with_no_covariates_wilcoxon_scores_are_midranks(n_constant):
    trait = np.random.default_rng(0).poisson(2, 200).astype(float)
    fit = fit_rank_scores(trait, np.ones((200, n_constant)), [WILCOXON])
    assert_allclose(fit.values[:, 0], (rankdata(trait) - 0.5) / 200 - 0.5, atol=1e-12)
    counts = np.unique(trait, return_counts=True)[1]
    assert fit.variances[0] == pytest.approx((1 - np.sum(counts**3 - counts) / (200**3 - 200)) / 12)
    assert (fit.n_jitters, fit.stable) == (0, True)


@pytest.mark.parametrize("decimals", [12, 0])
def test_groups_are_each_scored_on_their_own(decimals):
    rng = np.random.default_rng(0)
    groups = np.append(rng.integers(4, size=20_000), 4)  # the last level has one sample
    trait = np.maximum(rng.normal(size=len(groups)) + groups / 4, -decimals).round(decimals)
    fit = fit_rank_scores(trait, np.eye(5)[groups])
    for group in range(5):
        own = trait[groups == group]
        alone = fit_rank_scores(own, np.empty((len(own), 0)))
        assert_allclose(fit.values[groups == group], alone.values, rtol=0, atol=1e-6)


def test_collinear_and_wildly_scaled_covariates_change_nothing():
    trait, covariates = simulate(500, 3, "mixed")
    wild = np.column_stack([covariates * [1e-150, -1e150, 3], covariates.sum(axis=1) + 7])
    expected = fit_rank_scores(trait, covariates).values
    assert_allclose(fit_rank_scores(trait, wild[:, ::-1]).values, expected, rtol=0, atol=1e-7)


@pytest.mark.parametrize(("shift", "scale"), [(0, 1e-200), (0, 1e200), (1e6, 1)])
def test_the_traits_units_change_nothing(shift, scale):
    trait, covariates = simulate(500, 3, "mixed")
    moved = fit_rank_scores(shift + scale * trait, covariates)
    assert_allclose(moved.values, fit_rank_scores(trait, covariates).values, rtol=0, atol=1e-7)


@pytest.mark.parametrize("kind", ["continuous", "mixed", "discrete"])
def test_how_far_out_an_outlier_lies_changes_nothing(kind):
    trait, covariates = simulate(1000, 4, kind)
    trait[:4] = np.array([1, -2, 3, -4]) * 1e6
    expected = plain_rank_scores(trait, covariates, MAIN_SCORES)
    trait[:4] *= 1e6
    assert_allclose(fit_rank_scores(trait, covariates).values, expected, rtol=0, atol=1e-6)


def test_a_nearly_linear_trait_is_scored_by_its_errors():
    errors, covariates = simulate(500, 3, "mixed")
    fit = fit_rank_scores(covariates @ [1, 2, 3] + 1e-7 * errors, covariates)
    assert_allclose(fit.values, fit_rank_scores(errors, covariates).values, rtol=0, atol=1e-6)


@pytest.mark.parametrize(("n", "n_covariates"), [(3, 1), (12, 10), (104, 100), (200, 110)])
def test_many_covariates_for_the_samples_match_the_plain_process(n, n_covariates):
    trait, covariates = simulate(n, n_covariates, "mixed")
    expected = plain_rank_scores(trait, covariates, MAIN_SCORES)
    assert_allclose(fit_rank_scores(trait, covariates).values, expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("case", ["constant", "linear", "saturated"])
def test_a_trait_that_the_covariates_explain_has_no_scores(case):
    trait, covariates = simulate(4 if case == "saturated" else 300, 3, "continuous")
    trait = {"constant": 0 * trait + 0.1, "linear": covariates @ [1, 2, 3], "saturated": trait}[
        case
    ]
    fit = fit_rank_scores(trait, covariates)
    assert not fit.values.any()
    assert not fit.variances.any()


def test_other_scores_change_neither_the_main_ones_nor_the_jitters():
    trait, covariates = simulate(300, 2, "mixed")
    trait = np.round(trait)  # a floor would be ranked within strata, with no jitters
    main = fit_rank_scores(trait, covariates)
    other = fit_rank_scores(trait, covariates, [ABOVE_THIRD, LEHMANN, WILCOXON])
    assert_array_equal(other.values[:, 1:], main.values[:, [2, 0]])
    assert_array_equal(other.variances[1:], main.variances[[2, 0]])
    assert other.n_jitters == main.n_jitters > 2


def test_fits_on_several_threads_equal_fits_on_one():
    studies = [simulate(3000, 3, "mixed", seed) for seed in range(6)]
    with ThreadPoolExecutor(3) as pool:
        fits = list(pool.map(lambda study: fit_rank_scores(*study), studies))
    for study, fit in zip(studies, fits, strict=True):
        assert_array_equal(fit.values, fit_rank_scores(*study).values)


def test_missing_values_and_wrong_shapes_are_refused():
    with pytest.raises(ValueError, match="finite"):
        fit_rank_scores(np.array([1, np.nan, 3]), np.empty((3, 0)))
    with pytest.raises(ValueError, match="shape"):
        fit_rank_scores(np.arange(3.0), np.empty((4, 1)))


def test_a_walk_that_runs_out_of_pivots_is_an_error_not_a_result(monkeypatch):
    monkeypatch.setattr(process, "_PIVOTS_PER_SAMPLE", 0.1)
    with pytest.raises(IqratError, match="extreme values"):
        fit_rank_scores(*simulate(20_000, 2, "continuous"))
