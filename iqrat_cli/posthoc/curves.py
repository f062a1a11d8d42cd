"""Two groups' empirical quantiles, with percentile bootstrap bands."""

import numpy as np

from iqrat_cli.arrays import Flags, Floats
from iqrat_cli.posthoc.burden_groups import BurdenGroups
from iqrat_cli.posthoc.findings import Band, Contrast
from iqrat_cli.progress import with_progress

TAUS = np.arange(1, 100) / 100
# With fewer samples beyond a quantile, its band runs into the sample's end and covers too rarely.
FEWEST_BEYOND = 5


def estimable(size: float) -> Flags:
    """Which of `TAUS` this many samples can support."""
    return size * np.minimum(TAUS, 1 - TAUS) >= FEWEST_BEYOND - 1e-6


def empirical_curves(
    trait: Floats, groups: BurdenGroups, replicates: int, seed: int
) -> tuple[Contrast | None, list[str]]:
    """Each group is resampled on its own. Quantiles are R's and numpy's default, type 7."""
    notes = [
        note
        for label, size in zip(groups.labels, groups.sizes, strict=True)
        for note in shortfall(f"The curve for “{label}” ({_samples(size)})", size)
    ]
    if not estimable(max(groups.sizes)).any():
        return None, notes
    ordered = [np.sort(trait[group]) for group in (groups.lower, groups.higher)]
    rng = np.random.default_rng(seed)
    draws = np.empty((replicates, 2, len(TAUS)))
    for replicate in with_progress(range(replicates), replicates, "resamples"):
        for side, values in enumerate(ordered):
            picks = rng.integers(len(values), size=len(values), dtype=np.int32)
            draws[replicate, side] = _sorted_quantiles(values[np.sort(picks)])
    estimates = np.array([_sorted_quantiles(values) for values in ordered])
    bands = percentile_bands(estimates, draws, groups.sizes)
    return Contrast(TAUS, groups.labels, groups.sizes, *bands), notes


def percentile_bands(
    estimates: Floats, draws: Floats, sizes: tuple[float, float]
) -> tuple[Band, Band, Band]:
    """Two curves (2 × τ) and their difference, from replicates × 2 × τ bootstrap draws."""
    lower, higher = (_band(estimates[side], draws[:, side], sizes[side]) for side in (0, 1))
    return lower, higher, _band(estimates[1] - estimates[0], draws[:, 1] - draws[:, 0], min(sizes))


def shortfall(curve: str, size: float) -> list[str]:
    """A note on what is left out of a curve that rests on `size` samples, if anything is."""
    levels = TAUS[estimable(size)]
    if len(levels) == len(TAUS):
        return []
    if len(levels) == 0:
        return [f"{curve} rests on too few samples to be drawn."]
    span = f"from τ = {levels[0]:g} to {levels[-1]:g}" if len(levels) > 1 else "at the median"
    return [f"{curve} is drawn only {span}: too few samples lie further out."]


def _band(estimate: Floats, draws: Floats, size: float) -> Band:
    # The (B + 1)p-th draw: the default rule would narrow the band when replicates are few.
    low, high = np.quantile(draws, [0.025, 0.975], axis=0, method="weibull")
    parts = estimate, np.minimum(low, estimate), np.maximum(high, estimate)
    return Band(*(np.where(estimable(size), part, np.nan) for part in parts))


def _sorted_quantiles(ordered: Floats) -> Floats:
    places = TAUS * (len(ordered) - 1)
    before = places.astype(np.intp)
    after = np.minimum(before + 1, len(ordered) - 1)
    return ordered[before] + (places - before) * (ordered[after] - ordered[before])


def _samples(count: int) -> str:
    return "1 sample" if count == 1 else f"{count:,} samples"
