import numpy as np
import pytest
from scipy import stats

from iqrat_cli.posthoc.burden_groups import BurdenGroups
from iqrat_cli.posthoc.curves import TAUS, empirical_curves


def curves_of(lower, higher, replicates=200, seed=1):
    trait = np.r_[lower, higher]
    first = np.arange(len(trait)) < len(lower)
    return empirical_curves(trait, BurdenGroups(first, ~first, ("low", "high")), replicates, seed)


def test_curves_are_numpys_quantiles():
    lower, higher = np.random.default_rng(0).exponential(size=(2, 500))
    curves, notes = curves_of(lower, higher)
    expected = np.quantile([lower, higher], TAUS, axis=1).T
    np.testing.assert_allclose(curves.lower.estimate, expected[0])
    np.testing.assert_allclose(curves.higher.estimate, expected[1])
    np.testing.assert_allclose(curves.difference.estimate, expected[1] - expected[0], atol=1e-12)
    assert (curves.sizes, notes) == ((500, 500), [])


def test_a_band_is_the_exact_bootstraps():
    # A resample's median is at most the k-th value when over half of its draws are.
    values = np.arange(1.0, 402)
    exact = values[np.searchsorted(stats.binom.sf(200, 401, values / 401), [0.025, 0.975])]
    curves, _ = curves_of(values, values, replicates=5000)
    np.testing.assert_allclose([curves.lower.low[49], curves.lower.high[49]], exact, atol=1.5)


def test_a_small_group_keeps_its_middle():
    curves, notes = curves_of(np.arange(600.0), np.arange(25.0))
    assert np.isfinite(curves.lower).all()
    for part in (*curves.higher, *curves.difference):
        np.testing.assert_array_equal(TAUS[np.isfinite(part)], np.arange(20, 81) / 100)
    assert "from τ = 0.2 to 0.8" in notes[0]


def test_two_tiny_groups_have_no_curves():
    curves, notes = curves_of(np.arange(9.0), np.arange(1.0))
    assert curves is None
    assert len(notes) == 2


def test_bands_cover_about_95_percent():
    rng = np.random.default_rng(1)
    quantiles = stats.expon.ppf(TAUS)
    truth = np.array([quantiles, 2 * quantiles, quantiles])
    covered = []
    for seed in range(150):
        curves, _ = curves_of(rng.exponential(1, 500), rng.exponential(2, 150), seed=seed)
        estimate, low, high = np.stack([curves.lower, curves.higher, curves.difference], axis=1)
        covered.append(np.where(np.isnan(estimate), np.nan, (low <= truth) & (truth <= high)))
    assert np.nanmean(covered, axis=(0, 2)) == pytest.approx(0.95, abs=0.025)
