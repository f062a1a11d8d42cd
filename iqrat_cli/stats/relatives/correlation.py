"""Fits how alike a trait makes relatives, and takes that likeness out.

Two samples of relatedness r correlate at h r; plus c if they are of the first degree, s if they are
sibs, and t if they are twins or duplicates. With a table of pairs these maximise the likelihood of
the pairs, each taken by itself, which needs no factoring and no positive definite matrix. With a
dense matrix there is h alone, by restricted maximum likelihood.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy  # which loads its parts on first use

from iqrat_cli.arrays import Flags, Floats
from iqrat_cli.stats.relatives.relationships import Relationships
from iqrat_cli.stats.relatives.root import Families

_TERMS = ("heritability", "first_degree", "sibs", "twins")
_BOUNDS = ((0, 1), (0, 1), (0, 1), (-1, 1))
_FIRST_DEGREE, _TWINS = 0.354, 0.708  # KING's cut-offs, as relatedness
_HIGHEST = 0.98
# A weak pull towards 0 on all but h, which decides where the pairs cannot tell the terms apart.
_PULL = np.array([0.0, 10.0, 10.0, 10.0])


class Likeness(NamedTuple):
    parameters: dict[str, float]
    whiten: Callable[[Floats], Floats]  # Σ^(−1/2) times each column


class Relatives:
    """The relationships among one trait's samples, prepared for any values of theirs."""

    def __init__(self, related: Relationships) -> None:
        self._related = related
        self._families = Families(related)
        terms = _terms_of(related)
        # Pairs of one kind enter the likelihood through their sums alone.
        codes = 8 * np.rint(1000 * related.relatedness) + terms[:, 1:] @ [4, 2, 1]
        _, first, self._kind = np.unique(codes, return_index=True, return_inverse=True)
        self._terms, self._kinds = terms, terms[first]
        self._spectrum = None
        if related.dense is not None:
            eigenvalues, vectors = scipy.linalg.eigh(
                related.dense, driver="evd", check_finite=False
            )
            self._spectrum = np.maximum(eigenvalues, 0), vectors

    def have_any(self) -> Flags:
        """Whether each sample has a relative."""
        found = np.full(self._related.n_samples, self._spectrum is not None)
        found[self._related.first] = found[self._related.second] = True
        return found

    def fit(self, values: Floats, basis: Floats) -> Likeness:
        """`values` are orthogonal to the covariates' `basis`."""
        if self._spectrum is None:
            return self.fit_pairs(values)
        eigenvalues, vectors = self._spectrum
        design = vectors.T @ basis
        h = _restricted_maximum(eigenvalues, vectors.T @ values, design)
        gains = (h * eigenvalues + 1 - h)[:, None] ** -0.5
        kept, _ = np.linalg.qr(gains * design)

        def whiten(columns: Floats) -> Floats:
            whitened = gains * (vectors.T @ columns)
            return vectors @ (whitened - kept @ (kept.T @ whitened))

        return Likeness({"heritability": h}, whiten)

    def fit_pairs(self, values: Floats, signed: bool = False) -> Likeness:
        """With `signed`, relatives may also be less alike than strangers."""
        scaled = values / (np.sqrt(np.mean(values**2)) or 1.0)
        one, other = scaled[self._related.first], scaled[self._related.second]
        sums = [np.bincount(self._kind, each) for each in (None, one**2 + other**2, one * other)]
        found = np.zeros(len(_TERMS))
        if len(self._related):
            arguments = (self._kinds, *sums)
            settings = {"ftol": 1e-13, "gtol": 1e-9}
            found = scipy.optimize.minimize(
                _deviance,
                found,
                arguments,
                jac=True,
                bounds=[(-1, 1)] * 4 if signed else _BOUNDS,
                options=settings,
            ).x
        found = found.round(6)  # so that the optimiser's last digits have no say
        correlations = np.clip(self._terms @ found, -_HIGHEST * signed, _HIGHEST)
        used = np.count_nonzero(self._terms, axis=0)
        named = {
            name: float(value) for name, value, has in zip(_TERMS, found, used, strict=True) if has
        }
        return Likeness(
            named, partial(self._families.whiten, correlations) if found.any() else np.copy
        )


def fitted_correlations(related: Relationships, likeness: Mapping[str, float]) -> Floats:
    """Of each pair, from the parameters that `Relatives.fit` found."""
    parameters = [likeness.get(name, 0.0) for name in _TERMS]
    return np.clip(_terms_of(related) @ parameters, 0, _HIGHEST)


def _terms_of(related: Relationships) -> Floats:
    first_degree = related.relatedness > _FIRST_DEGREE
    sibs = related.are_sibs if (first_degree & ~related.are_sibs).any() else 0 * first_degree
    return np.column_stack([related.relatedness, first_degree, sibs, related.relatedness > _TWINS])


def _deviance(
    parameters: Floats, terms: Floats, counts: Floats, squares: Floats, products: Floats
) -> tuple[float, Floats]:
    """Minus the log-likelihood of standard bivariate normal pairs, per pair, and its gradient."""
    linear = terms @ parameters
    rho = np.clip(linear, -_HIGHEST, _HIGHEST)
    left = 1 - rho**2
    quadratic = squares - 2 * rho * products
    value = np.sum(counts * np.log(left) + quadratic / left) / 2
    slopes = (-counts * rho - products) / left + rho * quadratic / left**2
    # Past the highest correlation the deviance rises steeply, which keeps it smooth and bounded.
    excess = linear - rho
    value += np.sum(slopes * excess + 1e4 * counts * excess**2) + _PULL @ parameters**2 / 2
    gradient = (slopes + 2e4 * counts * excess) @ terms + _PULL * parameters
    return value / counts.sum(), gradient / counts.sum()


def _restricted_maximum(eigenvalues: Floats, values: Floats, design: Floats) -> float:
    """h, where `values` and `design` are in the eigenvectors' coordinates."""

    def deviance(h: float) -> float:
        weights = 1 / (h * eigenvalues + 1 - h)
        information = design.T @ (design * weights[:, None])
        along = design.T @ (values * weights)
        left = values**2 @ weights - along @ np.linalg.solve(information, along)
        freedom = len(values) - design.shape[1]
        return freedom * np.log(left) - np.log(weights).sum() + np.linalg.slogdet(information)[1]

    return round(
        float(
            scipy.optimize.minimize_scalar(
                deviance, bounds=(0, _HIGHEST), options={"xatol": 1e-7}
            ).x
        ),
        5,
    )
