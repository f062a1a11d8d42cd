"""The null model: a cohort, and each of its traits' rank scores."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from iqrat_cli.cohort.model import Cohort, Trait
from iqrat_cli.errors import IqratError
from iqrat_cli.progress import with_progress
from iqrat_cli.stats.method import Method
from iqrat_cli.stats.ranks.fit import RankScores, fit_rank_scores
from iqrat_cli.stats.ranks.related import fit_among_relatives
from iqrat_cli.stats.ranks.scores import (
    MAIN_SCORES,
    NORMAL_SCALE,
    Score,
    named_scores,
    tested_names,
)
from iqrat_cli.stats.relatives.correlation import Relatives
from iqrat_cli.stats.relatives.relationships import Relationships
from iqrat_cli.stats.sums.panel import Panel, TraitNull, build_panel
from iqrat_cli.workers import map_in_order

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, repr=False)
class NullModel:
    """Fitted once, and used for every gene. `samples` and `traits` are its public attributes."""

    cohort: Cohort
    score_names: tuple[str, ...]
    fits: tuple[RankScores, ...]  # one for each trait
    provenance: Mapping[str, Any] = field(default_factory=dict)  # the options and inputs of `fit`
    chrom: str | None = None  # the only one that it may test, if predictions are covariates

    @property
    def samples(self) -> tuple[str, ...]:
        return self.cohort.samples

    @property
    def traits(self) -> tuple[str, ...]:
        return tuple(trait.name for trait in self.cohort.traits)

    @property
    def likeness(self) -> dict[str, dict[str, float]]:
        """The parameters of each trait that was fitted among relatives."""
        pairs = zip(self.traits, self.fits, strict=True)
        return {name: dict(fit.likeness) for name, fit in pairs if fit.likeness is not None}

    def __repr__(self) -> str:
        return f"<NullModel of {', '.join(self.traits)} in {len(self.samples):,} samples>"

    def of_traits(self, names: Sequence[str]) -> "NullModel":
        places = [self.traits.index(name) for name in names]
        cohort = replace(self.cohort, traits=tuple(self.cohort.traits[each] for each in places))
        return replace(self, cohort=cohort, fits=tuple(self.fits[each] for each in places))

    @property
    def held_names(self) -> tuple[str, ...]:
        """The columns of the fits: `score_names`, and the omnibus's fifth if it has that."""
        return (*self.score_names, NORMAL_SCALE.name)[: len(self.fits[0].variances)]

    def panel(self, method: Method, threads: int = 1) -> Panel:
        names, held = tested_names(self.score_names, method.omnibus), self.held_names
        if not set(names) <= set(held):
            log.info("This null lacks the score for spread. Refit it, to save each scan that work.")
            scores = named_scores(self.score_names)
            return fit_cohort(self.cohort, scores, threads, self.chrom).panel(method)
        columns = [held.index(name) for name in names]
        related = self.cohort.relationships
        nulls = (
            TraitNull(trait.rows, trait.columns, trait.values, fit, columns, related)
            for trait, fit in zip(self.cohort.traits, self.fits, strict=True)
        )
        return build_panel(
            self.cohort.covariates, list(nulls), names, method.classical, method.has_effects
        )


def with_fifth_score(scores: Sequence[Score]) -> list[Score]:
    return list(dict.fromkeys([*scores, NORMAL_SCALE]))


def fit_cohort(
    cohort: Cohort,
    scores: Sequence[Score] = MAIN_SCORES,
    threads: int = 1,
    chrom: str | None = None,
) -> NullModel:
    held = with_fifth_score(scores)

    def fit(trait: Trait) -> RankScores:
        columns = np.array(trait.columns, dtype=np.intp)
        covariates = cohort.covariates[np.ix_(trait.rows, columns)]
        if relatives := cohort.relationships and _relatives(
            cohort.relationships, trait.rows.tobytes()
        ):
            return fit_among_relatives(trait.values, covariates, held, relatives)
        return fit_rank_scores(trait.values, covariates, held)

    where = f" for chromosome {chrom}" if chrom else ""
    log.info("Fitting the null model of %d trait(s)%s.", len(cohort.traits), where)
    fitted = map_in_order(fit, cohort.traits, threads)
    fits = tuple(with_progress(fitted, len(cohort.traits), "null models"))
    null = NullModel(cohort, tuple(score.name for score in scores), fits, chrom=chrom)
    check_fits(null)
    for trait, own in zip(cohort.traits, fits, strict=True):
        if own.bands is not None:
            log.info("%s has many ties, so it is ranked within strata, and calibrated.", trait.name)
        if chrom and own.likeness is not None:
            log.info(
                "%s among relatives%s: %s.", trait.name, where, describe_likeness(own.likeness)
            )
    return null


def describe_likeness(likeness: Mapping[str, float]) -> str:
    return ", ".join(f"{name.replace('_', ' ')} {value:.3f}" for name, value in likeness.items())


@lru_cache(maxsize=1)
def _relatives(related: Relationships, rows: bytes) -> Relatives | None:
    """Traits and chromosomes with the same samples share a dense matrix's eigenvectors."""
    own = related.among(np.frombuffer(rows, np.int32).astype(np.intp))
    return Relatives(own) if own else None


def check_fits(null: NullModel) -> None:
    """Refuse a trait with nothing to test, and warn of one whose scores are not settled."""
    for trait, fit in zip(null.cohort.traits, null.fits, strict=True):
        if not fit.variances[: len(MAIN_SCORES)].all():
            raise IqratError(
                f"trait {trait.name}: the covariates leave nothing of its ranks to test.",
                "Choose fewer covariates with --covariates, or other traits with --trait.",
            )
        if not fit.stable:
            log.warning(
                "trait %s is too discrete for stable p-values: %d ways of breaking its ties still "
                "disagree, so small p-values are imprecise.",
                *(trait.name, fit.n_jitters),
            )
