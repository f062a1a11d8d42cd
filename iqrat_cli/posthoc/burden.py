"""How a trait's distribution differs between a gene's low and high burdens."""

import numpy as np

from iqrat_cli.arrays import Flags, Floats
from iqrat_cli.posthoc.adjusted import Bootstrap, adjusted_curves
from iqrat_cli.posthoc.burden_groups import choose_groups, restore_ties
from iqrat_cli.posthoc.curves import empirical_curves
from iqrat_cli.posthoc.findings import BurdenFindings
from iqrat_cli.posthoc.risk import threshold_risk

# Below this, the 2.5% and 97.5% points of the replicates are merely their extremes.
_FEWEST_REPLICATES = 39


def analyse_burden(
    trait: Floats,
    covariates: Floats,
    burden: Floats,
    carriers: Flags,
    threshold: float | None,
    replicates: int,
    seed: int,
    threads: int,
) -> BurdenFindings:
    """`covariates` is n × c, with no intercept; `carriers` have a called minor allele."""
    burden = restore_ties(burden)
    if not carriers.any():
        return _no_findings("No sample carries a minor allele, so there are no groups to compare.")
    if np.ptp(burden) == 0:
        return _no_findings("Every sample has the same burden, so there are no groups to compare.")
    groups = choose_groups(burden, carriers)
    curves, curve_notes = empirical_curves(trait, groups, replicates, seed)
    adjusted, adjusted_notes = adjusted_curves(
        trait, covariates, burden, carriers, groups, Bootstrap(replicates, seed, threads)
    )
    risk = None if threshold is None else threshold_risk(trait, groups, threshold)
    notes = [*groups.notes, *curve_notes, *adjusted_notes]
    if replicates < _FEWEST_REPLICATES:
        notes.append(f"With fewer than {_FEWEST_REPLICATES} replicates, the bands are too narrow.")
    return BurdenFindings(groups.by_carriers, curves, adjusted, risk, tuple(notes))


def _no_findings(why: str) -> BurdenFindings:
    return BurdenFindings(False, None, None, None, (why,))
