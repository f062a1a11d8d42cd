import math

import mpmath
import numpy as np
import pytest
from scipy.stats import combine_pvalues

from iqrat_cli.meta.combining import combine_studies

METHODS = ("fisher", "stouffer", "cauchy")


def combined(method, log_p, n):
    return combine_studies(method, np.c_[log_p].astype(float), np.c_[n].astype(float))[0]


def exact(method, log_p, n):
    p = [mpmath.exp(each) for each in log_p]
    if method == "fisher":
        return mpmath.gammainc(len(p), -mpmath.fsum(log_p), regularized=True)
    if method == "cauchy":
        return mpmath.atan2(1, sum(mpmath.cot(mpmath.pi * each) for each in p) / len(p)) / mpmath.pi
    z = [
        mpmath.findroot(lambda z, a=a: mpmath.log(mpmath.ncdf(z)) - a, -math.sqrt(-a))
        for a in log_p
    ]
    return mpmath.ncdf(mpmath.fdot(z, map(mpmath.sqrt, n)) / mpmath.sqrt(sum(n)))


@pytest.mark.parametrize("method", ["fisher", "stouffer"])
def test_each_test_matches_scipy_on_the_studies_that_have_it(method):
    rng = np.random.default_rng(1)
    p = rng.random((7, 150)) ** rng.choice([0.1, 1, 20], 150)
    p[1:][rng.random((6, 150)) < 0.4] = np.nan
    n = rng.integers(50, 50_000, p.shape).astype(float)
    expected = [
        combine_pvalues(own[own > 0], method, np.sqrt(size[own > 0])).pvalue
        for own, size in zip(p.T, n.T, strict=True)
    ]
    np.testing.assert_allclose(np.exp(combine_studies(method, np.log(p), n)), expected, rtol=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("powers", [(400, 400), (400, 0.3, 2), (9000, 310, 1), (0.01, 0.02)])
def test_the_far_tail_matches_mpmath(method, powers):
    log_p, n = [-math.log(10) * power for power in powers], [100, 900, 50][: len(powers)]
    with mpmath.workdps(50):
        expected = float(mpmath.log(exact(method, log_p, n)))
    assert combined(method, log_p, n) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("method", METHODS)
def test_a_lone_value_passes_unchanged(method):
    for value in (0.0, -0.3, -2000.0):
        assert combined(method, [math.nan, value], [math.nan, 10]) == value
    assert math.isnan(combined(method, [math.nan, math.nan], [5, 10]))


@pytest.mark.parametrize("method", METHODS)
def test_a_p_of_one_erases_no_signal(method):
    assert -1000 < combined(method, [0, -900], [10, 10]) < -300
    assert -1e-3 < combined(method, [0, 0], [10, 10]) <= 0
