"""Pools the studies' own estimates of beta, where a mask is the one that they ran."""

import logging
import math
from collections.abc import Mapping, Sequence

import numpy as np

from iqrat_cli.arrays import Floats
from iqrat_cli.genes.masks import COMBINED
from iqrat_cli.meta.effects import effect_columns
from iqrat_cli.meta.pooling import Units, check_units
from iqrat_cli.meta.scores.matching import Share
from iqrat_cli.meta.scores.options import QUALITY
from iqrat_cli.meta.scores.settings import Settings, is_weighted, recorded
from iqrat_cli.meta.studies import Key
from iqrat_cli.report.scan_run import is_rank_normal
from iqrat_cli.results.columns import Column, column_named
from iqrat_cli.results.score_file import ScoreFile
from iqrat_cli.stats.method import Method
from iqrat_cli.study.masks_of_genes import PlannedMask, plan_masks

log = logging.getLogger(__name__)

_NONE = (math.nan, math.nan)
_CHOOSE_ANEW = {"anno_file", "extract", "exclude", "weights", "weights_col", "frequencies"}


class EffectPool:
    """`columns` is empty if no study estimated effects. `units` has the traits that are pooled."""

    def __init__(
        self,
        studies: Sequence[ScoreFile],
        settings: Settings,
        masks: Sequence[PlannedMask],
        traits: Sequence[str],
    ) -> None:
        self.columns: list[Column] = []
        self.units: dict[str, Units] = {}
        self._masks: list[set[str]] = [set() for _ in studies]
        if not any(map(_has_effects, studies)):
            return
        names = ["beta", "se", "p_het", *["best_mask"] * (len(masks) > 1)]
        self.columns = list(map(column_named, names))
        for study, own in zip(studies, self._masks, strict=True):
            if not _has_effects(study):
                log.warning(
                    "%s has no beta, so beta, se and p_het leave that study out. "
                    "Scan it with --effects.",
                    study.path,
                )
                continue
            own.update(_masks_run(study, settings, masks))
            if new := [mask.name for mask in masks if mask.name not in own]:
                log.warning(
                    "%s did not run the mask(s) %s with these variants, so beta, se and p_het "
                    "leave it out there. The p-values include it.",
                    *(study.path, ", ".join(new)),
                )
        for trait in traits:
            known = [
                Units(study.path, study.sidecar.traits[trait].spread, is_rank_normal(study.sidecar))
                for study, own in zip(studies, self._masks, strict=True)
                if own and trait in study.sidecar.traits
            ]
            if known and (units := check_units(trait, known)):
                self.units[trait] = units

    def pool(
        self, shares: Sequence[Share], keys: Sequence[Key], log_p: Floats
    ) -> Mapping[str, np.ndarray]:
        """The values of `columns` in one gene's rows."""
        estimates = np.full((len(shares), len(keys), 2), np.nan)
        for row, key in enumerate(keys):
            if key.trait in self.units and key.mask != COMBINED and not np.isnan(log_p[row]):
                for own, share in zip(estimates, shares, strict=True):
                    if key.mask in self._masks[share.number]:
                        own[row] = share.gene.effects.get((key.mask, key.trait), _NONE)
        return effect_columns(keys, log_p, estimates[..., 0], estimates[..., 1], False)


def _has_effects(study: ScoreFile) -> bool:
    return bool(recorded(study, "effects") or recorded(study, "omnibus"))


def _masks_run(study: ScoreFile, settings: Settings, masks: Sequence[PlannedMask]) -> list[str]:
    """Those that the study defined as the meta-analysis does. A cut-off is part of the name."""
    options = settings.options
    compared = {"only", "min_mac", *(settings.given & {*QUALITY, "pass_only"})}
    compared.update(["maf_cutoff"] * bool(options.only))
    if (
        settings.given & _CHOOSE_ANEW
        or any(getattr(options, name) != recorded(study, name) for name in compared)
        or (is_weighted(study) and not settings.stored_weights)
    ):
        return []
    cut_offs = Method(max_maf=recorded(study, "max_maf"), max_mac=recorded(study, "max_mac"))
    ran = {
        mask.name: study.masks[mask.bit].categories if study.masks else None
        for mask in plan_masks(study.masks, cut_offs)
    }
    same_frequencies = bool(recorded(study, "frequencies")) == settings.stored_frequencies
    return [
        mask.name
        for mask in masks
        if mask.name in ran
        and ran[mask.name] == (settings.masks[mask.bit].categories if settings.masks else None)
        and (mask.max_maf is None or same_frequencies)
    ]
