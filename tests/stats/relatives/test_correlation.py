import numpy as np
import pytest
from scipy.linalg import fractional_matrix_power

from iqrat_cli.simulation.population import Population, PopulationDesign
from iqrat_cli.stats.ranks.related import fit_among_relatives
from iqrat_cli.stats.ranks.scores import MAIN_SCORES
from iqrat_cli.stats.relatives import root
from iqrat_cli.stats.relatives.correlation import Relatives
from iqrat_cli.stats.relatives.relationships import Relationships


def people(n, families, share=1.0, seed=1):
    rng = np.random.default_rng(seed)
    return rng, Population.draw(rng, n, PopulationDesign(share, families))


@pytest.mark.parametrize(
    ("families", "largest"), [("sibships", 300), ("pedigree", 300), ("pedigree", 10)]
)
def test_the_root_is_scipys(families, largest, monkeypatch):
    monkeypatch.setattr(root, "_LARGEST_FACTORED", largest)
    rng, cohort = people(200, families, 0.8)
    pairs, values = cohort.pairs, rng.normal(size=(200, 2))
    matrix = np.eye(200)
    matrix[pairs.first, pairs.second] = matrix[pairs.second, pairs.first] = 0.4 * pairs.relatedness
    found = root.Families(pairs).whiten(0.4 * pairs.relatedness, values)
    np.testing.assert_allclose(found, fractional_matrix_power(matrix, -0.5) @ values, atol=2e-3)


def test_a_matrix_that_is_not_positive_definite_is_not_magnified():
    star = Relationships(9, np.zeros(8, int), np.arange(1, 9), np.full(8, 0.5), np.zeros(8, bool))
    assert np.linalg.norm(root.Families(star).whiten(np.full(8, 0.36), np.eye(9)), 2) < 2


def test_the_parameters_are_recovered():
    rng, cohort = people(60_000, "pairs")
    values = 0.4**0.5 * cohort.draw_polygenic(rng) + 0.2**0.5 * cohort.draw_household(rng)
    found = Relatives(cohort.pairs).fit_pairs(values + 0.4**0.5 * rng.normal(size=60_000))
    expected = {"heritability": 0.4, "first_degree": 0, "sibs": 0.2}
    assert found.parameters == pytest.approx(expected, abs=0.06)


def test_a_dense_matrix_gives_the_heritability():
    rng, cohort = people(1200, "pedigree")
    none = np.empty(0, int)
    relatives = Relatives(Relationships(1200, none, none, none * 1.0, none > 0, cohort.dense()))
    values = 0.6**0.5 * cohort.draw_polygenic(rng) + 0.4**0.5 * rng.normal(size=1200)
    found = relatives.fit(values - values.mean(), np.full((1200, 1), 1200**-0.5))
    assert found.parameters["heritability"] == pytest.approx(0.6, abs=0.12)


@pytest.mark.parametrize("kind", ["plain", "skewed", "zeros", "duplicates"])
def test_a_familys_summed_scores_vary_as_strangers_do(kind):
    rng, cohort = people(8000, "twins" if kind == "duplicates" else "sibships")
    shared, own, covariate = cohort.draw_household(rng), *rng.normal(size=(2, 8000))
    trait = {
        "plain": shared + own + covariate,
        "skewed": np.exp(shared) + own + covariate,
        "zeros": np.maximum(shared + own + covariate, 0),
        "duplicates": shared + 0.2 * own + covariate,
    }[kind]
    scores = fit_among_relatives(
        trait, covariate[:, None], MAIN_SCORES, Relatives(cohort.pairs)
    ).values
    for column in scores.T:
        ratio = np.sum(np.bincount(cohort.family, column) ** 2) / np.sum(column**2)
        assert ratio == pytest.approx(1, abs=0.1)
