from collections import Counter

import numpy as np
import pytest
from scipy import stats

from iqrat_cli.simulation.pool import HaplotypeRegion, load_pool
from iqrat_cli.simulation.population import Population, PopulationDesign

KINDS = ["pairs", "sibships", "twins", "pedigree"]


def draw(n_samples, *design):
    rng = np.random.default_rng(1)
    return rng, Population.draw(rng, n_samples, PopulationDesign(*design))


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("pairs", {(0.5, True): 10, (0.5, False): 10, (0.25, False): 20, (0.125, False): 20}),
        ("sibships", {(0.5, True): 180}),
        ("twins", {(1, True): 60}),
    ],
)
def test_the_pairs_are_those_of_the_design(kind, expected):
    _, population = draw(400, 0.3, kind, 3)
    pairs = population.pairs
    assert Counter(zip(pairs.relatedness, pairs.are_sibs, strict=True)) == expected
    assert (pairs.first < pairs.second).all()
    assert (np.diff(pairs.first * 400 + pairs.second) > 0).all()
    assert (population.ancestry[pairs.first] == population.ancestry[pairs.second]).all()


@pytest.mark.parametrize("kind", KINDS)
def test_genotypes_and_polygenic_values_covary_as_the_kinship_says(kind):
    rng, population = draw(30, 0.8, kind)
    region = HaplotypeRegion(np.array([1]), np.array([[0, 1]], dtype=np.uint8), np.array([0.5]))
    genotypes = [(population.draw_genotypes(rng, region)[0] - 1.0) * 2**0.5 for _ in range(4000)]
    polygenic = [population.draw_polygenic(rng) for _ in range(4000)]
    expected = population.dense()
    error = np.sqrt((np.outer(expected.diagonal(), expected.diagonal()) + expected**2) / 4000)
    for values in genotypes, polygenic:
        assert (abs(np.cov(values, rowvar=False) - expected) < 5 * error).all()


def test_tau_is_uniform_and_only_sibs_share_a_household():
    rng, population = draw(60_000, 1, "pairs")
    tau, pairs = population.draw_tau(rng, 0.4, 0.3), population.pairs
    assert stats.kstest(tau[pairs.first], "uniform").pvalue > 1e-3
    z = stats.norm.ppf(tau)
    for are_sibs, correlation in (True, 0.5), (False, 0.2):
        chosen = (pairs.relatedness == 0.5) & (pairs.are_sibs == are_sibs)
        found = np.corrcoef(z[pairs.first[chosen]], z[pairs.second[chosen]])[0, 1]
        assert found == pytest.approx(correlation, abs=0.06)


def test_frequencies_differ_by_ancestry():
    rng, population = draw(6000, 0, "pairs", 2)
    pool, chi2 = load_pool(None, 3500), []
    for _ in range(20):
        genotypes = population.draw_genotypes(rng, pool.draw_region(rng))
        one, other = (genotypes[:, population.ancestry == each].sum(1) * 1.0 for each in (0, 1))
        chi2 += list(((one - other) ** 2 / np.maximum(one + other, 1))[one + other > 20])
    assert np.median(chi2) > 4  # 0.45 if they did not
