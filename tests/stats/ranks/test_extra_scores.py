import subprocess
from dataclasses import replace

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from iqrat_cli.stats.ranks.fit import fit_rank_scores
from iqrat_cli.stats.ranks.scores import extra_score
from tests.cohorts import SmallCohort, scan_folder
from tests.commands import p_columns

NAMES = [
    "normal_scale",
    "half_normal_scale",
    "trimmed_lehmann:0.8",
    "trimmed_inverse_lehmann:0.3",
    "quantile:0.9",
]
EXTREMES = [
    f"{kind}:{knot}"
    for kind in ("trimmed_lehmann", "trimmed_inverse_lehmann", "quantile")
    for knot in (0.001, 0.999)
]
SCORES = [extra_score(name) for name in NAMES]
EVERY_SCORE = ("--extra-scores", ",".join(NAMES))

QUANTREG = """
suppressMessages(library(quantreg))
paths <- commandArgs(TRUE)
data <- as.matrix(read.table(paths[1]))
fit <- rq(data[, 1] ~ data[, -1], tau = -1)
tau <- fit$sol[1, ]
phis <- list(
  function(t) qnorm(t)^2,
  function(t) qnorm(t)^2 * (t > 0.5),
  function(t) ifelse(t < 0.8, -log(1 - t) - 1, -log(0.2) - 1 + (t - 0.8) / 0.2),
  function(t) ifelse(t > 0.3, log(t) + 1, log(0.3) + 1 + (t - 0.3) / 0.3),
  function(t) as.numeric(t > 0.9))
knots <- c(0.3, 0.5, 0.8, 0.9)
mean_of <- function(from, to, phi) {
  if (to - from < 1e-12) return(0)
  cuts <- c(from, knots[knots > from & knots < to], to)
  piece <- function(a, b) integrate(phi, a, b, rel.tol = 1e-10)$value
  sum(mapply(piece, head(cuts, -1), cuts[-1])) / (to - from)
}
means <- sapply(phis, function(phi)
  mapply(mean_of, head(tau, -1), tau[-1], MoreArgs = list(phi)) - mean_of(0, 1, phi))
write.table(-t(diff(t(fit$dsol))) %*% means, paths[2], row.names = FALSE, col.names = FALSE)
"""


def definition(name):
    """The uncentred φ, and the τ at which its formula changes."""
    kind, _, text = name.partition(":")
    knot = mp.mpf(float(text or 0.5))

    def squared_probit(tau):
        return 2 * mp.erfinv(2 * tau - 1) ** 2

    def tangent(curve, tau):
        return curve(knot) + slopes[curve] * (tau - knot)

    def lehmann(tau):
        return -mp.log(1 - tau) - 1

    def inverse(tau):
        return mp.log(tau) + 1

    slopes = {curve: mp.diff(curve, knot) for curve in (lehmann, inverse)}
    return knot, {
        "normal_scale": squared_probit,
        "half_normal_scale": lambda tau: squared_probit(tau) if tau > knot else 0,
        "trimmed_lehmann": lambda tau: lehmann(tau) if tau < knot else tangent(lehmann, tau),
        "trimmed_inverse_lehmann": lambda tau: (
            inverse(tau) if tau > knot else tangent(inverse, tau)
        ),
        "quantile": lambda tau: int(tau > knot),
    }[kind]


@pytest.mark.parametrize("name", NAMES + EXTREMES)
def test_a_score_matches_its_definition(name):
    score, (knot, phi) = extra_score(name), definition(name)
    taus = np.unique([0, 0.01, 0.45, 0.95, float(knot), 1])
    ends = np.clip(taus, 1e-15, 1 - 1e-15)
    areas = np.array([float(mp.quad(phi, ends[i : i + 2])) for i in range(len(taus) - 1)])
    mean = areas.sum()
    centred = areas - mean * np.diff(taus)
    assert_allclose(np.diff(score.antiderivative(taus)), centred, rtol=0, atol=1e-10)
    variance = mp.quad(lambda tau: (phi(tau) - mean) ** 2, [ends[0], knot, ends[-1]])
    assert score.variance == pytest.approx(float(variance), rel=1e-8)
    points = np.array([1e-4, 0.2, 0.49, 0.51, 0.85, 0.9999])
    expected = [float(phi(mp.mpf(tau))) - mean for tau in points]
    assert_allclose(score.phi(points), expected, rtol=0, atol=1e-9)


@pytest.mark.external
@pytest.mark.parametrize(("n", "n_covariates"), [(500, 1), (300, 5)])
def test_scores_match_integrals_over_quantregs_process(tmp_path, n, n_covariates):
    rng = np.random.default_rng(0)
    covariates = rng.normal(size=(n, n_covariates))
    trait = covariates.sum(axis=1) + rng.standard_t(2, n)
    script, data, result = (tmp_path / name for name in ("fit.R", "data", "result"))
    script.write_text(QUANTREG)
    np.savetxt(data, np.column_stack([trait, covariates]))
    subprocess.run(["Rscript", script, data, result], check=True, timeout=120)
    fit = fit_rank_scores(trait, covariates, SCORES)
    assert_allclose(fit.values, np.loadtxt(result), rtol=0, atol=1e-6)


