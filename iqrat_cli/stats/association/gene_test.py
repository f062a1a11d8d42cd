"""The iQRAT test of one gene, for all the traits that share a design."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from iqrat_cli.arrays import Floats, Indices
from iqrat_cli.genome import Variant
from iqrat_cli.stats.association import joint, omnibus
from iqrat_cli.stats.association.groups import (
    GeneStatistics,
    Group,
    GroupTest,
    Mask,
    analyse_group,
    stratify,
)
from iqrat_cli.stats.method import GROUP_NAMES, JOINT
from iqrat_cli.stats.pvalues.cauchy import cauchy_combine
from iqrat_cli.stats.pvalues.tails import log_two_sided
from iqrat_cli.stats.ranks.scores import MAIN_NAMES, NORMAL

# Variants in perfect LD tie but for rounding, which must not choose between them.
_TIE = 1e-9


@dataclass(frozen=True)
class GeneTest:
    """Arrays hold one value for each trait of the design. A mask with no variants has none."""

    groups: Sequence[Group] = ()
    mac: float = 0.0
    n_rare_carriers: int = 0
    log_p: Mapping[str, Floats] = field(default_factory=dict)  # by the result column's name
    z: Mapping[str, Floats] = field(default_factory=dict)  # by group
    best_score: Sequence[str] = ()
    lead_variant: Sequence[Variant] = ()


def analyse_masks(gene: GeneStatistics, masks: Sequence[Mask]) -> list[GeneTest]:
    """One test for each mask; after several, one more that combines them."""
    done: dict[bytes, GroupTest] = {}  # masks at different cut-offs often share a group

    def analyse_once(group: Group) -> GroupTest:
        key = group.members.tobytes() + group.weights.tobytes()
        if key not in done:
            done[key] = analyse_group(gene, group)
        return done[key]

    tests = []
    for mask in masks:
        parts = [analyse_once(group) for group in stratify(gene.summary, mask, gene.method)]
        tests.append(_combine_groups(gene, parts, mask) if parts else GeneTest())
    return [*tests, _combine_masks(gene, tests)] if len(tests) > 1 else tests


def _combine_groups(gene: GeneStatistics, parts: Sequence[GroupTest], mask: Mask) -> GeneTest:
    method, groups = gene.method, [part.group for part in parts]
    dispersion, burden = np.full((2, len(GROUP_NAMES), *gene.scores.shape[1:]), np.nan)
    for part in parts:
        index = GROUP_NAMES.index(part.group.name)
        dispersion[index], burden[index] = part.log_p_dispersion, part.burden_z
    log_p = _combine(gene, "p_s", dispersion) | _combine(gene, "p_b", log_two_sided(burden))
    if method.is_extended:
        _add_joint(gene, log_p, "p_s", joint.log_p_joint_dispersion(gene, parts))
        _add_joint(gene, log_p, "p_b", joint.log_p_joint_burden(gene, parts))
    kinds = ["p_s", "p_b"]
    if method.omnibus:
        members = np.sort(np.concatenate([group.members for group in groups]))
        own = gene, members, mask.weights[gene.summary.places]
        _add_kind(gene, log_p, "p_v", omnibus.log_p_single_variants(*own))
        _add_kind(gene, log_p, "p_u", omnibus.log_p_ultra_rare(*own))
        kinds += ["p_v", "p_u"]
    log_p["p"] = cauchy_combine([log_p[kind] for kind in kinds])
    if method.classical:
        log_p["p_skat_c"] = joint.log_p_skat_c(gene, parts)
        log_p["p_burden_c"] = joint.log_p_burden_c(gene, parts)
    z = dict(zip(GROUP_NAMES, burden[:, MAIN_NAMES.index(NORMAL.name)], strict=True))
    return _describe(gene, groups, log_p, z)


def _combine(gene: GeneStatistics, prefix: str, log_p: Floats) -> dict[str, Floats]:
    """Over scores within each group and then over groups; post hoc, over groups alone."""
    by_group = cauchy_combine(log_p[:, : len(gene.combined_names)].swapaxes(0, 1))
    by_score = cauchy_combine(log_p)
    parts = zip((*GROUP_NAMES, *gene.summary.score_names), (*by_group, *by_score), strict=True)
    return {prefix: cauchy_combine(by_group)} | {f"{prefix}_{name}": each for name, each in parts}


def _add_joint(gene: GeneStatistics, log_p: dict[str, Floats], prefix: str, both: Floats) -> None:
    """The joint group counts as much as the other two together."""
    names = [prefix, *(f"{prefix}_{name}" for name in gene.summary.score_names)]
    overall = log_p[f"{prefix}_{JOINT}"] = cauchy_combine(both[: len(gene.combined_names)])
    combined = cauchy_combine([[overall, *both], [log_p[name] for name in names]])
    log_p.update(zip(names, combined, strict=True))


def _add_kind(
    gene: GeneStatistics, log_p: dict[str, Floats], prefix: str, by_score: Floats
) -> None:
    """Each score's own p-value has no column, but counts towards `best_score`."""
    names = gene.combined_names
    log_p[prefix] = cauchy_combine(by_score[: len(names)])
    log_p.update((f"{prefix}_{name}", each) for name, each in zip(names, by_score, strict=False))


