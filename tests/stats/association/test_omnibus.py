import math
from itertools import combinations

import numpy as np
import pytest
from scipy import linalg, stats

from iqrat_cli import analyse_gene, fit_null, load_null
from iqrat_cli.stats.ranks.fit import fit_rank_scores
from iqrat_cli.stats.ranks.scores import OMNIBUS_NAMES, named_scores
from tests.cohorts import SmallCohort, scan_folder
from tests.commands import iqrat, parse_table
from tests.paths import DATA
from tests.stats.plain_extended_test import Ranks

COHORT = SmallCohort.simulate(71, n=400, n_genes=2, per_gene=30)
COVARIATES = np.column_stack(list(COHORT.covariates.values()))
SCORES = named_scores(OMNIBUS_NAMES)


def cauchy(p, weights=None):
    terms = 1 / np.tan(np.pi * np.minimum(p, 0.9999))
    return stats.cauchy.sf(np.average(terms, weights=weights))


def plain_omnibus(genotypes, trait, weights):
    """p_v, p_u, and each variant's p."""
    basis = linalg.orth(np.column_stack([np.ones(len(trait)), COVARIATES]))
    ranks = [Ranks(each, basis) for each in fit_rank_scores(trait, COVARIATES, SCORES).values.T]
    x = np.where(np.nanmean(genotypes, axis=0) > 1, 2 - genotypes, genotypes)
    mac, x = np.nansum(x, axis=0), np.where(np.isnan(x), np.nanmean(x, axis=0), x)

    def p_of(column):
        return [stats.chi2.sf(each.z(column)[0] ** 2, 1) for each in ranks]

    alone = np.array(
        [p_of(column) if count else [1] * 5 for column, count in zip(x.T, mac, strict=True)]
    )
    p_v = cauchy([cauchy(column, weights[mac >= 5]) for column in alone[mac >= 5].T])
    return p_v, cauchy(p_of(x @ (weights * (mac <= 10)))), list(map(cauchy, alone))


@pytest.mark.parametrize("weighted", [False, True])
def test_the_new_columns_match_the_plain_twin(tmp_path, weighted):
    weights = np.random.default_rng(1).integers(1, 9, 60) if weighted else np.ones(60)
    folder = COHORT.write(tmp_path)
    (folder / "weights").write_text("".join(f"v{j} {w}\n" for j, w in enumerate(weights)))
    options = ["--omnibus", "--trait", "y", "--write-variants", folder / "listed"]
    rows = scan_folder(folder, *options, weights=folder / "weights").rows
    listed = parse_table((folder / "listed").read_text())
    for gene, row in enumerate(rows):
        own = slice(30 * gene, 30 * gene + 30)
        p_v, p_u, alone = plain_omnibus(COHORT.genotypes[:, own], COHORT.traits["y"], weights[own])
        assert [float(row["p_v"]), float(row["p_u"])] == pytest.approx([p_v, p_u], rel=1e-4)
        kinds = [float(row[f"p_{kind}"]) for kind in "sbvu"]
        assert float(row["p"]) == pytest.approx(cauchy(kinds), rel=1e-3)
        variants = [each for each in listed if each["gene"] == row["gene"]]
        expected = [alone[int(each["id"][1:]) % 30] for each in variants]
        assert [float(each["p"]) for each in variants] == pytest.approx(expected, rel=1e-4)
        assert row["lead_variant"] == variants[int(np.argmin(expected))]["variant"]


@pytest.mark.parametrize(("column", "n_variants"), [("p_v", 1), ("p_u", 5)])
def test_p_values_match_counted_permutations(column, n_variants):
    """Five carriers among forty people can be chosen in 658,008 ways."""
    trait, carriers = np.arange(40.0), [39, 38, 36, 33, 27]
    scores = fit_rank_scores(trait, np.empty((40, 0)), SCORES).values
    every = np.abs(scores[np.array(list(combinations(range(40), 5)))].sum(axis=1))
    counted = np.mean(every >= np.abs(scores[carriers].sum(axis=0)) - 1e-9, axis=0)
    genotypes = np.zeros((40, n_variants))
    genotypes[carriers, np.arange(5) % n_variants] = 1
    found = analyse_gene(genotypes, fit_null(trait), omnibus=True)
    assert found[column] == pytest.approx(cauchy(counted), rel=0.15)


def test_it_finds_what_the_extended_test_misses():
    rng = np.random.default_rng(2)
    genotypes = rng.binomial(2, [0.0015, *[0.004] * 80], (5000, 81))
    for trait, column in (
        (rng.normal(size=5000) + 2 * genotypes[:, 0], "p_v"),
        (rng.normal(size=5000) * (1 + 0.2 * genotypes.any(axis=1)), "p_b_normal_scale"),
    ):
        null = fit_null(trait)
        found = analyse_gene(genotypes, null, omnibus=True)
        assert max(found["p"], found[column]) < 1e-7
        assert analyse_gene(genotypes, null, extended=True)["p"] > 100 * found["p"]


def test_each_scores_columns_are_the_extended_tests(tmp_path):
    folder = COHORT.write(tmp_path)
    extended = scan_folder(folder, "--extended", "--extra-scores", "normal_scale").rows
    for row, other in zip(scan_folder(folder, "--omnibus").rows, extended, strict=True):
        for name in (f"p_{kind}_{score}" for kind in "sb" for score in OMNIBUS_NAMES):
            assert math.isclose(float(row[name]), float(other[name]), rel_tol=1e-5)


def test_a_saved_null_holds_the_fifth_score(tmp_path):
    folder = COHORT.write(tmp_path)
    files = ["--pheno", folder / "phenotypes.tsv", "--covar", folder / "covariates.tsv"]
    iqrat("fit", *files, "-o", folder / "null")
    saved = scan_folder(folder, "--omnibus", pheno=None, covar=None, null=folder / "null")
    assert saved.table == scan_folder(folder, "--omnibus").table
    assert "Fitting" not in saved.err


def test_a_null_of_the_release_gets_the_fifth_score():
    stored = load_null(DATA / "formats" / "null-v1.iqrat")
    (trait,), genotypes = stored.cohort.traits, COHORT.genotypes[: len(stored.samples), :30]
    values = np.full(len(stored.samples), np.nan)
    values[trait.rows] = trait.values
    expected = analyse_gene(genotypes, fit_null(values, stored.cohort.covariates), omnibus=True)
    found = analyse_gene(genotypes, stored, omnibus=True)
    assert found["p_b_normal_scale"] == pytest.approx(expected["p_b_normal_scale"], rel=1e-6)
