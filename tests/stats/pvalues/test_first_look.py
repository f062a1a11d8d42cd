import numpy as np
import pytest

from iqrat_cli.stats.pvalues.first_look import first_look
from iqrat_cli.stats.pvalues.tails import log_mixture_tail


def gene(seed):
    """From independent variants to many in LD, with even or very uneven variances."""
    rng = np.random.default_rng(seed)
    n, m = rng.choice([1000, 8000]), rng.integers(50, 200)
    maf = np.exp(rng.uniform(np.log(1 / n), np.log(rng.choice([0.002, 0.02, 0.3])), m))
    genotypes = (rng.random((n, m)) < maf).astype(float)
    genotypes[rng.integers(n, size=m), np.arange(m)] = 1
    for _ in range(rng.choice([0, 0, 2, 10, 40])):
        one, other = rng.integers(m, size=2)
        genotypes[:, one] = genotypes[:, other]
    centred = (genotypes - genotypes.mean(axis=0)) * maf ** -rng.choice([0, 0.5])
    variance = centred.T @ centred
    eigenvalues = np.linalg.eigvalsh(variance)
    draws = rng.chisquare(1, (200, m)) @ eigenvalues
    return variance, eigenvalues, draws * rng.uniform(0.8, 1.2, 200)


@pytest.mark.parametrize("seed", range(30))
def test_what_it_accepts_is_near_the_eigenvalues_tail(seed):
    variance, eigenvalues, statistics = gene(seed)
    found = np.exp(first_look(variance, statistics))
    exact = np.exp(log_mixture_tail(eigenvalues, statistics))
    given = ~np.isnan(found)
    assert (exact[given] > 0.01).all()
    assert 1 / np.tan(np.pi * found[given]) == pytest.approx(
        1 / np.tan(np.pi * exact[given]), abs=0.03
    )


def test_independent_variants_mostly_need_no_eigenvalues():
    rng = np.random.default_rng(1)
    genotypes = rng.random((20_000, 100)) < np.geomspace(2e-4, 0.01, 100)
    variance = np.cov(genotypes.T)
    statistics = rng.chisquare(1, (200, 100)) @ variance.diagonal()
    assert np.isnan(first_look(variance, statistics)).mean() < 0.2
