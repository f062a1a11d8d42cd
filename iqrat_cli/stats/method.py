"""The choices that define a gene test. The defaults are the paper's."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from iqrat_cli.arrays import Flags, Floats


@dataclass(frozen=True)
class Method:
    min_call_rate: float = 0.85
    min_mac: float = 0.0
    min_info: float = 0.0
    classical: bool = False
    beta_common: tuple[float, float] = (0.5, 0.5)
    beta_rare: tuple[float, float] = (1.0, 25.0)
    maf_cutoff: float | None = None  # between rare and common
    only: str | None = None  # the one group to keep
    max_maf: float = 0.5  # no mask takes a variant above this
    calibrate: bool = False
    extended: bool = False

    @property
    def calibrated(self) -> bool:
        return self.calibrate or self.extended

    def is_common(self, maf: Floats, n_samples: int) -> Flags:
        cutoff = 1 / math.sqrt(2 * n_samples) if self.maf_cutoff is None else self.maf_cutoff
        return exceeds(maf, cutoff)


def exceeds(values: Floats | float, limit: Floats | float) -> NDArray:
    """values > limit, where rounding must not decide: a count can sit exactly on a threshold."""
    return np.greater(values, limit * (1 + 1e-9))


def beta_density(maf: Floats, shape: tuple[float, float]) -> Floats:
    a, b = shape
    log_scale = math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
    return np.exp(log_scale + (a - 1) * np.log(maf) + (b - 1) * np.log1p(-maf))
