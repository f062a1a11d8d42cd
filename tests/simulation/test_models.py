import math

import numpy as np
import pytest
from scipy import stats

from iqrat_cli.simulation.drift import drift
from iqrat_cli.simulation.models import ERRORS, Architecture, TraitModel
from iqrat_cli.simulation.pool import HaplotypeRegion, Pool
from iqrat_cli.stats.pvalues.tails import log_noncentral_tail
from iqrat_cli.stats.ranks.scores import INVERSE_LEHMANN, LEHMANN, NORMAL, WILCOXON
from tests.commands import iqrat

TAU = np.array([0.001, 0.15, 0.5, 0.85, 0.999])
LAWS = {"normal": stats.norm(), "chi2": stats.chi2(2), "cauchy": stats.cauchy(), "t2": stats.t(2)}
LAWS |= {"log-normal": stats.lognorm(1), "chi2-4": stats.chi2(4), "t3": stats.t(3)}


@pytest.mark.parametrize("name", LAWS)
def test_error_laws_are_scipys(name):
    assert ERRORS[name].quantile(TAU) == pytest.approx(LAWS[name].ppf(TAU))
    assert ERRORS[name].density_at_quantile(TAU) == pytest.approx(
        LAWS[name].pdf(LAWS[name].ppf(TAU))
    )


@pytest.mark.parametrize(
    ("name", "effects"),
    [
        ("null", [0, 0, 0]),
        ("location", [0.6, 0.6, 0.6]),
        ("location-scale", 0.6 + 0.2 * stats.t(2).ppf(TAU[1:4])),
        ("upper-tail", [0, 0, 5 * 2.7 / 2]),
        ("lower-tail", [-5 * 2.7 / 2, 0, 0]),
    ],
)
def test_traits_follow_the_papers_formulas(name, effects):
    tau, load = TAU[1:4], np.full(3, 2.0)
    expected = 1 + 1.2 * 4 + stats.t(2).ppf(tau) + 2 * np.array(effects)
    assert TraitModel.of(name, "t2").trait(np.full(3, 4.0), tau, load, load) == pytest.approx(
        expected
    )


def test_causal_counts_are_rounded_up():
    maf = np.repeat([0.1, 0.001], [6, 10])
    region = HaplotypeRegion(np.arange(16), np.empty((16, 0)), maf)
    loadings = Architecture(protective=1).draw_loadings(np.random.default_rng(1), region, 1000)
    assert sorted(loadings[loadings != 0]) == pytest.approx([-3, -3, -3, -1, -1])


def test_regions_are_uniform_over_the_starts_that_hold_a_variant():
    positions = np.array([1, 3, 20, 21, 30, 2**32 + 5, 2**32 + 9])
    pool = Pool(positions, np.eye(7, dtype=np.uint8), length=4)
    starts = [*range(1, 28), 2**32 + 5, 2**32 + 6]
    possible = {tuple(p - s + 1 for p in positions if s <= p < s + 4) for s in starts} - {()}
    rng = np.random.default_rng(1)
    assert pool.n_regions == 11
    assert {tuple(pool.draw_region(rng).offsets) for _ in range(400)} == possible


@pytest.mark.parametrize(
    ("error", "score", "expected"),
    [
        ("normal", NORMAL, 1),
        ("normal", WILCOXON, 1 / (2 * math.sqrt(math.pi))),
        ("cauchy", WILCOXON, 1 / (2 * math.pi)),
        ("chi2", LEHMANN, 0.5),
        ("chi2", INVERSE_LEHMANN, math.nan),
    ],
)
def test_the_drift_of_a_shift_has_its_closed_form(error, score, expected):
    assert drift(np.ones_like, ERRORS[error], score) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("shifts", [[0.1], [30.0], [2.0, 0.0, 5.0], [4000.0] * 3, [1.0] * 50])
def test_noncentral_tails_are_scipys(shifts):
    law = stats.ncx2(len(shifts), sum(shifts), scale=3)
    chances = np.array([0.999999, 0.9, 0.5, 0.1, 1e-8])
    found = log_noncentral_tail(np.full(len(shifts), 3.0), np.array(shifts), law.isf(chances))
    assert np.exp(found) == pytest.approx(chances, rel=1e-6)


def test_efficiencies_have_their_classical_limits(tmp_path):
    rows = iqrat("efficiency", "--effect", "1e-5,1", "--plot", tmp_path / "a.png").rows
    found = {(r["alternative"], r["score"], float(r["effect"])): r for r in rows}
    assert float(found["location", "wilcoxon", 1e-5]["noncentrality_ratio"]) == pytest.approx(
        3 / math.pi, rel=1e-5
    )
    # η is 1 for the Normal score and ½ for the mean.
    assert float(found["location", "normal", 1]["relative_efficiency"]) == pytest.approx(
        32 / 27, rel=1e-5
    )
    for alternative, score in (("lehmann-upper", "lehmann"), ("lehmann-lower", "inverse_lehmann")):
        assert abs(float(found[alternative, score, 1e-5]["xi"])) == pytest.approx(1e-5, rel=1e-4)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
