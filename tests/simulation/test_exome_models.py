import numpy as np
import pytest
from scipy import stats

from iqrat_cli.simulation.exome_models import EXOME_MODELS
from iqrat_cli.simulation.models import TraitModel
from tests.commands import iqrat

COPIES = np.array([1, 1, 2, 3, 4, 9, 16, 30, 60, 199, 200, 5000])
N = 10_000
SMALL = ("--samples", 300, "--replicates", 8, "--alpha", "0.5,0.1", "--threads", 1)


def loadings(name, copies=COPIES, seed=1):
    return EXOME_MODELS[name].draw_loadings(np.random.default_rng(seed), copies / (2 * N), N)


def test_each_model_chooses_its_variants():
    assert COPIES[loadings("rarest") != 0].tolist() == [1, 1, 2, 3]
    assert np.flatnonzero(loadings("rarest", COPIES[4:])).tolist() == [0]
    assert loadings("one-variant") == pytest.approx((COPIES == 16) * np.log10(2 * N / 16))
    for name, signs in ("one-way", {0, 1}), ("both-ways", {-1, 0, 1}):
        drawn = np.sign([loadings(name, seed=seed) for seed in range(20)])
        assert set(drawn.ravel()) == signs
        assert (np.abs(drawn).sum(axis=1) == 4).all()
    for name in EXOME_MODELS:
        assert not loadings(name)[-2:].any()
        assert not loadings(name, COPIES[-2:]).any()


@pytest.mark.parametrize(
    ("name", "share"), [("one-way", 1), ("some-carriers", 0.2), ("exposed", 0.3)]
)
def test_a_share_of_the_samples_respond(name, share):
    loads = TraitModel.of(name, "t3").in_responders(np.random.default_rng(1), np.ones((2, N)))
    assert loads.mean() == pytest.approx(share, abs=0.02)
    assert (loads[0] == loads[1]).all()


def test_spread_leaves_the_median_alone():
    tau, load, law = np.array([0.1, 0.5, 0.9]), np.full(3, 2.0), stats.chi2(4)
    found = TraitModel.of("spread", "chi2-4", 0.5).trait(np.zeros(3), tau, load, load)
    assert found == pytest.approx(1 + law.median() + 2 * (law.ppf(tau) - law.median()))


def test_power_of_a_model_does_not_depend_on_the_others():
    options = [*SMALL, "--omnibus", "--error", "log-normal"]
    every = iqrat("power", *options, "--model", ",".join(["location", *EXOME_MODELS])).rows
    assert {"p", "p_v", "p_u"} <= {row["test"] for row in every}
    for name in "location", "exposed":
        alone = iqrat("power", *options, "--model", name).rows
        assert alone == [row for row in every if row["model"] == name]


def test_simulate_plants_what_the_truth_says(tmp_path):
    for effect in 0, 100:
        options = ["--model", "one-variant", "--genes", 1, "--effect", effect]
        iqrat("simulate", *options, "-o", tmp_path / str(effect))
    without, planted = (
        np.loadtxt(tmp_path / name / "phenotypes.tsv", skiprows=1, usecols=1)
        for name in ("0", "100")
    )
    (truth,) = (tmp_path / "100" / "truth.tsv").read_text().splitlines()[1:]
    copies = (planted - without) / float(truth.split("\t")[5])
    assert copies.any()
    assert copies == pytest.approx(copies.round(), abs=1e-4)
