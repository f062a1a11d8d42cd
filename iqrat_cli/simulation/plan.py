"""What a study of size or power simulates, and what it reports."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from iqrat_cli.arrays import Floats
from iqrat_cli.results.columns import NUMBER, TEXT, Column
from iqrat_cli.simulation.models import Architecture, TraitModel
from iqrat_cli.simulation.pool import HaplotypeRegion, Pool
from iqrat_cli.stats.method import Method


class Rate(NamedTuple):
    model: str
    error: str
    n: int
    test: str
    alpha: float
    rate: float
    ci_low: float
    ci_high: float


RATE_COLUMNS = tuple(
    Column(name, NUMBER if kind is float else TEXT) for name, kind in Rate.__annotations__.items()
)


@dataclass(frozen=True)
class PowerPlan:
    pool: Pool
    architecture: Architecture
    models: tuple[TraitModel, ...]
    sample_sizes: tuple[int, ...]
    alphas: tuple[float, ...]
    replicates: int
    seed: int
    rank_normal: bool = True
    method: Method = Method(classical=True)  # noqa: RUF009 (it is frozen)

    def stream(self, *key: int) -> np.random.Generator:
        """Random numbers that depend on the seed and the key alone, not on threads or order."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))

    def draw_gene(
        self, n_samples: int, replicate: int
    ) -> tuple[np.random.Generator, HaplotypeRegion, Floats]:
        """A replicate's random numbers, region and loadings, which all its models share."""
        rng = self.stream(0, n_samples, replicate)
        region = self.pool.draw_region(rng)
        return rng, region, self.architecture.draw_loadings(rng, region, n_samples)
