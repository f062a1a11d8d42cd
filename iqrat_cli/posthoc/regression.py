"""Exact quantile regression at many τ, read off one walk of the rank-score process."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from iqrat_cli.arrays import Floats, Indices
from iqrat_cli.stats.ranks import fit as rank_scores
from iqrat_cli.stats.ranks import ties
from iqrat_cli.stats.ranks.basis import orthonormalise
from iqrat_cli.stats.ranks.process import Chunk, Process


def fit_quantiles(design: Floats, trait: Floats, taus: ArrayLike) -> Floats:
    """The coefficients (τ × q) on a design (n × q) whose first column is the intercept.

    A jitter decides only which q samples a plane passes through, so the coefficients are those
    of the trait itself. Where several planes are best, this is one of them, whatever the row
    order. A column that is collinear with earlier ones gets 0.
    """
    design, trait, levels = (np.asarray(values, np.float64) for values in (design, trait, taus))
    _check(design, trait, levels)
    order = ties.sort_by_value(trait, design[:, 1:])
    design, trait = design[order], trait[order]
    basis, kept = orthonormalise(design[:, 1:])
    columns = [0, *(index + 1 for index in kept)]
    # A power of two changes no digit, and keeps squares within range.
    scaled = np.ldexp(trait, -np.frexp(np.abs(trait).max())[1])
    if not kept:
        basics = np.maximum(np.ceil(levels * len(trait)).astype(np.int64) - 1, 0)[:, None]
    elif rank_scores.is_explained(scaled, basis):
        basics = np.tile(_spanning_samples(basis), (len(levels), 1))
    else:
        basics = _basic_samples(scaled, basis, levels)
    coefficients = np.zeros((len(levels), design.shape[1]))
    coefficients[:, columns] = _planes_through(design[basics][:, :, columns], trait[basics])
    return coefficients


def _check(design: Floats, trait: Floats, taus: Floats) -> None:
    if trait.ndim != 1 or design.ndim != 2 or not 0 < len(trait) == len(design):
        raise ValueError("the trait must have shape (n,) and the design (n, q), with n > 0")
    if not (np.isfinite(trait).all() and np.isfinite(design).all()):
        raise ValueError("the trait and the design must be finite")
    if design.shape[1] == 0 or np.any(design[:, 0] != 1):
        raise ValueError("the design's first column must be all ones")
    if taus.ndim != 1 or not np.all((taus > 0) & (taus < 1)):
        raise ValueError("the quantile levels must be a list of numbers between 0 and 1")


def _planes_through(rows: Floats, heights: Floats) -> Floats:
    """Heights count from one sample, so that a plane through tied values is exactly flat."""
    origins = heights[:, :1]
    planes = np.linalg.solve(rows, (heights - origins)[:, :, None])[:, :, 0]
    planes[:, :1] += origins
    return np.asarray(planes, np.float64)


def _spanning_samples(basis: Floats) -> Indices:
    """q samples whose rows are far from dependent."""
    from scipy.linalg import qr

    return qr(basis.T, mode="r", pivoting=True)[1][: basis.shape[1]]


def _basic_samples(trait: Floats, basis: Floats, taus: Floats) -> Indices:
    """For a sorted trait."""
    widths = ties.jitter_widths(trait, basis)
    jitter = next(ties.draw_jitters(widths, np.arange(len(trait)), seed=1))

    def find(chunks: Iterator[Chunk]) -> Indices:
        found = np.empty((len(taus), basis.shape[1]), np.int64)
        for chunk in chunks:
            if len(chunk.taus) > 1:  # levels past this chunk take its last vertex, until the next
                ahead = taus > chunk.taus[0]
                places = np.searchsorted(chunk.taus[:-1], taus[ahead]) - 1
                found[ahead] = chunk.segments.basics[places]
            if np.all(taus <= chunk.taus[-1]):
                break
        return found

    return Process(basis).follow(trait, jitter, find)
