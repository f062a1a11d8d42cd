"""The null models of all traits, laid out so that one pass over a gene serves them all."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from iqrat_cli.arrays import Flags, Floats, Indices
from iqrat_cli.stats.calibration.bands import BandedLaws, describe_bands
from iqrat_cli.stats.calibration.score_laws import ScoreLaws, describe_scores
from iqrat_cli.stats.ranks.basis import orthonormalise
from iqrat_cli.stats.ranks.fit import RankScores
from iqrat_cli.stats.ranks.strata import has_atom
from iqrat_cli.stats.relatives.inflation import Inflation
from iqrat_cli.stats.relatives.relationships import Relationships
from iqrat_cli.stats.robust import Residuals, fit_residuals, influence, least_squares

_SPANNED = 1e-10


@dataclass(frozen=True)
class TraitNull:
    """One trait's samples, covariate columns, values and rank scores."""

    rows: NDArray[np.int32]
    columns: tuple[int, ...]
    values: Floats
    fit: RankScores
    scores: list[int] | None = None  # which of the fit's, if not all
    related: Relationships | None = None  # among the cohort's samples


@dataclass(frozen=True)
class TraitResiduals:
    """What effect sizes need of one trait. Arrays cover its own samples."""

    values: Floats
    robust: Residuals
    inflation: Inflation | None


@dataclass(frozen=True)
class Design:
    """Traits with the same samples and covariates, which share a gene's V and its eigenvalues.

    The design's orthonormal basis is the panel's shared columns times `rotation`, followed by
    the panel's `own_columns`.
    """

    traits: tuple[int, ...]
    rotation: Floats
    own_columns: slice
    score_columns: Indices  # scores × traits
    residual_columns: Indices  # one for each trait, or none
    bands: Indices | None  # of traits with an atom: the cohort's samples × traits
    influence_columns: Indices  # for effect sizes: one for each trait, or none
    residuals: tuple[TraitResiduals, ...]


@dataclass(frozen=True)
class SampleSet:
    """Designs with the same samples, which share a gene's frequencies and XᵀX."""

    included: Flags
    n: int
    designs: tuple[Design, ...]


@dataclass(frozen=True)
class Panel:
    """Every vector that genotypes are multiplied by, one row for each sample of the cohort.

    The first `n_shared` columns span the whole cohort's covariates. The others belong to one
    design, and are 0 outside its samples.
    """

    columns: Floats
    n_shared: int
    sample_sets: tuple[SampleSet, ...]
    score_names: tuple[str, ...]

    @cached_property
    def banded_laws(self) -> dict[tuple[int, ...], BandedLaws]:
        return {
            design.traits: describe_bands(
                self.columns[np.flatnonzero(samples.included)[:, None, None], design.score_columns],
                design.bands[samples.included],
            )
            for samples in self.sample_sets
            for design in samples.designs
            if design.bands is not None
        }

    @cached_property
    def score_norms(self) -> dict[tuple[int, ...], Floats]:
        """By each design's traits: scores × traits."""
        norms = np.sqrt(np.einsum("ij,ij->j", self.columns, self.columns))
        designs = (design for samples in self.sample_sets for design in samples.designs)
        return {design.traits: norms[design.score_columns] for design in designs}

    @cached_property
    def score_laws(self) -> dict[tuple[int, ...], ScoreLaws]:
        """For calibration, by each design's traits, in the order of its score columns."""
        return {
            design.traits: describe_scores(
                self.columns[samples.included, column] for column in design.score_columns.flat
            )
            for samples in self.sample_sets
            for design in samples.designs
            if design.bands is None
        }


