"""The order and the jitters that break ties without regard to row order, IDs or genotypes."""

from collections.abc import Iterator

import numpy as np

from iqrat_cli.arrays import Floats, Integers

# Widths of the jitter, as shares of the trait's spread.
_NARROWEST = 1e-11
_WIDEST = 1e-6

_ROUNDING = 1e-13


def sort_by_value(trait: Floats, covariates: Floats) -> Integers:
    """Order by trait, then by each covariate. It only compares, so rounding has no say."""
    order = np.argsort(trait)
    _, counts = find_runs(trait[order])
    tied = np.repeat(counts > 1, counts)
    rows = order[tied]
    order[tied] = rows[np.lexsort((*covariates[rows].T[::-1], trait[rows]))]
    return order


def find_runs(*tables: Floats) -> tuple[Integers, Integers]:
    """The starts and lengths of the runs of rows that are equal in every table."""
    n = len(tables[0])
    differs = np.zeros(n, bool)
    differs[0] = True
    for table in tables:
        columns = table.reshape(n, -1)
        differs[1:] |= (columns[1:] != columns[:-1]).any(axis=1)
    starts = np.flatnonzero(differs)
    return starts, np.diff(starts, append=n)


def jitter_ranks(trait: Floats, basis: Floats) -> Integers:
    """Each sorted sample's place in the jitter's stream, whatever the covariates' units or order.

    Ties go by fitted value, then by leverage, then stay as they are.
    """
    if np.all(trait[1:] != trait[:-1]):
        return np.arange(len(trait))
    centred = trait - trait.mean()
    fitted = basis @ (centred @ basis) / centred.std()
    leverage = np.einsum("ik,ik->i", basis, basis)
    order = np.lexsort((grade(leverage), grade(fitted), trait))
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(trait))
    return ranks


def grade(values: Floats) -> Integers:
    """Dense ranks, under which values that differ by rounding alone are equal."""
    order = np.argsort(values)
    grades = np.zeros_like(order)
    grades[order[1:]] = np.cumsum(np.diff(values[order]) > _ROUNDING)
    return grades


def jitter_widths(trait: Floats, basis: Floats) -> Floats:
    """For a sorted trait: too narrow to reorder distinct values, yet wide against rounding.

    k equal values make about k² close calls, so the width grows as k².
    """
    starts, counts = find_runs(trait)
    levels = trait[starts]
    quarter = len(levels) // 4
    spread = levels[-1 - quarter] - levels[quarter]
    centred = trait - trait.mean()
    unexplained = np.abs(centred - basis @ (centred @ basis)).mean()
    spread = np.clip(unexplained, spread / 1000, spread)
    gaps = np.diff(levels, prepend=-np.inf, append=np.inf)
    resolution = np.minimum(gaps[:-1], gaps[1:])
    widths = np.minimum(spread * np.minimum(_NARROWEST * counts**2, _WIDEST), resolution / 100)
    return np.repeat(np.maximum(widths, spread * _NARROWEST), counts)


def draw_jitters(widths: Floats, ranks: Integers, seed: int) -> Iterator[Floats]:
    """Uniform jitters, of which the first 2ᵏ cover each sample's range evenly.

    A sample's score depends mostly on its own jitter, so the error of a mean of m falls nearly
    as 1/m, where independent draws give 1/√m.
    """
    # numpy keeps a bit generator's raw stream the same in every version.
    first = (np.random.PCG64(seed).random_raw(len(ranks)) / 2.0**64)[ranks]
    index = 0
    while True:
        shift = int(f"{index:032b}"[::-1], 2) / 2**32  # 0, ½, ¼, ¾, …
        yield widths * ((first + shift) % 1 - 0.5)
        index += 1
