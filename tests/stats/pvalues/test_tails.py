import csv
import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from iqrat_cli.stats.pvalues.tails import log_mixture_tail, log_two_sided
from tests.paths import DATA

ROWS = list(csv.DictReader((DATA / "tails.tsv").read_text().splitlines(), delimiter="\t"))


def tail(weights, x):
    return float(log_mixture_tail(np.asarray(weights, dtype=float), np.array([x]))[0])


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['x']}-{row['each']}")
def test_closed_forms_are_matched(row):
    weights = np.repeat([float(each) for each in row["weights"].split(",")], int(row["each"]))
    assert tail(weights, float(row["x"])) == pytest.approx(float(row["ln_p"]), abs=1e-6, rel=0)


@given(
    st.lists(st.integers(-80, 80), min_size=1, max_size=30, unique=True),
    st.floats(-6, 4),
)
def test_paired_weights_match_their_sum_of_exponentials(exponents, log_ratio):
    weights = [10 ** (each / 20) for each in exponents]
    x = 2 * sum(weights) * 10**log_ratio
    with mpmath.workdps(400):
        exact = [mpmath.mpf(each) for each in weights]
        terms = [
            mpmath.exp(-x / (2 * a)) * mpmath.fprod(a / (a - b) for b in exact if b != a)
            for a in exact
        ]
        expected = float(mpmath.log(mpmath.fsum(terms)))
    assert tail(np.repeat(weights, 2), x) == pytest.approx(expected, abs=1e-7, rel=0)


@pytest.mark.parametrize("small", [0.3, 0.01, 1e-4])
@pytest.mark.parametrize("deviations", [-2, 0, 0.5, 3, 30])
def test_one_large_weight_among_thousands_of_small_ones(small, deviations):
    half = 2500
    x = 2 + 2 * half * small + deviations * math.sqrt(4 + 4 * half * small**2)
    if x <= 0:
        assert tail([1, 1] + [small] * 2 * half, x) == 0
        return
    with mpmath.workdps(60):  # an exponential plus a gamma variable
        s, y = mpmath.mpf(small), mpmath.mpf(x) / (2 * small)
        beyond = mpmath.gammainc(half, y, mpmath.inf, regularized=True)
        below = 1 - mpmath.gammainc(half, y * (1 - s), mpmath.inf, regularized=True)
        if below < 1e-30:
            below = mpmath.gammainc(half, 0, y * (1 - s), regularized=True)
        expected = float(mpmath.log(beyond + mpmath.exp(-y * s) * (1 - s) ** -half * below))
    assert tail([1, 1] + [small] * 2 * half, x) == pytest.approx(expected, abs=1e-7, rel=0)


@pytest.mark.parametrize("z", [1e-9, 0.01, 1, 5, 40, 700])
def test_one_degree_of_freedom_matches_erfc(z):
    expected = float(mpmath.log(mpmath.erfc(z / mpmath.sqrt(2))))
    assert tail([3.0, 0.0, -1e-17], 3 * z * z) == pytest.approx(expected, abs=1e-7, rel=0)
    assert log_two_sided(np.array([-z]))[0] == pytest.approx(expected, abs=1e-7, rel=0)


@pytest.mark.parametrize("degrees", [1, 3, 40, 400])
@pytest.mark.parametrize("spoilt", [0.0, np.nan, 900.0])
def test_many_statistics_at_once_are_as_exact(degrees, spoilt):
    statistics = np.random.default_rng(degrees).chisquare(degrees, (4, 250))
    statistics[0, :5] = spoilt
    found = log_mixture_tail(np.full(degrees, 2.0), 2 * statistics)
    assert found == pytest.approx(stats.chi2.logsf(statistics, degrees), abs=1e-9, nan_ok=True)
