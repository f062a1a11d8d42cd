"""Whatever the labels and the order, the result is that of the plain arrays, or an error."""

import numpy as np
import pandas as pd
import pytest

from iqrat_cli import IqratError, analyse_gene, fit_null, load_null, save_null
from tests.cohorts import SmallCohort

COHORT = SmallCohort.simulate(3, n=80, n_genes=1)
Y, AGE, G = COHORT.traits["y"], COHORT.covariates["age"], COHORT.genotypes
IDS = COHORT.ids.tolist()
INDEXES = {
    "text": pd.Index(IDS),
    "integers": pd.Index(range(1000, 1080)),
    "floats": pd.Index(np.arange(1000.0, 1080)),
    "named from 0": pd.Index(range(80), name="IID"),
    "filtered": pd.Index(range(0, 160, 2)),
    "families": pd.MultiIndex.from_arrays([["f"] * 80, IDS], names=["FID", "IID"]),
}


def labelled(index=None):
    return pd.Series(Y, index), pd.DataFrame({"age": AGE}, index), pd.DataFrame(G, index)


def shuffled(frame, seed=1):
    return frame.sample(frac=1, random_state=seed)


def assert_right(genotypes, null):
    expected = analyse_gene(G, fit_null(Y, AGE))["p"]
    assert analyse_gene(genotypes, null)["p"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_labelled_rows_may_come_in_any_order(index, tmp_path, caplog):
    y, x, g = labelled(index)
    save_null(fit_null(y, shuffled(x, 2)), tmp_path / "null")
    assert_right(shuffled(g), load_null(tmp_path / "null"))
    assert_right(g, fit_null(shuffled(y), x))
    assert "labels" not in caplog.text


def test_samples_set_the_order_of_labelled_input():
    y, x, g = labelled(IDS)
    null = fit_null(shuffled(y), shuffled(x, 2), samples=IDS)
    assert_right(G, null)
    assert_right(g.sort_index(), null)


def test_the_default_index_is_read_by_position(caplog):
    y, x, g = labelled()
    assert_right(g, fit_null(y, x, samples=IDS))
    assert_right(g, fit_null(pd.Series(Y, IDS), x))
    assert_right(g, fit_null(y, x, samples=range(1, 81)))
    assert "labels" not in caplog.text


def test_samples_name_the_rows_of_a_filtered_or_sorted_frame():
    y, x, g = labelled(INDEXES["filtered"])
    ids = pd.Series(range(80, 0, -1), y.index)
    null = fit_null(shuffled(y), x, samples=shuffled(ids))
    assert_right(g.set_axis(ids), null)
    assert_right(g, fit_null(y, x, samples=IDS))


def test_labels_that_cannot_be_checked_get_a_warning(caplog):
    assert_right(pd.DataFrame(G, IDS), fit_null(Y, AGE))
    assert "the labels of the genotypes cannot be checked" in caplog.text


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y, x, g: analyse_gene(g.rename({"s3": "t"}), fit_null(y)), '"s3". Extra: "t"'),
        (lambda y, x, g: analyse_gene(g[1:], fit_null(y)), 'Lacking: "s0"'),
        (lambda y, x, g: analyse_gene(g.rename({"s3": "s4"}), fit_null(y)), 'repeated.*"s4"'),
        (lambda y, x, g: fit_null(y.rename({"s3": "s4"})), "distinct"),
        (lambda y, x, g: fit_null(y, x.rename(index=str.upper)), "covariates do not match"),
        (lambda y, x, g: fit_null(y, samples=map(str.upper, IDS)), "trait do not match"),
        (lambda y, x, g: fit_null(shuffled(y), AGE, samples=IDS), "different orders"),
        (lambda y, x, g: analyse_gene(shuffled(pd.DataFrame(G)), fit_null(Y)), "shuffled"),
        (lambda y, x, g: analyse_gene(shuffled(pd.DataFrame(G)), fit_null(y)), "do not match"),
        (lambda y, x, g: fit_null(pd.Series(Y), shuffled(pd.Series(AGE))), "shuffled"),
    ],
)
def test_labels_that_do_not_match_are_refused(call, message):
    with pytest.raises(IqratError, match=message):
        call(*labelled(IDS))
