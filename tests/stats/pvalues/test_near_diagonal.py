import numpy as np
import pytest
from scipy import sparse, stats

from iqrat_cli.stats.pvalues.near_diagonal import NearDiagonal
from iqrat_cli.stats.pvalues.quadratic import log_p_dispersion
from iqrat_cli.stats.pvalues.tails import log_mixture_tail


def exome_variance(rng, n, m, in_ld, weight_spread):
    counts = np.where(rng.random(m) < 0.5, 1, np.minimum(2 / rng.random(m) ** 2, np.sqrt(2 * n)))
    carriers = [rng.choice(n, int(count), replace=False) for count in counts]
    for variant in np.flatnonzero(rng.random(m) < in_ld):
        carriers[variant] = carriers[rng.integers(m)]
    columns = np.repeat(np.arange(m), [len(each) for each in carriers])
    x = sparse.csc_array((np.ones(len(columns)), (np.concatenate(carriers), columns)), (n, m))
    totals, weights = x.sum(axis=0), rng.lognormal(0, weight_spread, m)
    return ((x.T @ x).toarray() - np.outer(totals, totals) / n) * np.outer(weights, weights)


@pytest.mark.parametrize("n", [2000, 200_000])
@pytest.mark.parametrize("in_ld", [0, 0.05, 0.8])
@pytest.mark.parametrize("weight_spread", [0, 1])
def test_the_tail_is_that_of_the_eigenvalues(n, in_ld, weight_spread):
    rng = np.random.default_rng(n)
    variance = exome_variance(rng, n, 640, in_ld, weight_spread)
    eigenvalues = np.linalg.eigvalsh(variance)
    null = eigenvalues.clip(0) @ rng.chisquare(1, (640, 60))
    statistics = np.append(null, eigenvalues.sum() * np.geomspace(0.01, 100, 40))
    exact = log_mixture_tail(eigenvalues, statistics)
    scores = np.zeros((640, len(statistics)))
    scores[0] = np.sqrt(statistics)
    assert np.abs(log_p_dispersion(variance, scores) - exact).max() / np.log(10) < 1e-4
    if n == 200_000 and not in_ld:
        assert np.isfinite(list(map(NearDiagonal(variance).log_tail, null))).mean() > 0.8


def test_equal_variances_have_their_closed_form():
    assert np.exp(NearDiagonal(3 * np.eye(600)).log_tail(1900.0)) == pytest.approx(
        stats.chi2.sf(1900 / 3, 600), rel=1e-7
    )
