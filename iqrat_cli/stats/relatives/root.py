"""Σ^(−1/2) of a sparse correlation matrix, family by family.

The root is the symmetric one, so sample order has no say. Kinship tables leave out distant pairs,
so Σ need not be positive definite, and twins can make it singular. Its eigenvalues are therefore
kept from 0. Genotypes hardly vary in those directions, so the test does not notice.
"""

from dataclasses import dataclass

import numpy as np
import scipy  # which loads its parts on first use

from iqrat_cli.arrays import Floats, Indices
from iqrat_cli.stats.relatives.relationships import Relationships

_LARGEST_FACTORED = 300
_MOST_STEPS, _STEPS_BETWEEN_CHECKS, _CONVERGED = 600, 20, 1e-7


@dataclass(frozen=True)
class _Batch:
    """The families of one size, with the places of their pairs."""

    members: Indices  # families × size
    pairs: Indices
    family: Indices
    row: Indices
    column: Indices


class Families:
    def __init__(self, related: Relationships) -> None:
        labels = related.families()
        sizes = np.bincount(labels)[labels]
        order = np.lexsort((labels, sizes))
        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        self._batches = []
        for size in np.unique(sizes[sizes > 1]).tolist():
            start, stop = np.searchsorted(sizes[order], [size, size + 1])
            pairs = np.flatnonzero(sizes[related.first] == size)
            family, row = np.divmod(place[related.first[pairs]] - start, size)
            column = (place[related.second[pairs]] - start) % size
            members = order[start:stop].reshape(-1, size)
            self._batches.append(_Batch(members, pairs, family, row, column))

    def whiten(self, correlations: Floats, values: Floats) -> Floats:
        """Σ^(−1/2) times each column of `values`. Σ has each pair's correlation, and 1 for self."""
        result = values.copy()
        for batch in self._batches:
            (count, size), own = batch.members.shape, correlations[batch.pairs]
            closest = np.zeros(count)
            np.maximum.at(closest, batch.family, own)
            floors = (1 - closest) / 2
            if size <= _LARGEST_FACTORED:
                matrices = np.tile(np.eye(size), (count, 1, 1))
                matrices[batch.family, batch.column, batch.row] = own  # eigh reads this triangle
                eigenvalues, vectors = np.linalg.eigh(matrices)
                gains = _inverse_root(eigenvalues, floors[:, None])[:, :, None]
                result[batch.members] = vectors @ (gains * (vectors.mT @ values[batch.members]))
                continue
            for family, members in enumerate(batch.members):
                its = batch.family == family
                upper = scipy.sparse.coo_array(
                    (own[its], (batch.row[its], batch.column[its])), (size, size)
                )
                off_diagonal = scipy.sparse.csr_array(upper + upper.T)
                for column, vector in enumerate(values[members].T):
                    result[members, column] = _lanczos(off_diagonal, floors[family], vector)
        return result


def _inverse_root(eigenvalues: Floats, floor: Floats | float) -> Floats:
    """λ^(−1/2), with |λ| held above the floor by a curve smooth enough for Lanczos."""
    return (eigenvalues**8 + floor**8) ** (-1 / 16)


def _lanczos(off_diagonal: "scipy.sparse.csr_array", floor: float, vector: Floats) -> Floats:
    size = float(np.linalg.norm(vector))
    if not size:
        return vector
    most = min(_MOST_STEPS, len(vector))
    basis, diagonal, beside = np.empty((most + 1, len(vector))), np.empty(most), np.empty(most)
    basis[0], earlier = vector / size, np.zeros(most)
    for steps in range(1, most + 1):
        moved = basis[steps - 1] + off_diagonal @ basis[steps - 1]
        diagonal[steps - 1] = moved @ basis[steps - 1]
        for _ in range(2):
            moved -= (basis[:steps] @ moved) @ basis[:steps]
        beside[steps - 1] = np.linalg.norm(moved)
        is_last = beside[steps - 1] < 1e-10 or steps == most
        if is_last or steps % _STEPS_BETWEEN_CHECKS == 0:
            eigenvalues, vectors = scipy.linalg.eigh_tridiagonal(
                diagonal[:steps], beside[: steps - 1]
            )
            weights = vectors @ (_inverse_root(eigenvalues, floor) * vectors[0])
            if is_last or np.linalg.norm(weights - earlier[:steps]) < _CONVERGED:
                break
            earlier[:steps] = weights
        basis[steps] = moved / beside[steps - 1]
    return size * weights @ basis[:steps]
