"""Rejection rates by simulation: the power, and under the null the type I error."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from scipy.special import betaincinv

from iqrat_cli.arrays import Integers
from iqrat_cli.progress import with_progress
from iqrat_cli.simulation.models import NULL, TraitModel
from iqrat_cli.simulation.plan import PowerPlan, Rate
from iqrat_cli.simulation.replicates import names_of_tests, simulate_null_batch, simulate_replicate
from iqrat_cli.workers import map_in_order

Counts = Integers

# Crossing saves fits. The interval comes from the spread between batches, so there must be many.
_FEWEST_BATCHES = 100
_LONGEST_SIDE = 250
_MOST_VALUES = 5_000_000  # samples × traits in a batch


def simulated_rates(plan: PowerPlan, threads: int) -> list[Rate]:
    """Rejection rates by trait model, error distribution, sample size, test and α."""
    by_cell: dict[tuple[TraitModel, int], list[Rate]] = {}
    with_effects = [model for model in plan.models if model.name != NULL]
    for n_samples in plan.sample_sizes:
        for model, rates in _power(plan, with_effects, n_samples, threads):
            by_cell[model, n_samples] = rates
        for model in plan.models:
            if model.name == NULL:
                by_cell[model, n_samples] = _size(plan, model, n_samples, threads)
    return [rate for model in plan.models for n in plan.sample_sizes for rate in by_cell[model, n]]


def _power(
    plan: PowerPlan, models: Sequence[TraitModel], n_samples: int, threads: int
) -> Iterator[tuple[TraitModel, list[Rate]]]:
    """A replicate that gives a test no p-value counts as a miss."""
    if not models:
        return
    simulate = partial(simulate_replicate, plan, models, n_samples)
    replicates = map_in_order(simulate, range(plan.replicates), threads)
    names = names_of_tests(plan.method)
    hits = np.zeros((len(names), len(models), len(plan.alphas)), dtype=np.int64)
    for log_p in with_progress(replicates, plan.replicates, f"replicates of n = {n_samples}"):
        hits += log_p[:, :, None] <= np.log(plan.alphas)
    for index, model in enumerate(models):
        rates = [
            Rate(model.name, model.error, n_samples, name, alpha, *binomial(k, plan.replicates))
            for name, own in zip(names, hits[:, index].tolist(), strict=True)
            for alpha, k in zip(plan.alphas, own, strict=True)
        ]
        yield model, rates


def _size(plan: PowerPlan, model: TraitModel, n_samples: int, threads: int) -> list[Rate]:
    """Among the tests that have a p-value."""
    side = math.isqrt(plan.replicates // _FEWEST_BATCHES)
    side = max(min(side, _LONGEST_SIDE, _MOST_VALUES // n_samples), 1)
    n_batches = math.ceil(plan.replicates / side**2)

    def count(batch: int) -> tuple[Counts, Counts]:
        log_p = simulate_null_batch(plan, model, n_samples, batch, side)
        log_p = log_p[:, : plan.replicates - batch * side**2]
        rejected = [np.sum(log_p <= math.log(alpha), axis=1) for alpha in plan.alphas]
        return np.transpose(rejected), np.sum(~np.isnan(log_p), axis=1)

    batches = map_in_order(count, range(n_batches), threads)
    counted = list(with_progress(batches, n_batches, f"batches of n = {n_samples}"))
    hits, sizes = (np.array(each) for each in zip(*counted, strict=True))
    return [
        Rate(
            model.name, model.error, n_samples, name, alpha, *clustered(hits[:, i, j], sizes[:, i])
        )
        for i, name in enumerate(names_of_tests(plan.method))
        for j, alpha in enumerate(plan.alphas)
    ]


def binomial(hits: float, trials: float) -> tuple[float, float, float]:
    """The rate, and its 95% Clopper-Pearson interval."""
    if not trials:
        return math.nan, math.nan, math.nan
    low = betaincinv(hits, trials - hits + 1, 0.025) if hits else 0.0
    high = betaincinv(hits + 1, trials - hits, 0.975) if hits < trials else 1.0
    return hits / trials, float(low), float(high)


def clustered(hits: Counts, sizes: Counts) -> tuple[float, float, float]:
    """As `binomial`, at the effective size that the spread between independent batches shows."""
    total, trials = int(hits.sum()), int(sizes.sum())
    inflation = 1.0
    if 0 < total < trials and sizes.max() > 1 and len(sizes) > 1:
        rate = total / trials
        spread = np.sum((hits - rate * sizes) ** 2) * len(sizes) / (len(sizes) - 1)
        inflation = max(float(spread) / (trials * rate * (1 - rate)), 1.0)
    return binomial(total / inflation, trials / inflation)
