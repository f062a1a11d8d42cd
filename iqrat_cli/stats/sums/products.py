"""XᵀX and Xᵀ(panel) of a gene, at the cost of its carriers.

X is the observed calls plus, at each missing call, the variant's mean. The two parts are summed
apart and over the whole cohort, once. A trait that lacks some samples subtracts their share, and
then adds the parts with its own means.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from iqrat_cli.arrays import Flags, Floats, Indices, Integers
from iqrat_cli.jit import in_place_kernel, kernel
from iqrat_cli.stats.sums.packed import Packed, by_sample
from iqrat_cli.stats.sums.panel import Panel, SampleSet

# Dense variants go to BLAS in strips of samples, of about this many values.
_STRIP_VALUES = 1 << 21
_SHORTEST_STRIP = 1024


@dataclass(frozen=True)
class _Sums:
    """Products over some samples. Along the first axis of two: observed calls, missing calls."""

    with_columns: Floats  # 2 × variants × panel columns
    with_dense: Floats  # 2 × variants × dense variants, of the sparse entries only
    dense_gram: Floats


class GeneProducts:
    """The products of some of a gene's variants, for any of the panel's sets of samples."""

    def __init__(self, packed: Packed, chosen: Indices, panel: Panel) -> None:
        self._panel = panel
        self._n_variants = len(chosen)
        self._entries = by_sample(packed, chosen)
        self._dense_places = np.flatnonzero(np.isin(chosen, list(packed.dense)))
        self._dense = [packed.dense[index] for index in chosen[self._dense_places].tolist()]
        self._whole = self._sum_over(None, panel.columns.shape[1])

    def among(self, samples: SampleSet, means: Floats) -> tuple[Floats, Floats]:
        """XᵀX and Xᵀ(panel columns), with missing calls filled by `means`."""
        sums = self._whole
        if samples.n < len(samples.included):
            n_shared = self._panel.n_shared  # the other columns are 0 outside their samples
            absent = self._sum_over(np.flatnonzero(~samples.included), n_shared)
            with_columns = sums.with_columns.copy()
            with_columns[:, :, :n_shared] -= absent.with_columns
            dense_left = sums.with_dense - absent.with_dense
            sums = _Sums(with_columns, dense_left, sums.dense_gram - absent.dense_gram)
        gram = _sparse_gram(*self._entries, samples.included, means)
        _add_dense(gram, self._dense_places, sums.with_dense, sums.dense_gram, means)
        return gram, sums.with_columns[0] + means[:, None] * sums.with_columns[1]

    def _sum_over(self, rows: Indices | None, width: int) -> _Sums:
        """Sums over these rows, or all, with the first `width` columns of the panel."""
        columns, n_dense = self._panel.columns, len(self._dense)
        sums = _Sums(
            np.zeros((2, self._n_variants, width)),
            np.zeros((2, self._n_variants, n_dense)),
            np.zeros((n_dense, n_dense)),
        )
        listed = np.arange(len(columns)) if rows is None else rows
        step = max(_SHORTEST_STRIP, _STRIP_VALUES // max(n_dense, 1))
        for first in range(0, len(listed), step):
            strip_rows = listed[first : first + step]
            taken = slice(first, first + step) if rows is None else strip_rows
            strip = np.empty((n_dense, len(strip_rows)))
            for line, values in zip(strip, self._dense, strict=True):
                _copy_observed(values[taken], line)
            _add_entries(
                *self._entries, strip_rows, columns, strip, sums.with_columns, sums.with_dense
            )
            if n_dense:
                # Unlike `@`, np.dot lets go of the GIL even when its result is small.
                sums.with_columns[0, self._dense_places] += np.dot(strip, columns[taken, :width])
                sums.dense_gram[:] += np.dot(strip, strip.T)
        return sums


@in_place_kernel
def _copy_observed(values: NDArray[np.float32], line: Floats) -> None:
    for index in range(len(line)):
        line[index] = 0.0 if math.isnan(values[index]) else values[index]


@kernel
def _add_entries(
    starts: Integers,
    variants: NDArray[np.int32],
    values: NDArray[np.float32],
    rows: Indices,
    columns: Floats,
    strip: Floats,
    with_columns: Floats,
    with_dense: Floats,
) -> None:
    """Add each entry of these rows, times its sample's panel row and dense genotypes."""
    dense = np.empty(len(strip))
    for place, row in enumerate(rows):
        if starts[row] == starts[row + 1]:
            continue
        for index in range(len(dense)):
            dense[index] = strip[index, place]
        for entry in range(starts[row], starts[row + 1]):
            variant = variants[entry]
            part = 1 if math.isnan(values[entry]) else 0
            value = 1.0 if part else np.float64(values[entry])
            for index in range(with_columns.shape[2]):
                with_columns[part, variant, index] += value * columns[row, index]
            for index in range(len(dense)):
                with_dense[part, variant, index] += value * dense[index]


@kernel
def _sparse_gram(
    starts: Integers,
    variants: NDArray[np.int32],
    values: NDArray[np.float32],
    included: Flags,
    means: Floats,
) -> Floats:
    """Σ over samples of the outer product of their few entries."""
    gram = np.zeros((len(means), len(means)))
    filled = np.empty(len(means))
    for row in range(len(included)):
        first, count = starts[row], starts[row + 1] - starts[row]
        if count == 0 or not included[row]:
            continue
        for one in range(count):
            variant, value = variants[first + one], values[first + one]
            filled[one] = means[variant] if math.isnan(value) else value
            for other in range(one + 1):
                gram[variant, variants[first + other]] += filled[one] * filled[other]
    for variant in range(len(means)):
        for other in range(variant):
            gram[other, variant] = gram[variant, other]
    return gram


@in_place_kernel
def _add_dense(
    gram: Floats, places: Indices, with_dense: Floats, dense_gram: Floats, means: Floats
) -> None:
    """In place, since a large gene has no room for copies."""
    for variant in range(len(means)):
        for index, place in enumerate(places):
            mixed = with_dense[0, variant, index] + means[variant] * with_dense[1, variant, index]
            gram[variant, place] += mixed
            gram[place, variant] += mixed
    for one, place in enumerate(places):
        for other in range(len(places)):
            gram[place, places[other]] += dense_gram[one, other]