def null_z(rng, fit, covariates, n_variants):
    """Variants × scores, for null variants whose frequency follows the first covariate."""
    n = len(covariates)
    basis = np.linalg.qr(np.column_stack([np.ones(n), covariates]))[0]
    frequency = 0.3 + 0.04 * covariates[:, :1].clip(-5, 5)
    genotypes = (rng.random((n, n_variants)) < frequency).astype(float)
    left = np.sum(genotypes**2, axis=0) - np.sum((basis.T @ genotypes) ** 2, axis=0)
    return genotypes.T @ fit.values / np.sqrt(np.outer(left, fit.variances))


def test_null_statistics_have_variance_one():
    rng, draws = np.random.default_rng(0), []
    for _ in range(20):
        covariates = rng.normal(size=(2000, 3))
        trait = covariates.sum(axis=1) + rng.chisquare(2, 2000)
        draws.append(null_z(rng, fit_rank_scores(trait, covariates, SCORES), covariates, 1000))
    # The standard error is 0.01.
    assert_allclose(np.mean(np.concatenate(draws) ** 2, axis=0), 1, atol=0.05)


@pytest.mark.parametrize("slope", [0, 1])
def test_a_score_inside_an_atom_is_not_inflated(slope):
    rng = np.random.default_rng(0)
    covariates = rng.normal(size=(1000, 2))
    trait = np.maximum(slope * covariates[:, 0] + rng.normal(size=1000), 0)
    fit = fit_rank_scores(trait, covariates, [extra_score("quantile:0.2")])
    assert np.mean(null_z(rng, fit, covariates, 10_000) ** 2) < 1.06


def scan(cohort, folder, *options, **replaced):
    return scan_folder(cohort.write(folder), *options, **replaced)


def added_columns(names=NAMES):
    return [f"p_{test}_{name}" for test in "sb" for name in names]


@pytest.mark.parametrize("tie", [np.asarray, np.round, lambda y: np.maximum(y, np.median(y))])
@pytest.mark.parametrize("replaced", [{}, {"covar": None}])
def test_extra_scores_add_columns_and_change_no_other(tmp_path, tie, replaced):
    cohort = SmallCohort.simulate(0)
    cohort = replace(cohort, traits=cohort.traits | {"y": tie(cohort.traits["y"])})
    plain = scan(cohort, tmp_path, "--classical", **replaced).rows
    more = scan(cohort, tmp_path, "--classical", *EVERY_SCORE, **replaced).rows
    assert len(plain) == 8
    for row, longer in zip(plain, more, strict=True):
        assert all(0 < float(longer.pop(column)) <= 1 for column in added_columns())
        assert list(longer.items()) == list(row.items())


def test_extra_scores_use_common_variants_only(tmp_path):
    cohort = SmallCohort.simulate(0)
    both, common, rare = (
        scan(cohort, tmp_path, *EVERY_SCORE, *only).rows
        for only in ([], ["--only", "common"], ["--only", "rare"])
    )
    assert all(int(row["n_rare"]) and int(row["n_common"]) for row in both)
    for column in added_columns():
        assert [row[column] for row in both] == [row[column] for row in common]
        assert {row[column] for row in rare} == {"NA"}


def test_normal_scale_finds_an_effect_on_variance_that_normal_misses(tmp_path):
    rng, cohort = np.random.default_rng(0), SmallCohort.simulate(0, n=1000)
    genotypes = rng.binomial(2, 0.3, (1000, 3)).astype(float)
    trait = cohort.covariates["sex"] + rng.normal(size=1000) * (1 + 0.5 * genotypes[:, 0])
    cohort = replace(cohort, genotypes=genotypes, traits={"y": trait})
    (row,) = scan(cohort, tmp_path, "--extra-scores", "normal_scale").rows
    assert float(row["p_s_normal_scale"]) < 1e-10
    assert float(row["p_s_normal"]) > 1e-3


def test_a_score_has_one_spelling_and_one_pair_of_columns(tmp_path):
    names = "quantile:.90,quantile:9e-1"
    done = scan(SmallCohort.simulate(0), tmp_path, "--extra-scores", names)
    header = done.table.splitlines()[0].split("\t")
    assert [name for name in p_columns(header) if ":" in name] == added_columns(["quantile:0.9"])


@pytest.mark.parametrize(
    "name",
    [
        "scale",
        "normal",
        "normal_scale:0.5",
        "quantile",
        "quantile:90",
        "quantile:nan",
        "quantile:1",
    ],
)
def test_a_bad_name_is_bad_usage(tmp_path, name):
    done = scan(SmallCohort.simulate(0, n=50), tmp_path, "--extra-scores", name)
    assert (done.code, done.out) == (2, "")
    assert "--extra-scores" in done.err
    assert "quantile:" in done.err
