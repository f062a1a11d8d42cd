"""The intercept and covariates of one trait's samples, as an orthonormal basis."""

import numpy as np

from iqrat_cli.arrays import Floats

# A column is collinear when the earlier ones leave less than this share of its spread. Tables
# print about six digits, so a column that was derived from others is off by about that much.
COLLINEAR = 1e-6
_CONSTANT = 1e-12


def orthonormalise(covariates: Floats) -> tuple[Floats, list[int]]:
    """An n × q orthonormal basis, intercept first, and the columns that add to it.

    Columns are taken from left to right, so of two collinear ones the later is left out.
    """
    n_samples, n_columns = covariates.shape
    basis = np.empty((n_columns + 1, n_samples))
    basis[0] = 1 / np.sqrt(n_samples)
    kept: list[int] = []
    for index in range(n_columns):
        largest = np.abs(covariates[:, index]).max()
        column = covariates[:, index] / (largest or 1.0)
        column -= column.mean()
        spread = np.linalg.norm(column)
        if spread <= _CONSTANT * np.sqrt(n_samples):
            continue
        so_far = basis[: len(kept) + 1]
        for _ in range(2):  # the second pass removes the first one's rounding error
            column -= (so_far @ column) @ so_far
        left = np.linalg.norm(column)
        if left > COLLINEAR * spread:
            kept.append(index)
            basis[len(kept)] = column / left
    return np.ascontiguousarray(basis[: len(kept) + 1].T), kept
