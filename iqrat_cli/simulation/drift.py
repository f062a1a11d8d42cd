"""ξ = ∫ f(F⁻¹(τ)) β(τ) dφ(τ): how far an effect moves a rank score's mean."""

import math

import numpy as np
from scipy.special import expit

from iqrat_cli.arrays import Floats
from iqrat_cli.simulation.models import Curve, ErrorLaw
from iqrat_cli.stats.ranks.scores import Score

_LOGITS = np.linspace(-27, 27, 54_001)
_EDGES = expit(_LOGITS)
_MIDDLES = expit((_LOGITS[1:] + _LOGITS[:-1]) / 2)
_ENDS = [0, -1]


def drift(effect: Curve, law: ErrorLaw, score: Score) -> float:
    """The mean shift ξ. NaN if it diverges, as at an end where φ has no bound."""
    integrand = law.density_at_quantile(_MIDDLES) * effect(_MIDDLES)
    phi = score.phi(_EDGES)
    stays = np.abs(integrand[_ENDS]) > 1e-4 * np.abs(integrand).max()
    if np.any(stays & (np.abs(phi[_ENDS]) > 5)):
        return math.nan
    return float(integrand @ np.diff(phi))


def mean_effect(effect: Curve) -> float:
    """∫ β(τ) dτ, which is what a mean-based test sees."""
    values: Floats = effect(_MIDDLES)
    return float(values @ np.diff(_EDGES))
