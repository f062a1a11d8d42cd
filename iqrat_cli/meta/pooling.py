"""Pools studies' effect sizes by inverse variance, and tells whether their units allow it.

Estimates are (studies, tests), with NaN where a study has none. Pass one trait's studies to
`check_units` first, and leave that trait's estimates NaN if it refuses them.
"""

import logging
import math
from collections.abc import Sequence
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc, gammaln, hyperu

from iqrat_cli.arrays import Floats

log = logging.getLogger(__name__)

# Ratios of spreads. Pounds and kilograms are 2.2 apart, ln and log10 2.3, and inches and cm 2.54.
# Below 2, populations can differ as much as units do.
_OTHER_UNITS, _DOUBTFUL_UNITS = 2.0, 1.5


class Units(NamedTuple):
    """What a study records of one trait's scale. None is unknown."""

    study: str
    spread: float | None
    is_rank_normal: bool | None


class Pooled(NamedTuple):
    beta: Floats
    se: Floats
    log_p_het: Floats  # of Cochran's Q


def pool_effects(beta: Floats, se: Floats, share_samples: bool = False) -> Pooled:
    """The fixed-effect estimate, with weights 1 / se². A lone estimate passes unchanged.

    If studies share samples, their correlation is unknown. Then `se` is the largest that any
    correlation could give, and Q has no known law.
    """
    is_known = ~np.isnan(beta + se)
    count = is_known.sum(axis=0)
    beta, se = np.where(is_known, beta, np.nan), np.where(is_known, se, np.nan)
    weights = (np.fmin.reduce(se, axis=0) / se) ** 2  # relative, so that no unit overflows
    weights /= np.nansum(weights, axis=0)
    mean = np.nansum(weights * beta, axis=0)
    terms = np.where(is_known, weights * se, 0)
    error = terms.sum(axis=0) if share_samples else np.hypot.reduce(terms, axis=0)
    log_p = np.full(len(count), np.nan)
    if not share_samples:
        q = np.nansum(((beta - mean) / se) ** 2, axis=0)
        log_p[count > 1] = _log_chi2_tail(q[count > 1], count[count > 1] - 1)
    return Pooled(np.where(count, mean, np.nan), np.where(count, error, np.nan), log_p)


def _log_chi2_tail(q: Floats, df: np.ndarray) -> Floats:
    """Where the tail underflows, Γ(a, x) = xᵃ e⁻ˣ U(1, a + 1, x) gives its logarithm."""
    a, x = df / 2, q / 2
    tail = gammaincc(a, x)
    is_far = tail < 1e-300
    log_tail = np.log(np.where(is_far, 1, tail))
    a, x = a[is_far], x[is_far]
    log_tail[is_far] = a * np.log(x) - x + np.log(hyperu(1, a + 1, x)) - gammaln(a)
    return log_tail


def check_units(trait: str, studies: Sequence[Units]) -> Units | None:
    """The units of the pooled estimate; None, with a warning, if the studies' clearly differ."""
    ranked = [each.study for each in studies if each.is_rank_normal]
    raw = [each.study for each in studies if each.is_rank_normal is False]
    if ranked and raw:
        log.warning(
            "Trait %s: beta, se and p_het are NA, since it was rank-normalised in %s but not in "
            "%s. Scan every study with the same --transform.",
            *(trait, ranked[0], raw[0]),
        )
        return None
    spreads = [
        (each.spread, each.study) for each in studies if each.spread and 0 < each.spread < math.inf
    ]
    if len(ranked) < len(studies) and not _spreads_agree(trait, spreads):
        return None
    known = {study for _, study in spreads}
    if len(studies) > 1 and (unknown := [x.study for x in studies if x.study not in known]):
        log.warning(
            "Trait %s: its units cannot be checked in %s, for lack of a sidecar with its spread. "
            "beta is pooled, and is wrong if the units differ. Keep each table's .json beside it.",
            *(trait, ", ".join(unknown)),
        )
    typical = geometric_mean(spread for spread, _ in spreads) if spreads else None
    return Units("", typical, bool(ranked) if ranked or raw else None)


def _spreads_agree(trait: str, spreads: Sequence[tuple[float, str]]) -> bool:
    if not spreads:
        return True
    (least, narrow), (most, wide) = min(spreads), max(spreads)
    ratio = most / least
    found = f"its spread is {most:.3g} in {wide} and {least:.3g} in {narrow} ({ratio:.3g} to 1)"
    if ratio > _OTHER_UNITS:
        log.warning(
            "Trait %s: beta, se and p_het are NA, since %s, which suggests different units. "
            "Scan every study in the same units, or with --transform rank-normal.",
            *(trait, found),
        )
    elif ratio > _DOUBTFUL_UNITS:
        log.warning("Trait %s: %s. beta is pooled: check that the units agree.", trait, found)
    return ratio <= _OTHER_UNITS
