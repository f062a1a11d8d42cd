"""Simulated studies, tested by the same code as a scan."""

from collections.abc import Sequence

import numpy as np

from iqrat_cli.arrays import Bytes, Floats
from iqrat_cli.block import GenotypeBlock, calls_from_dosages
from iqrat_cli.genome import Variant
from iqrat_cli.results.columns import is_p_value, statistic_columns
from iqrat_cli.simulation.models import TraitModel, draw_background, draw_tau
from iqrat_cli.simulation.plan import PowerPlan
from iqrat_cli.stats.association.gene_test import MAIN_NAMES, analyse_masks
from iqrat_cli.stats.association.groups import Mask
from iqrat_cli.stats.method import Method
from iqrat_cli.stats.ranks.fit import fit_rank_scores
from iqrat_cli.stats.ranks.scores import rank_normalise
from iqrat_cli.stats.sums.panel import Panel, TraitNull, build_panel
from iqrat_cli.stats.sums.summarise import GeneMoments, gene_moments


def names_of_tests(method: Method) -> list[str]:
    return [each.name for each in statistic_columns(MAIN_NAMES, method) if is_p_value(each.name)]


def simulate_replicate(
    plan: PowerPlan, models: Sequence[TraitModel], n_samples: int, replicate: int
) -> Floats:
    """ln p, as tests × models. The models share the genotypes, the covariate and τ."""
    rng, region, loadings = plan.draw_gene(n_samples, replicate)
    genotypes = region.draw_genotypes(rng, n_samples)
    covariate, tau = draw_background(rng, n_samples)
    signed, unsigned = np.array([loadings, np.abs(loadings)]) @ genotypes
    traits = [model.trait(covariate, tau, signed, unsigned) for model in models]
    return analyse_genotypes(genotypes, fit_panel(plan, traits, covariate), plan.method)


def simulate_null_batch(
    plan: PowerPlan, model: TraitModel, n_samples: int, batch: int, side: int
) -> Floats:
    """ln p, as tests × side²: `side` null traits on one covariate, crossed with as many genes."""
    rng = plan.stream(1, n_samples, batch)
    covariate, _ = draw_background(rng, n_samples)
    nothing = np.zeros(n_samples)
    traits = [
        model.trait(covariate, draw_tau(rng, n_samples), nothing, nothing) for _ in range(side)
    ]
    panel = fit_panel(plan, traits, covariate)
    genes = (plan.pool.draw_region(rng).draw_genotypes(rng, n_samples) for _ in range(side))
    return np.hstack([analyse_genotypes(genotypes, panel, plan.method) for genotypes in genes])


def fit_panel(plan: PowerPlan, traits: Sequence[Floats], covariate: Floats) -> Panel:
    rows, covariates = np.arange(len(covariate), dtype=np.int32), covariate[:, None]
    nulls = [
        TraitNull(rows, (0,), values, fit_rank_scores(values, covariates))
        for values in (map(rank_normalise, traits) if plan.rank_normal else traits)
    ]
    return build_panel(covariates, nulls, MAIN_NAMES, plan.method.classical)


def analyse_genotypes(genotypes: Bytes, panel: Panel, method: Method) -> Floats:
    """ln p, as tests × traits, from sites × samples."""
    return analyse_moments(moments_of(genotypes, panel, method), method)


def moments_of(genotypes: Bytes, panel: Panel, method: Method) -> GeneMoments:
    sites = np.flatnonzero(genotypes.any(axis=1)).tolist()
    calls = [
        calls_from_dosages(Variant("1", site, "A", "G"), genotypes[site].astype(np.float32))
        for site in sites
    ]
    (moments,) = gene_moments(GenotypeBlock(genotypes.shape[1], calls), panel, method)
    return moments


def analyse_moments(moments: GeneMoments, method: Method) -> Floats:
    (test,) = analyse_masks(moments, [Mask(np.ones(len(moments.fates)))], MAIN_NAMES, method)
    untested = np.full(len(moments.design.traits), np.nan)
    return np.array([test.log_p.get(name, untested) for name in names_of_tests(method)])
