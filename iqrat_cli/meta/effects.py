"""The effect columns of a meta-analysis of tables: which estimates may be pooled, row by row."""

import logging
from collections.abc import Sequence

import numpy as np

from iqrat_cli.arrays import Floats
from iqrat_cli.meta.pooling import Units, check_units, pool_effects
from iqrat_cli.meta.studies import Key, StudyTable

log = logging.getLogger(__name__)

_COMBINED = "combined"


def units_by_trait(studies: Sequence[StudyTable]) -> dict[str, Units]:
    """Of the traits whose estimates can be pooled."""
    recorded: dict[str, list[Units]] = {}
    for study in studies:
        if "beta" not in study.results:
            log.warning(
                "%s has no column beta, so beta, se and p_het leave that study out. "
                "Scan it with --effects.",
                study.name,
            )
            continue
        traits = np.array(study.results.text("trait"), dtype=object)
        estimated = dict.fromkeys(traits[study.tested & ~np.isnan(study.results.numbers("beta"))])
        for trait in dict.fromkeys(traits[study.tested]):
            if trait in estimated:
                recorded.setdefault(trait, []).append(study.units(trait))
            else:
                log.warning(
                    "Trait %s: %s has no beta for it, so beta, se and p_het leave that study out.",
                    *(trait, study.name),
                )
    return {trait: units for trait, own in recorded.items() if (units := check_units(trait, own))}


def effect_columns(
    keys: Sequence[Key], log_p: Floats, beta: Floats, se: Floats, share_samples: bool
) -> dict[str, np.ndarray]:
    """`beta` and `se` are (studies, rows), and `log_p` is the combined one of each row.

    In a `combined` row each study shows its own best mask, and those cannot be pooled. The row
    takes the values of the mask with the smallest combined p.
    """
    pooled = pool_effects(beta, se, share_samples)
    values: dict[str, np.ndarray] = dict(zip(("beta", "se", "p_het"), pooled, strict=True))
    best: dict[Key, int] = {}
    for row in np.argsort(log_p, kind="stable").tolist():
        if keys[row].mask != _COMBINED and not np.isnan(log_p[row]):
            best.setdefault(keys[row]._replace(mask=_COMBINED), row)
    combined = [row for row, key in enumerate(keys) if key.mask == _COMBINED]
    best_mask = np.full(len(keys), None, dtype=object)
    for row in combined:
        source = None if np.isnan(log_p[row]) else best.get(keys[row])
        best_mask[row] = None if source is None else keys[source].mask
        for column in values.values():
            column[row] = np.nan if source is None else column[source]
    return values | {"best_mask": best_mask} if combined else values
