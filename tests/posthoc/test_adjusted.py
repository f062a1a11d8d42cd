import numpy as np
import pytest
from scipy import stats

from iqrat_cli.posthoc import adjusted
from iqrat_cli.posthoc.burden_groups import choose_groups, tail_limits
from iqrat_cli.posthoc.curves import TAUS
from iqrat_cli.posthoc.spline import spline_basis


@pytest.fixture(params=["refitted", "one-step"])
def route(request, monkeypatch):
    if request.param == "one-step":
        monkeypatch.setattr(adjusted, "MOST_SAMPLES_TO_REFIT", 0)
    return request.param


def fit(trait, covariates, burden, replicates=40, seed=1, threads=1):
    groups = choose_groups(burden, burden > 0)
    bootstrap = adjusted.Bootstrap(replicates, seed, threads)
    return adjusted.adjusted_curves(trait, covariates, burden, burden > 0, groups, bootstrap)


def numbers(curves):
    return np.array([curves.lower, curves.higher, curves.difference])


def simulate(rng, n, carrier_share):
    """A confounded, skewed trait that the burden shifts and widens, and its true curves."""
    burden = (rng.random(n) < carrier_share) * rng.uniform(0.5, 2, n)
    covariates = rng.normal(size=(n, 2)) + burden[:, None] / 2
    trait = covariates.sum(axis=1) + burden**2 / 4 + (1 + burden / 2) * rng.gamma(3, size=n)
    low, high = tail_limits(burden, 10)
    if (burden > 0).mean() < 0.1:
        high = np.quantile(burden[burden > 0], 0.5, method="lower")
    lower, higher = (
        covariates.mean(axis=0).sum() + at**2 / 4 + (1 + at / 2) * stats.gamma.ppf(TAUS, 3)
        for at in (low, high)
    )
    return (trait, covariates, burden), np.array([lower, higher, higher - lower])


def coverage(n, carrier_share, cohorts, replicates):
    """Cohorts × (lower, higher, difference) × τ; NaN where no band is drawn."""
    rng = np.random.default_rng(2)
    covered = []
    for seed in range(cohorts):
        cohort, truth = simulate(rng, n, carrier_share)
        estimate, low, high = numbers(fit(*cohort, replicates, seed)[0]).swapaxes(0, 1)
        covered.append(np.where(np.isnan(estimate), np.nan, (low <= truth) & (truth <= high)))
    return np.array(covered)


def test_bands_cover_about_95_percent(route):
    n, cohorts, replicates = (300, 60, 39) if route == "refitted" else (1500, 80, 400)
    assert np.nanmean(coverage(n, 0.8, cohorts, replicates)) == pytest.approx(0.95, abs=0.03)


def test_one_step_bands_cover_with_few_carriers():
    assert np.nanmean(coverage(5001, 0.01, 50, 400)) == pytest.approx(0.95, abs=0.03)


def test_three_genotypes_give_their_own_quantiles():
    burden = np.repeat([0.0, 1.0, 2.0], [601, 301, 203])
    trait = np.random.default_rng(0).exponential(1 + burden**2)
    curves, _ = fit(trait, np.empty((len(trait), 0)), burden)
    for band, at in (curves.lower, 0), (curves.higher, 2):
        expected = np.quantile(trait[burden == at], TAUS, method="inverted_cdf")
        np.testing.assert_allclose(band.estimate[2:-2], expected[2:-2], atol=1e-9)


def test_a_noiseless_cubic_is_recovered_at_the_covariates_means(route):
    rng = np.random.default_rng(0)
    burden, age = np.linspace(0.01, 4, 400), rng.normal(50, 9, 400)
    curves, _ = fit(burden**3 + age / 10, age[:, None], burden, replicates=5)
    expected = np.array([0.4, 3.61]) ** 3 + age.mean() / 10
    np.testing.assert_allclose(numbers(curves)[:2, :, 49].T, [expected] * 3, atol=1e-6)


def test_curves_and_bands_never_cross_themselves(route):
    cohort, _ = simulate(np.random.default_rng(3), 250, 0.8)
    curves, notes = fit(*cohort)
    for part in (*curves.lower, *curves.higher):
        assert np.diff(part[np.isfinite(part)]).min() >= 0
    assert any("one-step" in note for note in notes) == (route == "one-step")


def test_the_seed_alone_decides_the_numbers(route):
    cohort, _ = simulate(np.random.default_rng(4), 250, 0.8)
    one, three = (numbers(fit(*cohort, threads=threads)[0]) for threads in (1, 3))
    np.testing.assert_array_equal(one, three)
    assert not np.array_equal(one, numbers(fit(*cohort, seed=2)[0]), equal_nan=True)


def test_wild_scales_and_redundant_covariates_change_nothing(route):
    (trait, covariates, burden), _ = simulate(np.random.default_rng(5), 251, 0.8)
    wild = np.c_[covariates * [1e-5, 1e6] + [1, 2000], covariates.sum(axis=1), np.ones(251)]
    plain, changed = (numbers(fit(trait, table, burden)[0]) for table in (covariates, wild))
    np.testing.assert_allclose(changed, plain, atol=1e-6)


def test_a_tied_trait_and_a_level_of_one_sample_give_bands(route):
    rng = np.random.default_rng(6)
    burden = rng.binomial(2, 0.4, 600).astype(float)
    curves, _ = fit(rng.poisson(1 + burden).astype(float), np.eye(600, 1), burden)
    assert np.isfinite(numbers(curves)[:, :, 10:90]).all()


def test_a_covariate_that_is_the_burden_leaves_nothing_to_compare():
    (trait, _, burden), _ = simulate(np.random.default_rng(7), 400, 0.8)
    curves, notes = fit(trait, 2 * burden[:, None], burden)
    assert curves is None
    assert "covariates determine the burden" in notes[0]


@pytest.mark.parametrize(("values", "functions"), [(2, 1), (3, 2), (4, 3), (5, 4), (100, 4)])
def test_few_values_give_few_basis_functions(values, functions):
    burden = np.arange(1000.0) % values
    basis = spline_basis(burden, 1000, burden)
    assert basis.shape[1] == np.linalg.matrix_rank(basis - basis.mean(axis=0)) == functions
