import math

import numpy as np
import pytest
from scipy import stats

from iqrat_cli.simulation.power import binomial, clustered
from tests.commands import iqrat

SMALL = ("--samples", 100, "--replicates", 12, "--alpha", "0.5,0.05")


def rates(*options):
    return {row["test"]: row for row in iqrat("power", *options).rows}


@pytest.mark.parametrize("mode", [[], ["--asymptotic"]])
def test_a_seed_gives_one_table_whatever_the_threads_and_the_other_cells(mode):
    options = [*SMALL, *mode, "--error", "normal,t2"]
    table = iqrat("power", *options, "--model", "null,location,upper-tail", "--threads", 1)
    assert (
        iqrat("power", *options, "--model", "null,location,upper-tail", "--threads", 3).table
        == table.table
    )
    assert list(table.rows[0]) == [
        "model",
        "error",
        "n",
        "test",
        "alpha",
        "rate",
        "ci_low",
        "ci_high",
    ]
    alone = iqrat("power", *options, "--model", "upper-tail").rows
    assert alone == [row for row in table.rows if row["model"] == "upper-tail"]
    assert alone != iqrat("power", *options, "--model", "upper-tail", "--seed", 2).rows


def test_the_normal_score_holds_its_level():
    found = rates("--model", "null", "--samples", 400, "--replicates", "1e4", "--alpha", 0.05)
    for test in ("p_s_normal", "p_b_normal", "p_skat_c"):
        half_width = (float(found[test]["ci_high"]) - float(found[test]["ci_low"])) / 2
        assert half_width < 0.008
        assert float(found[test]["rate"]) == pytest.approx(0.05, abs=2 * half_width)


@pytest.mark.parametrize(
    ("model", "best", "worst"),
    [("upper-tail", "lehmann", "inverse_lehmann"), ("lower-tail", "inverse_lehmann", "lehmann")],
)
def test_each_tail_favours_its_score(model, best, worst):
    found = rates("--model", model, "--replicates", 100, "--alpha", 1e-4)
    assert float(found[f"p_s_{best}"]["ci_low"]) > float(found[f"p_s_{worst}"]["ci_high"])


def test_theorem_2_agrees_with_simulation():
    options = ["--samples", 2000, "--effect", 0.12, "--alpha", 0.01, "--replicates", 300]
    simulated = rates(*options, "--transform", "none")
    for test, row in rates(*options, "--asymptotic").items():
        # Both average over the same genes, so the simulation's own error is what remains.
        error = math.sqrt(0.25 / 300)
        assert float(row["rate"]) == pytest.approx(float(simulated[test]["rate"]), abs=3 * error)


@pytest.mark.parametrize("alpha", [0.05, 1e-3, 2.5e-6])
def test_theorem_2_gives_the_level_without_an_effect(alpha):
    for row in rates(
        "--asymptotic", "--model", "null", "--alpha", alpha, "--replicates", 5
    ).values():
        assert float(row["rate"]) == pytest.approx(alpha, rel=0.02)


def test_a_diverging_drift_is_said_and_not_computed():
    options = ["--asymptotic", "--error", "chi2", "--replicates", 3]
    finished = iqrat("power", *options)
    assert "ξ diverges for normal and inverse_lehmann" in finished.err
    lost = {row["test"][4:] for row in finished.rows if row["rate"] == "NA"}
    assert lost == {"normal", "inverse_lehmann"}
    assert "NA" not in iqrat("power", *options, "--model", "upper-tail").table


@pytest.mark.parametrize("hits", [0, 1, 17, 40])
def test_intervals_are_clopper_and_pearsons(hits):
    expected = stats.binomtest(hits, 40).proportion_ci()
    assert binomial(hits, 40) == pytest.approx((hits / 40, *expected))


def test_intervals_cover_when_tests_in_a_batch_are_correlated():
    rng = np.random.default_rng(1)
    sizes = np.full(100, 1000)
    batches = (rng.binomial(sizes, rng.beta(2, 38, 100)) for _ in range(1000))
    covered = [low <= 0.05 <= high for _, low, high in (clustered(each, sizes) for each in batches)]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.025)


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_the_table_is_drawn(tmp_path, name, start):
    assert iqrat("power", *SMALL, "--model", "null,location", "--plot", tmp_path / name).rows
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    "options",
    [
        ["--model", "upper-tail", "--protective", 0.5],
        ["--model", "lower-tail", "--effect", -1, "--asymptotic"],
        ["--model", "location-scale", "--scale-effect", -2],
    ],
)
def test_a_quantile_function_that_would_fall_is_refused(options):
    assert "would not rise" in iqrat("power", *SMALL, *options).error


@pytest.mark.parametrize(
    "options",
    [
        ["--plot", "a.txt"],
        ["--alpha", 0],
        ["--samples", 5],
        ["--scale-effect", 1],
        ["--model", "x"],
        ["--model", "location,rarest", "--asymptotic"],
        ["--model", "one-way", "--protective", 0.5],
    ],
)
def test_bad_usage_exits_with_2(options):
    assert iqrat("power", *options).code == 2
