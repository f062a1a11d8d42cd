import math

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st

from iqrat_cli.stats.pvalues.cauchy import cauchy_combine


@given(st.lists(st.floats(-5, 0) | st.floats(-80, 0) | st.floats(-3000, 0), min_size=2, max_size=6))
def test_combination_matches_high_precision_arithmetic(log_p):
    with mpmath.workdps(50):
        capped = [min(mpmath.exp(each), mpmath.mpf("0.9999")) for each in log_p]
        mean = mpmath.fsum(mpmath.cot(mpmath.pi * p) for p in capped) / len(capped)
        expected = float(mpmath.log(mpmath.atan2(1, mean) / mpmath.pi))
    assert cauchy_combine(log_p) == pytest.approx(expected, abs=1e-7, rel=0)


def test_a_lone_value_passes_unchanged_and_none_stays_missing():
    combined = cauchy_combine([[math.nan, math.nan, -900.0], [0.0, math.nan, math.nan]])
    assert combined[0] == 0
    assert math.isnan(combined[1])
    assert combined[2] == -900
