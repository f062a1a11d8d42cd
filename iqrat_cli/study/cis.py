"""`--cis`: each trait's own window, and its own null model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from iqrat_cli.cohort import Cohort, Trait
from iqrat_cli.cohort.sheet import Sheet
from iqrat_cli.cohort.transposed import TransposedTable
from iqrat_cli.errors import InputError
from iqrat_cli.genes.bed import named_region
from iqrat_cli.genes.sets import Region
from iqrat_cli.null.model import NullModel, check_fits, with_fifth_score
from iqrat_cli.stats.ranks.fit import fit_rank_scores
from iqrat_cli.stats.ranks.related import fit_among_relatives
from iqrat_cli.stats.ranks.scores import Score
from iqrat_cli.stats.relatives.correlation import Relatives
from iqrat_cli.stats.relatives.relationships import Relationships
from iqrat_cli.text.names import match_names


def trait_regions(sheet: Sheet, traits: Sequence[str]) -> list[Region]:
    """Where each trait lies, or each of those that `--trait` names."""
    table = sheet.table
    if not (isinstance(table, TransposedTable) and table.places):
        raise InputError(
            table.path,
            "--cis needs each trait's place, and this table gives none.",
            "Give a BED with the header #chr, start, end, phenotype_id, and then the samples.",
        )
    named = [sheet.find(name, "--trait") for name in match_names(traits, table.names)]
    return [
        named_region(table.path, table.lines[index], table.names[index], table.places[index - 1])
        for index in named or sheet.data_columns
    ]


@dataclass(frozen=True, eq=False)
class CisNulls:
    """Each trait is fitted when its window is reached, and not kept."""

    cohort: Cohort
    scores: Sequence[Score]
    provenance: Mapping[str, Any] = field(default_factory=dict)

    @property
    def score_names(self) -> tuple[str, ...]:
        return tuple(score.name for score in self.scores)

    @cached_property
    def _by_name(self) -> dict[str, Trait]:
        return {trait.name: trait for trait in self.cohort.traits}

    def of_trait(self, name: str, chrom: str) -> NullModel:
        cohort, trait, held = self.cohort, self._by_name[name], with_fifth_score(self.scores)
        covariates = cohort.covariates[np.ix_(trait.rows, np.array(trait.columns, dtype=np.intp))]
        if relatives := cohort.relationships and _among(cohort.relationships, trait.rows.tobytes()):
            fit = fit_among_relatives(trait.values, covariates, held, relatives)
        else:
            fit = fit_rank_scores(trait.values, covariates, held)
        null = NullModel(replace(cohort, traits=(trait,)), self.score_names, (fit,), chrom=chrom)
        check_fits(null)
        return null


@lru_cache(maxsize=2)
def _among(related: Relationships, rows: bytes) -> Relatives | None:
    """Most traits have every sample, and share a dense matrix's eigenvectors."""
    own = related.among(np.frombuffer(rows, np.int32).astype(np.intp))
    return Relatives(own) if own else None
