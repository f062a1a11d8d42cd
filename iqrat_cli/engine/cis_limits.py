"""The test's limits under `--cis`, where a warning for every trait would flood the log."""

import logging
from dataclasses import replace

from iqrat_cli.cohort import Cohort
from iqrat_cli.null.limits import warn_of_limits
from iqrat_cli.null.model import NullModel

log = logging.getLogger(__name__)

_SAMPLES_PER_COLUMN = 20  # as in null.limits


def warn_of_many_covariates(cohort: Cohort) -> None:
    crowded = [t for t in cohort.traits if len(t.columns) * _SAMPLES_PER_COLUMN > len(t.rows)]
    if crowded:
        log.warning(
            "%d trait(s), such as %s: %d covariate columns are many for %d samples, which makes "
            "p-values too small. Scan with --calibrate, or choose fewer with --covariates.",
            *(len(crowded), crowded[0].name, len(crowded[0].columns), len(crowded[0].rows)),
        )


def warn_of_ties(null: NullModel) -> None:
    """The limits that do not come from the covariates."""
    traits = tuple(replace(trait, columns=()) for trait in null.cohort.traits)
    warn_of_limits(replace(null, cohort=replace(null.cohort, traits=traits)))
