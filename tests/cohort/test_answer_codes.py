import numpy as np
import pytest

from tests.cohort.tables import as_text

RNG = np.random.default_rng(0)
PULSE = RNG.normal(70, 10, 60).round(1).tolist()
CENTRED = RNG.normal(size=60).round(2).tolist()
CUPS = [0, 1, 2, 3, 4, 5] * 10


def load_column(load, values, as_covariate=False, **options):
    ids = [f"s{index}" for index in range(len(values))]
    table = as_text({"IID": ids, "x": values, "y": np.sin(np.arange(len(ids)))})
    return load(table, genotyped=ids, covariates=("x",) * as_covariate, **options)


@pytest.mark.parametrize("as_covariate", [False, True])
@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([*PULSE, -3, -1], "-1,-3"),
        ([*CUPS, -1, -3, -3, -3, -10], "-1,-3,-10"),
        ([*CENTRED, -999, -888], "-888,-999"),
    ],
)
def test_negative_answer_codes_are_warned_of(load, caplog, values, codes, as_covariate):
    load_column(load, values, as_covariate)
    assert f"--missing={codes};" in caplog.text
    for answer in codes.split(","), ["none"]:
        caplog.clear()
        load_column(load, values, as_covariate, missing=answer)
        assert "--missing" not in caplog.text


@pytest.mark.parametrize(
    "values",
    [
        CENTRED,
        [*CENTRED, -4],
        [*CUPS, -1, -1, -1, -2],
        [-1, 1] * 9,
        [-3, -1, 1, 3] * 9,
        [-1, -2] * 9,
    ],
)
def test_negative_values_on_the_scale_are_not(load, caplog, values):
    load_column(load, values, as_covariate=True)
    assert "--missing" not in caplog.text
