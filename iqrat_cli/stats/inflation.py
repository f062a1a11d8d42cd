"""Each trait's inflation factor, from histograms that add up over genes and shards."""

import base64
import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, ndtri_exp

from iqrat_cli.arrays import Floats

FEWEST_GENES = 1000

# A χ²₁ over its median goes to the nearest of these: two decimals from 0.7 to 2, and else coarser.
_LEVELS = np.concatenate([np.arange(0, 70, 5), np.arange(70, 200), 200 * 1.05 ** np.arange(112)])
_LEVELS /= 100
_EDGES = (_LEVELS[1:] + _LEVELS[:-1]) / 2


@dataclass(frozen=True, eq=False)
class ChiSquareCounts:
    """`counts` is traits × levels."""

    counts: NDArray[np.uint32]

    @classmethod
    def of_gene(cls, log_p: Floats) -> "ChiSquareCounts":
        """From each trait's p-value, which may be NaN."""
        traits = np.flatnonzero(~np.isnan(log_p))
        ratios = (ndtri_exp(log_p[traits] - np.log(2)) / ndtri(0.25)) ** 2
        counts = np.zeros((len(log_p), len(_LEVELS)), dtype=np.uint32)
        counts[traits, np.searchsorted(_EDGES, ratios)] = 1
        return cls(counts)

    @classmethod
    def from_text(cls, text: str) -> "ChiSquareCounts":
        counts = np.frombuffer(zlib.decompress(base64.b64decode(text)), dtype="<u4")
        return cls(counts.reshape(-1, len(_LEVELS)))

    def to_text(self) -> str:
        return base64.b64encode(zlib.compress(self.counts.astype("<u4").tobytes())).decode()

    def __add__(self, other: "ChiSquareCounts") -> "ChiSquareCounts":
        return ChiSquareCounts(self.counts + other.counts)

    def factors(self) -> dict[int, float]:
        """By the trait's number, for those with enough genes."""
        below = self.counts.cumsum(axis=1, dtype=np.int64)
        n_genes = below[:, -1:]
        lower, upper = (
            _LEVELS[(below > rank).argmax(axis=1)] for rank in ((n_genes - 1) // 2, n_genes // 2)
        )
        enough = np.flatnonzero(n_genes >= FEWEST_GENES).tolist()
        return {trait: round(float(lower[trait] + upper[trait]) / 2, 2) for trait in enough}


def describe_factors(factors: dict[str, float], most: int = 6) -> str:
    """The largest first."""
    ranked = sorted(factors.items(), key=lambda each: -each[1])
    shown = ", ".join(f"{trait} {factor:.2f}" for trait, factor in ranked[:most])
    if len(ranked) <= most:
        return shown
    return f"{shown} and {len(ranked) - most:,} more, down to {ranked[-1][1]:.2f}"
