import numpy as np
import pytest
from scipy.integrate import quad

from iqrat_cli.stats.ranks.scores import MAIN_SCORES

each_score = pytest.mark.parametrize("score", MAIN_SCORES, ids=lambda score: score.name)


@each_score
def test_a_score_is_centred_and_has_its_variance(score):
    assert quad(score.phi, 0, 1)[0] == pytest.approx(0, abs=1e-8)
    assert quad(lambda tau: score.phi(tau) ** 2, 0, 1)[0] == pytest.approx(score.variance)


@each_score
def test_the_antiderivative_integrates_phi_up_to_both_ends(score):
    taus = np.array([0, 0.01, 0.3, 0.5, 0.9, 1])
    areas = [quad(score.phi, taus[i], taus[i + 1])[0] for i in range(len(taus) - 1)]
    np.testing.assert_allclose(np.diff(score.antiderivative(taus)), areas, atol=1e-8)
