"""The power of `--extended` for traits with an atom: within strata, and by regression rank scores.

Variants do not depend on the covariate, so both are valid. They share every replicate of the
paper's models, at n = 1,000 and α = 2.5e-6.
"""

import argparse
from unittest import mock

import numpy as np
from page import markdown

from iqrat_cli.simulation.models import Architecture, TraitModel, draw_background
from iqrat_cli.simulation.pool import Pool, load_pool
from iqrat_cli.simulation.replicates import analyse_genotypes
from iqrat_cli.stats.method import Method
from iqrat_cli.stats.ranks import fit
from iqrat_cli.stats.ranks.scores import MAIN_NAMES
from iqrat_cli.stats.sums.panel import TraitNull, build_panel

N = 1000
MODELS = [("location", "normal"), ("location", "t2"), ("upper-tail", "normal")]
TRAITS = {
    "Half zeros": lambda y: np.maximum(y - np.median(y), 0),
    "A tenth zeros": lambda y: np.maximum(y - np.quantile(y, 0.1), 0),
    "Five levels": lambda y: np.floor(y.argsort().argsort() * 5 / N),
}


def is_found(pool: Pool, replicate: int) -> np.ndarray:
    rng = np.random.default_rng([14, replicate])
    region = pool.draw_region(rng)
    loadings, genotypes = (
        Architecture().draw_loadings(rng, region, N),
        region.draw_genotypes(rng, N),
    )
    covariate, tau = draw_background(rng, N)
    loads, rows = np.array([loadings, abs(loadings)]) @ genotypes, np.arange(N, dtype=np.int32)
    latent = [TraitModel.of(*model).trait(covariate, tau, *loads) for model in MODELS]
    traits = [cut(y) for cut in TRAITS.values() for y in latent]
    nulls = [TraitNull(rows, (0,), y, fit.fit_rank_scores(y, covariate[:, None])) for y in traits]
    panel = build_panel(covariate[:, None], nulls, MAIN_NAMES)
    return analyse_genotypes(genotypes, panel, Method(extended=True))[0] < np.log(2.5e-6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--haplotypes", help="default: the pool that ships")
    parser.add_argument("--replicates", type=int, default=250)
    options = parser.parse_args()
    pool, replicates = load_pool(options.haplotypes, 3500), range(options.replicates)
    new = np.array([is_found(pool, each) for each in replicates], dtype=float)
    with mock.patch.object(fit, "has_atom", return_value=False):
        old = np.array([is_found(pool, each) for each in replicates], dtype=float)
    error = 1.96 * (new - old).std(axis=0) / len(replicates) ** 0.5
    cells = [
        f"{a:.2f}, {b:.2f} ({a - b:+.3f} ± {e:.3f})"
        for a, b, e in zip(new.mean(axis=0), old.mean(axis=0), error, strict=True)
    ]
    lines = [[name, *cells[3 * row : 3 * row + 3]] for row, name in enumerate(TRAITS)]
    print(markdown(["Trait", *(", ".join(model) for model in MODELS)], lines))


if __name__ == "__main__":
    main()
