"""What is known of one mask's effect on one trait."""

import math
from typing import NamedTuple

from iqrat_cli.arrays import Indices

QUANTILES = (0.1, 0.5, 0.9)
_UNKNOWN = (math.nan,) * len(QUANTILES)


class Effect(NamedTuple):
    """From `driver` to `shape`, only where p is small and the carriers support it."""

    beta: float = math.nan
    se: float = math.nan
    driver: str | None = None
    members: Indices | None = None  # the driver's, as indices into the summary's arrays
    quantile_betas: tuple[float, ...] = _UNKNOWN
    quantile_ses: tuple[float, ...] = _UNKNOWN
    log_p_shape: float = math.nan
    shape: str | None = None
    best_mask: str | None = None  # in a combined row