def _combine_masks(gene: GeneStatistics, tests: Sequence[GeneTest]) -> GeneTest:
    """Each p-value over the masks that have it. The counts are those of the masks' union."""
    tested = [test for test in tests if test.groups]
    if not tested:
        return GeneTest()
    names = list(tested[0].log_p)
    combined = cauchy_combine([[test.log_p[name] for name in names] for test in tested])
    union = []
    for name in GROUP_NAMES:
        if own := [group for test in tested for group in test.groups if group.name == name]:
            members, first = np.unique(np.concatenate([g.members for g in own]), return_index=True)
            weights = np.concatenate([g.weights for g in own])[first]
            union.append(replace(own[0], members=members, weights=weights))
    return _describe(gene, union, dict(zip(names, combined, strict=True)), z={})


def _describe(
    gene: GeneStatistics,
    groups: Sequence[Group],
    log_p: Mapping[str, Floats],
    z: Mapping[str, Floats],
) -> GeneTest:
    best = _best_scores(gene, log_p)
    summary, rare = gene.summary, [group.members for group in groups if group.name == "rare"]
    leads = _lead_variants(gene, groups, best).tolist()
    return GeneTest(
        groups=groups,
        mac=sum(float(summary.mac[group.members].sum()) for group in groups),
        n_rare_carriers=summary.carriers.count(rare[0]) if rare else 0,
        log_p=log_p,
        z=z,
        best_score=[gene.combined_names[index] for index in best],
        lead_variant=[summary.variants[place] for place in leads],
    )


def _best_scores(gene: GeneStatistics, log_p: Mapping[str, Floats]) -> Indices:
    kinds = "sbvu" if gene.method.omnibus else "sb"
    by_kind = [[log_p[f"p_{kind}_{name}"] for name in gene.combined_names] for kind in kinds]
    return _first_largest(np.fmax(-np.fmin.reduce(by_kind), -1.0))


def _lead_variants(gene: GeneStatistics, groups: Sequence[Group], best: Indices) -> Indices:
    """The largest z under the best score; in the omnibus test, the smallest p over all scores."""
    sizes = np.full((len(gene.summary.places), len(best)), -1.0)
    for group in groups:
        if gene.variant_log_p is not None:
            sizes[group.members] = -gene.variant_log_p[group.members]
            continue
        z = gene.z_scores(group.members)[:, best, np.arange(len(best))]
        used = np.array([group.uses(name) for name in MAIN_NAMES])[best]
        sizes[group.members] = np.where(used, np.abs(z), -1.0)
    return gene.summary.places[_first_largest(sizes)]


def _first_largest(values: Floats) -> Indices:
    return np.argmax(values >= values.max(axis=0) * (1 - _TIE), axis=0)
