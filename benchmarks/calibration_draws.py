"""Why the saddlepoint draws without replacement: three models of one variant's Lehmann statistic.

Their levels are exact, from counting every choice of carriers, with scores rounded to 0.01.
"""

import math
from collections.abc import Callable

import numpy as np
from calibration_nulls import LEVELS
from page import markdown
from scipy.special import logsumexp, ndtri

from iqrat_cli.stats.calibration.coefficients import Coefficients, classify, room_for
from iqrat_cli.stats.calibration.normalise import normalise
from iqrat_cli.stats.calibration.score_laws import describe_scores
from iqrat_cli.stats.ranks.fit import fit_rank_scores

N, STEP = 1000, 0.01


def table() -> str:
    lehmann = fit_rank_scores(np.arange(float(N)), np.empty((N, 0))).values[:, 2]
    steps = np.rint((lehmann + 1) / STEP).astype(int)
    scores, lines = STEP * (steps - steps.mean()), []
    for carriers in (5, 20, 46):
        mass = _count_sums(steps, carriers)
        sums = STEP * (np.arange(len(mass)) - carriers * steps.mean())
        z = sums / math.sqrt(carriers * (1 - carriers / N))
        own = scores / scores.std()
        models = {
            "Independent, exponential": _independent(z, carriers, lambda t: -t - np.log1p(-t), 1),
            "Independent, the trait's own": _independent(
                z / scores.std(), carriers, lambda t, b=own: logsumexp(np.outer(t, b), 1, 1 / N), 4
            ),
            "Without replacement": _ours(z / scores.std(ddof=1), carriers, scores),
        }
        for name, normal in models.items():
            rates = (mass[np.abs(normal) > -ndtri(alpha / 2)].sum() / alpha for alpha in LEVELS)
            lines.append([str(carriers), name, *(f"{rate:.2f}" for rate in rates)])
    return markdown(["Carriers", "The scores' model", *(f"α = {a:g}" for a in LEVELS)], lines)


def _count_sums(steps: np.ndarray, carriers: int) -> np.ndarray:
    length = steps[-carriers:].sum() + 1
    ways = np.zeros((carriers + 1, length))
    ways[0, 0] = 1
    for step in steps:
        ways[1:, step:] += ways[:-1, : length - step].copy()
    return ways[-1] / ways[-1].sum()


def _independent(z: np.ndarray, carriers: int, cumulants: Callable, reach: float) -> np.ndarray:
    """Barndorff-Nielsen's r*, along a grid of tilts."""
    share, tilts = carriers / N, np.linspace(-15, 0.98 * reach, 20_000)
    total = carriers * cumulants(tilts) + (N - carriers) * cumulants(-tilts * share / (1 - share))
    t = tilts * math.sqrt(carriers / (1 - share))
    at = np.gradient(total, t)
    w, v = np.sign(t) * np.sqrt(2 * (t * at - total)), t * np.sqrt(np.gradient(at, t))
    kept = np.isfinite(w + v) & (np.abs(w) > 0.5)
    return np.interp(z, at[kept], (w + np.log(v / w) / w)[kept])


def _ours(z: np.ndarray, carriers: int, scores: np.ndarray) -> np.ndarray:
    one = room_for(1)
    classify(np.ones(carriers), N, one, 0)
    each = Coefficients._make(np.repeat(part, len(z), axis=0) for part in one)
    return normalise(z[:, None], each, describe_scores([scores]))[:, 0]
