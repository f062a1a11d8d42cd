"""Seven ways in which a gene's rare variants can act: which of them do, and in whom."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from iqrat_cli.arrays import Floats

SPREAD = "spread"

_RARE_BELOW, _CAUSAL_SHARE = 0.01, 0.4
_RAREST_COPIES, _ONE_VARIANT_COPIES = 3, 15


def _one_way(rng: np.random.Generator, copies: Floats) -> Floats:
    n_causal = math.ceil(round(_CAUSAL_SHARE * len(copies), 9))
    return (rng.permutation(len(copies)) < n_causal).astype(float)


def _both_ways(rng: np.random.Generator, copies: Floats) -> Floats:
    return _one_way(rng, copies) * rng.choice([-1.0, 1.0], len(copies))


def _rarest(rng: np.random.Generator, copies: Floats) -> Floats:
    """A pool that is smaller than the cohort may have none so rare; then its rarest act."""
    return np.less_equal(copies, max(_RAREST_COPIES, copies.min())).astype(float)


def _one_variant(rng: np.random.Generator, copies: Floats) -> Floats:
    distance = np.abs(np.log(copies / _ONE_VARIANT_COPIES))
    signs = np.zeros(len(copies))
    signs[rng.choice(np.flatnonzero(distance == distance.min()))] = 1
    return signs


@dataclass(frozen=True)
class ExomeModel:
    draw_signs: Callable[[np.random.Generator, Floats], Floats]  # from the expected allele counts
    effect: float  # the default β, for standard normal errors
    responding: float = 1.0  # the share of the samples in whom the variants act

    def draw_loadings(self, rng: np.random.Generator, maf: Floats, n_samples: int) -> Floats:
        """±|log₁₀ MAF| at each causal variant, and 0 at the others."""
        loadings, rare = np.zeros(len(maf)), maf < _RARE_BELOW
        if rare.any():
            copies = np.round(2 * n_samples * maf[rare], 9)
            loadings[rare] = -np.log10(maf[rare]) * self.draw_signs(rng, copies)
        return loadings


EXOME_MODELS = {
    "one-way": ExomeModel(_one_way, 0.18),
    "rarest": ExomeModel(_rarest, 0.155),
    "both-ways": ExomeModel(_both_ways, 0.185),
    "one-variant": ExomeModel(_one_variant, 0.6),
    "some-carriers": ExomeModel(_one_way, 1.35, responding=0.2),
    SPREAD: ExomeModel(_one_way, 0.19),
    "exposed": ExomeModel(_one_way, 0.49, responding=0.3),
}
