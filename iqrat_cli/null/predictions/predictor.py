"""Gives each trait its predictions, and keeps it to the samples that have one."""

import logging
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from iqrat_cli.arrays import Floats
from iqrat_cli.cohort.covariates import UnusableTraitError
from iqrat_cli.cohort.sheet import a_few
from iqrat_cli.cohort.traits import check_quantitative
from iqrat_cli.errors import InputError, display_name
from iqrat_cli.kept_warnings import kept_as
from iqrat_cli.null.predictions.loco_file import Prediction, read_loco
from iqrat_cli.null.predictions.pred_list import PredList
from iqrat_cli.null.predictions.sample_names import ABSENT, SampleNames
from iqrat_cli.text import shown

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Predictor:
    """A trait's values and rows refer to `names.samples`."""

    listed: PredList
    names: SampleNames

    def predict(
        self, trait: str, values: Floats, rows: NDArray[np.int32]
    ) -> tuple[NDArray[np.int32], Prediction]:
        """Those of `rows` that have a prediction, and where to find it."""
        if trait not in self.listed.traits:
            raise UnusableTraitError(
                trait,
                f"has no predictions: {display_name(self.listed.path)} lists only "
                f"{a_few(self.listed.traits, 8)}",
                "Spell it alike in both files, or run regenie --step 1 on it.",
            )
        header, file = read_loco(self.listed.locate(trait), self.listed.chromosomes)
        columns = self.names.columns(file.path, header)[rows]
        absent = columns == ABSENT
        kept = ~absent & file.predicted[columns]
        if not kept.all():
            lacking = (
                f"{np.sum(~kept):,} of the {len(rows):,} samples of trait {shown(trait)} have no "
                f"prediction ({absent.sum():,} absent, {np.sum(~kept & ~absent):,} NA)"
            )
            named = f"{lacking}, such as {a_few(self.names.samples[r] for r in rows[~kept][:3])}"
            cure = "To keep them, run regenie --step 1 with them."
            if not kept.any():
                raise InputError(file.path, f"{named}.", cure)
            nameless = kept_as(f"{file.path}: {lacking}. They are left out. {cure}")
            log.warning("%s: %s. They are left out. %s", file.path, named, cure, extra=nameless)
            check_quantitative(trait, values[rows[kept]])
        return rows[kept], Prediction(file, columns[kept])
