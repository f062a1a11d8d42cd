"""Where in a trait's distribution an effect lies.

Among 99 pointwise tests some pass by chance, so three fixed regions are judged instead, each by
its mean estimate over its mean standard error. The latter is at least the standard error of that
mean, however the levels are correlated, so the judgement errs towards saying less.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto
from statistics import NormalDist

import numpy as np

from iqrat_cli.arrays import Floats

LOWER_TAIL, MIDDLE, UPPER_TAIL = (0.03, 0.15), (0.40, 0.60), (0.85, 0.97)
Z_95 = NormalDist().inv_cdf(0.975)
_Z_THREE_REGIONS = NormalDist().inv_cdf(1 - 0.025 / 3)
_SLIGHT = 0.25  # beside a tail's effect, a share this small does not make a shift


class Shape(Enum):
    UPPER = auto()  # and not in the lower tail
    LOWER = auto()
    THROUGHOUT = auto()
    SPREAD = auto()
    PARTIAL = auto()  # clear somewhere, but the rest is too uncertain to name a shape
    UNCLEAR = auto()


@dataclass(frozen=True)
class QuantileRange:
    """The mean effect over some quantiles; NaN if fewer than half of them have an estimate."""

    name: str
    levels: tuple[float, float]
    effect: float
    se: float

    @property
    def is_known(self) -> bool:
        return not math.isnan(self.effect)

    @property
    def is_clear(self) -> bool:
        return abs(self.effect) > _Z_THREE_REGIONS * self.se

    def exceeds(self, other: "QuantileRange") -> bool:
        """Whether this effect goes clearly further in its own direction than the other's."""
        lead = (self.effect - other.effect) * math.copysign(1, self.effect)
        return lead > Z_95 * math.hypot(self.se, other.se)

    def is_absent_beside(self, tail: "QuantileRange") -> bool:
        is_small = not self.is_clear or abs(self.effect) < _SLIGHT * abs(tail.effect)
        return is_small and tail.exceeds(self)


@dataclass(frozen=True)
class Pattern:
    shape: Shape
    lower: QuantileRange
    middle: QuantileRange
    upper: QuantileRange

    @property
    def regions(self) -> tuple[QuantileRange, QuantileRange, QuantileRange]:
        return self.lower, self.middle, self.upper


def find_pattern(tau: Floats, effect: Floats, se: Floats) -> Pattern:
    lower = _region("lower tail", LOWER_TAIL, tau, effect, se)
    middle = _region("middle", MIDDLE, tau, effect, se)
    upper = _region("upper tail", UPPER_TAIL, tau, effect, se)
    return Pattern(_shape(lower, middle, upper), lower, middle, upper)


def within(tau: Floats, levels: tuple[float, float]) -> np.ndarray:
    return (tau > levels[0] - 1e-9) & (tau < levels[1] + 1e-9)


def _region(
    name: str, levels: tuple[float, float], tau: Floats, effect: Floats, se: Floats
) -> QuantileRange:
    inside = within(tau, levels)
    # A standard error of 0 comes of ties in the trait, not of certainty.
    usable = inside & np.isfinite(effect) & np.isfinite(se) & (se > 0)
    if not usable.any() or 2 * usable.sum() < inside.sum():
        return QuantileRange(name, levels, math.nan, math.nan)
    return QuantileRange(name, levels, float(effect[usable].mean()), float(se[usable].mean()))


def _shape(lower: QuantileRange, middle: QuantileRange, upper: QuantileRange) -> Shape:
    clear = [region for region in (lower, middle, upper) if region.is_clear]
    if not clear:
        return Shape.UNCLEAR
    if lower.is_clear and upper.is_clear and lower.effect * upper.effect < 0:
        return Shape.SPREAD
    if len({region.effect > 0 for region in clear}) > 1:
        return Shape.PARTIAL
    for shape, tail, opposite in ((Shape.UPPER, upper, lower), (Shape.LOWER, lower, upper)):
        if tail.is_clear and opposite.is_absent_beside(tail):
            return shape
    return Shape.THROUGHOUT if len(clear) == 3 else Shape.PARTIAL
