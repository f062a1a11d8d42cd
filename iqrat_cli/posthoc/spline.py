"""The design of the model Q(τ | S, C) = Cᵀα(τ) + g(τ, S), with g a B-spline in the burden S."""

from dataclasses import dataclass

import numpy as np

from iqrat_cli.arrays import Floats
from iqrat_cli.stats.ranks.basis import orthonormalise

_MOST_FUNCTIONS = 4  # beside the intercept: a cubic with one inner knot
_SAMPLES_PER_FUNCTION = 50


@dataclass(frozen=True)
class BurdenDesign:
    """Orthogonal columns of mean square 1, intercept first, and the two rows to predict at."""

    matrix: Floats
    targets: Floats
    identified: bool  # the predictions do not depend on which collinear columns were left out

    @property
    def effective_sizes(self) -> Floats:
        """How many samples would give a plain mean the precision of each prediction."""
        return len(self.matrix) / (self.targets**2).sum(axis=1)


def spline_design(covariates: Floats, burden: Floats, at: Floats, informative: int) -> BurdenDesign:
    """Predicts at the two burdens `at`, with the covariates at their means."""
    spline = spline_basis(burden, informative, np.r_[burden, at])
    columns = np.column_stack([covariates, spline[:-2]])
    targets = np.column_stack([np.tile(covariates.mean(axis=0), (2, 1)), spline[-2:]])
    return full_rank_design(columns, targets)


def spline_basis(burden: Floats, informative: int, points: Floats) -> Floats:
    """The basis at `points`, less its first function. Few values or samples give fewer functions.

    `informative` caps the samples that count, which are those away from the commonest burden.
    """
    from scipy.interpolate import BSpline

    values, counts = np.unique(burden, return_counts=True)
    affordable = min(informative, len(burden) - counts.max()) // _SAMPLES_PER_FUNCTION
    functions = max(1, min(_MOST_FUNCTIONS, len(values) - 1, affordable))
    degree = min(3, functions)
    inside = burden[(burden > values[0]) & (burden < values[-1])]
    inner = [np.median(inside)] if functions > degree else []
    knots = np.r_[[values[0]] * (degree + 1), inner, [values[-1]] * (degree + 1)]
    return BSpline(knots, np.eye(functions + 1), degree)(points)[:, 1:]


def full_rank_design(columns: Floats, targets: Floats) -> BurdenDesign:
    """Add an intercept, leave out collinear columns, and carry the target rows along."""
    basis, kept = orthonormalise(columns)
    scale = np.abs(columns).max(axis=0)
    scale[scale == 0] = 1
    means = columns.mean(axis=0)
    centred, wanted = (columns - means) / scale, (targets - means) / scale
    matrix = basis * np.sqrt(len(basis))
    matrix[:, 0] = 1
    loadings = matrix[:, 1:].T @ centred / len(matrix)
    rows = np.linalg.solve(loadings[:, kept].T, wanted[:, kept].T).T
    missed = np.abs(rows @ loadings - wanted)
    identified = bool((missed <= 1e-3 * centred.std(axis=0) + 1e-9).all())
    return BurdenDesign(matrix, np.column_stack([np.ones(len(rows)), rows]), identified)