def build_panel(
    covariates: Floats,
    nulls: Sequence[TraitNull],
    score_names: Sequence[str],
    residuals: bool = False,
    effects: bool = False,
) -> Panel:
    """`residuals` adds what the mean-based tests need, and `effects` what effect sizes do."""
    shared, kept = orthonormalise(covariates)
    n_samples = len(shared)
    parts: list[tuple[NDArray[np.int32], Floats]] = []
    width = shared.shape[1]
    sample_sets = []
    for rows, by_columns in _group_traits(nulls):
        designs = []
        for (columns, is_banded), traits in by_columns.items():
            if len(rows) == n_samples and list(columns) == kept:
                basis, rotation, own = shared, np.eye(shared.shape[1]), shared[:, :0]
            else:
                basis, _ = orthonormalise(covariates[np.ix_(rows, np.array(columns, dtype=int))])
                rotation, own = _express(basis, shared[rows])
            parts.append((rows, own))
            own_columns = slice(width, width + own.shape[1])
            vectors = [_trait_vectors(nulls[trait], basis, residuals) for trait in traits]
            robust = tuple(_robust(nulls[trait], basis) for trait in traits if effects)
            for index, each in enumerate(robust):
                vectors[index] = np.column_stack([vectors[index], _influences(each.robust, basis)])
            parts.extend((rows, each) for each in vectors)
            width = own_columns.stop + sum(each.shape[1] for each in vectors)
            places = np.arange(own_columns.stop, width).reshape(len(traits), -1).T
            scores, rest, last = np.split(places, np.cumsum([len(score_names), bool(residuals)]))
            bands = None
            if is_banded:
                bands = np.zeros((n_samples, len(traits)), dtype=np.intp)
                bands[rows] = np.array([nulls[trait].fit.bands for trait in traits]).T
            further = rest.ravel(), bands, last.ravel(), robust
            designs.append(Design(tuple(traits), rotation, own_columns, scores, *further))
        included = np.zeros(n_samples, dtype=bool)
        included[rows] = True
        sample_sets.append(SampleSet(included, len(rows), tuple(designs)))
    joined = _join(shared, parts, width)
    return Panel(joined, shared.shape[1], tuple(sample_sets), tuple(score_names))


_ByDesign = dict[tuple[tuple[int, ...], bool], list[int]]


def _group_traits(nulls: Sequence[TraitNull]) -> list[tuple[NDArray[np.int32], _ByDesign]]:
    """By samples, and then by covariates and by whether they have bands."""
    groups: dict[bytes, tuple[NDArray[np.int32], _ByDesign]] = {}
    for index, null in enumerate(nulls):
        _, by_design = groups.setdefault(null.rows.tobytes(), (null.rows, {}))
        by_design.setdefault((null.columns, null.fit.bands is not None), []).append(index)
    return list(groups.values())


def _express(basis: Floats, shared: Floats) -> tuple[Floats, Floats]:
    """Split a basis into combinations of the shared columns, and columns that are none."""
    rotation = np.linalg.pinv(shared.T @ shared, rcond=1e-8, hermitian=True) @ (shared.T @ basis)
    spanned = np.linalg.norm(shared @ rotation - basis, axis=0) < _SPANNED
    return rotation[:, spanned], basis[:, ~spanned]


def _trait_vectors(null: TraitNull, basis: Floats, residuals: bool) -> Floats:
    values, variances = null.fit.values, null.fit.variances
    if null.scores is not None:
        values, variances = values.take(null.scores, axis=1), variances[null.scores]
    scores = values / np.sqrt(np.where(variances > 0, variances, np.nan))
    # Rank scores are orthogonal to the design already; this removes their rounding error.
    scores -= basis @ (basis.T @ scores)
    if not residuals:
        return scores
    centred = null.values - null.values.mean() if null.fit.residuals is None else null.fit.residuals
    residual = centred - basis @ (basis.T @ centred)
    residual *= np.sqrt(basis.shape[0] - basis.shape[1]) / np.linalg.norm(residual)
    return np.column_stack([scores, residual])


def _robust(null: TraitNull, basis: Floats) -> TraitResiduals:
    inflation = None
    if null.related and null.fit.likeness:
        inflation = Inflation(
            null.related.among(null.rows.astype(np.intp)), null.fit.likeness, basis
        )
    return TraitResiduals(
        null.values, fit_residuals(null.values, basis, has_atom(null.values)), inflation
    )


def _influences(residuals: Residuals, basis: Floats) -> Floats:
    """Regressing these on a burden gives the first Newton step towards its effect."""
    return least_squares(influence(residuals.values, residuals.bend), basis) / residuals.slope


def _join(shared: Floats, parts: list[tuple[NDArray[np.int32], Floats]], width: int) -> Floats:
    joined = np.zeros((len(shared), width))
    joined[:, : shared.shape[1]] = shared
    while parts:  # from the end, freeing each part once it is copied
        rows, part = parts.pop()
        joined[rows, width - part.shape[1] : width] = part
        width -= part.shape[1]
    return joined
