"""Changes to a cohort that is already loaded."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from iqrat_cli.cohort.covariates import MAX_COVARIATE_COLUMNS, choose_columns
from iqrat_cli.cohort.model import Cohort
from iqrat_cli.errors import IqratError
from iqrat_cli.stats.ranks.scores import rank_normalise


def with_rank_normal_traits(cohort: Cohort) -> Cohort:
    traits = tuple(replace(trait, values=rank_normalise(trait.values)) for trait in cohort.traits)
    return replace(cohort, traits=traits)


def with_variant_covariates(cohort: Cohort, dosages: Mapping[str, NDArray[np.float32]]) -> Cohort:
    """Missing calls get the mean of each trait's own samples, exactly as when they are tested.

    A variant with missing calls can therefore add one column for each set of samples.
    """
    names, columns = list(cohort.covariate_names), list(cohort.covariates.T)
    if len(names) + len(dosages) > MAX_COVARIATE_COLUMNS:
        raise IqratError(
            f"{len(dosages):,} variants and {len(names)} covariate columns are more than the limit "
            f"of {MAX_COVARIATE_COLUMNS}.",
            "Condition on fewer variants.",
        )
    added: dict[tuple[str, float], int] = {}
    traits = []
    for trait in cohort.traits:
        own = list(trait.columns)
        for name, values in dosages.items():
            missing = np.isnan(values)
            called = values[trait.rows][~missing[trait.rows]]
            mean = float(called.mean(dtype=np.float64)) if missing.any() and len(called) else 0.0
            if (name, mean) not in added:
                added[name, mean] = len(names)
                names.append(name)
                columns.append(np.where(missing, mean, values.astype(np.float64)))
            own.append(added[name, mean])
        matrix = np.column_stack([columns[index][trait.rows] for index in own])
        kept = choose_columns(trait.name, trait.values, matrix, [names[index] for index in own])
        traits.append(replace(trait, columns=tuple(own[index] for index in kept)))
    matrix = np.column_stack(columns)
    return replace(cohort, covariate_names=tuple(names), covariates=matrix, traits=tuple(traits))
