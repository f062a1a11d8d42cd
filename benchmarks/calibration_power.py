"""The power of each option at n = 1,000: in the paper's 16 cells, and under other models.

The options are run on the same replicates, which are those of `iqrat power`.
"""

from dataclasses import dataclass, replace

import numpy as np
from calibration_nulls import OPTIONS
from paper_tables import cells

from iqrat_cli.simulation.models import Architecture, TraitModel, draw_background
from iqrat_cli.simulation.plan import PowerPlan
from iqrat_cli.simulation.pool import Pool
from iqrat_cli.simulation.replicates import analyse_genotypes, fit_panel, names_of_tests
from iqrat_cli.stats.method import Method

ALPHA, N_SAMPLES = 2.5e-6, 1000
METHODS = OPTIONS | {"default": Method(classical=True)}


@dataclass(frozen=True)
class Study:
    """Only the `exposed` share of the samples, whom the test does not know, feel the genes."""

    title: str
    architecture: Architecture
    models: tuple[TraitModel, ...]
    replicates: int = 2000
    exposed: float = 1.0


def _under_two_errors(name: str, normal: tuple = (), t2: tuple = ()) -> tuple[TraitModel, ...]:
    return TraitModel.of(name, "normal", *normal), TraitModel.of(name, "t2", *t2)


_PAPER, _RARE, _COMMON = Architecture(), Architecture(0, 0.6), Architecture(0.2, 0)
_UPPER = _under_two_errors("upper-tail")
_SCALE = _under_two_errors("location-scale", (0, 0.3), (0, 0.6))
STUDIES = {
    "power-cells": Study("", _PAPER, tuple(TraitModel.of(*cell) for cell in cells()), 5000),
    "omnibus-cells": Study("", _PAPER, tuple(TraitModel.of(*cell) for cell in cells()), 500),
    "power-rare": Study("Upper tail, 60% of the rare variants", _RARE, _UPPER),
    "power-common": Study("Upper tail, common variants alone", _COMMON, _UPPER),
    "power-mixed": Study(
        "Location, half of the effects reversed",
        Architecture(protective=0.5),
        _under_two_errors("location"),
    ),
    "power-mixed-rare": Study(
        "The same, 60% of the rare variants",
        Architecture(0, 0.6, protective=0.5),
        _under_two_errors("location", (0.6,), (1.2,)),
    ),
    "power-variance": Study("Variance alone", _PAPER, _SCALE),
    "power-variance-rare": Study("The same, 60% of the rare variants", _RARE, _SCALE),
    "power-interaction": Study(
        "A shift in the 30% who are exposed",
        _PAPER,
        _under_two_errors("location", (1.0,), (2.0,)),
        exposed=0.3,
    ),
    "power-interaction-rare": Study(
        "The same, 60% of the rare variants",
        _RARE,
        _under_two_errors("location", (1.0,), (2.0,)),
        exposed=0.3,
    ),
}


def simulate(name: str, pool: Pool, small: bool) -> dict:
    """By option and test, the power under each model."""
    study = STUDIES[name]
    replicates = 2 if small else study.replicates
    plan = PowerPlan(pool, study.architecture, study.models, (N_SAMPLES,), (ALPHA,), replicates, 1)
    methods = METHODS
    if name.startswith("omnibus"):
        methods = {"--omnibus": Method(omnibus=True, classical=True)}
        plan = replace(plan, method=methods["--omnibus"])
    hits = dict.fromkeys(methods, 0)
    for replicate in range(replicates):
        rng, region, loadings = plan.draw_gene(N_SAMPLES, replicate)
        genotypes = region.draw_genotypes(rng, N_SAMPLES)
        covariate, tau = draw_background(rng, N_SAMPLES)
        exposed = rng.random(N_SAMPLES) < study.exposed
        signed, unsigned = exposed * (np.array([loadings, np.abs(loadings)]) @ genotypes)
        traits = [model.trait(covariate, tau, signed, unsigned) for model in study.models]
        panel = fit_panel(plan, traits, covariate)
        for option, method in methods.items():
            hits[option] += analyse_genotypes(genotypes, panel, method) <= np.log(ALPHA)
    return {
        option: dict(zip(names_of_tests(method), (hits[option] / replicates).tolist(), strict=True))
        for option, method in methods.items()
    }
