"""The efficiency of each score against a mean-based test, as in section 3.2 of the paper.

A statistic's efficiency is its squared mean over its variance. For one variant with variance 1 and
normal errors that is (1 + η)² / (2 (1 + 2η)), where η is ξ² / σ² for a rank score, and
β̄² / (β̄² + 1) for the mean-based test.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, ndtri_exp

from iqrat_cli.arrays import Floats
from iqrat_cli.results.columns import NUMBER, TEXT, Column
from iqrat_cli.simulation.drift import drift, mean_effect
from iqrat_cli.simulation.models import ERRORS
from iqrat_cli.stats.ranks.scores import MAIN_SCORES

# β(τ) at an effect size. The Lehmann alternatives' exponent is 1 + effect.
_ALTERNATIVES: dict[str, Callable[[float, Floats], Floats]] = {
    "location": lambda effect, tau: np.full_like(tau, effect),
    "location-scale": lambda effect, tau: effect * (1 + ndtri(tau) / 2),
    "lehmann-upper": lambda effect, tau: -ndtri_exp((1 + effect) * np.log1p(-tau)) - ndtri(tau),
    "lehmann-lower": lambda effect, tau: ndtri_exp((1 + effect) * np.log(tau)) - ndtri(tau),
}


class Efficiency(NamedTuple):
    alternative: str
    effect: float
    score: str
    xi: float
    efficiency: float
    relative_efficiency: float
    noncentrality_ratio: float  # as the effect goes to 0, this is Pitman's efficiency


EFFICIENCY_COLUMNS = tuple(
    Column(name, NUMBER if kind is float else TEXT)
    for name, kind in Efficiency.__annotations__.items()
)


def efficiencies(effects: Sequence[float]) -> list[Efficiency]:
    rows = []
    for name, alternative in _ALTERNATIVES.items():
        for effect in effects:
            beta = partial(alternative, effect)
            squared = mean_effect(beta) ** 2
            of_mean = squared / (squared + 1)
            for score in MAIN_SCORES:
                xi = drift(beta, ERRORS["normal"], score)
                eta = xi**2 / score.variance
                own, relative = _efficiency(eta), _efficiency(eta) / _efficiency(of_mean)
                rows.append(Efficiency(name, effect, score.name, xi, own, relative, eta / of_mean))
    return rows


def _efficiency(noncentrality: float) -> float:
    return (1 + noncentrality) ** 2 / (2 * (1 + 2 * noncentrality))
