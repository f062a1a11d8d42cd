"""The level of `--kinship --extended` among simulated relatives, and its power in sibships.

A batch is one cohort of 2,000, in which null traits are crossed with genes that descend through
the families. Traits have a normal covariate, a heritability of 0.5, and take turns at the paper's
four error laws. The same regions are also tested in as many unrelated people.
"""

import argparse
import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from page import markdown
from scipy.special import ndtr, ndtri, ndtri_exp

from iqrat_cli.simulation.models import ERRORS
from iqrat_cli.simulation.pool import HaplotypeRegion, Pool, load_pool
from iqrat_cli.simulation.population import Population, PopulationDesign
from iqrat_cli.simulation.power import clustered
from iqrat_cli.simulation.replicates import analyse_genotypes, names_of_tests
from iqrat_cli.stats.method import Method
from iqrat_cli.stats.ranks.fit import fit_rank_scores
from iqrat_cli.stats.ranks.related import fit_among_relatives
from iqrat_cli.stats.ranks.scores import MAIN_NAMES, MAIN_SCORES
from iqrat_cli.stats.relatives.correlation import Relatives
from iqrat_cli.stats.relatives.relationships import Relationships
from iqrat_cli.stats.sums.panel import Panel, TraitNull, build_panel

N, LEVELS, METHOD = 2000, (1e-3, 1e-4), Method(extended=True)
TESTS = names_of_tests(METHOD)
SIBSHIPS = PopulationDesign(1.0, "sibships")
_ONE_SITE = HaplotypeRegion(
    np.ones(1), (np.arange(50) == 0)[None].astype(np.uint8), np.full(1, 0.02)
)


@dataclass(frozen=True)
class Case:
    title: str
    design: PopulationDesign
    household: float = 0.0  # its share of the variance
    trait: str = "plain"
    dense: bool = False
    size: tuple[int, int, int] = (8, 125, 1000)  # batches, and the traits and genes of each


CASES = {
    "pairs": Case("30% in pairs, of first to third degree", PopulationDesign(0.3, "pairs")),
    "sibships": Case("Sibships of four", SIBSHIPS),
    "environment": Case("Pairs, with a shared environment", PopulationDesign(1.0, "pairs"), 0.3),
    "twins": Case("Half are identical twins", PopulationDesign(0.5, "twins"), 0.2),
    "skewed": Case("Sibships, a skewed family effect", SIBSHIPS, trait="skewed"),
    "ancestries": Case("Three ancestries, 40% in sibships", PopulationDesign(0.4, "sibships", 3)),
    "zeros": Case("Sibships, a half-zero trait", SIBSHIPS, trait="zeros", size=(8, 63, 2000)),
    "spread": Case("Sibships, a heritable spread", SIBSHIPS, trait="spread"),
    "dense": Case("A deep pedigree, a dense matrix", PopulationDesign(1.0, "pedigree"), dense=True),
}


def draw_trait(rng: np.random.Generator, people: Population, case: Case, index: int) -> np.ndarray:
    if case.trait == "skewed":
        family = -np.log(ndtr(people.draw_household(rng)))
        return family + rng.standard_t(4, N) / 2**0.5
    if case.trait == "spread":
        spread = np.exp(people.draw_polygenic(rng) / 2)
        return people.draw_polygenic(rng) + spread * rng.normal(size=N)
    errors = list(ERRORS.values())[index % 4].quantile(people.draw_tau(rng, 0.5, case.household))
    return errors * (1 + people.ancestry / 2) + people.ancestry / 2


def relationships(people: Population, dense: bool) -> Relationships:
    """As the readers give them."""
    pairs = people.pairs
    kept = pairs.relatedness >= (0.177 if dense else 0.044)
    close = (each[kept] for each in (pairs.first, pairs.second, pairs.relatedness, pairs.are_sibs))
    return Relationships(N, *close, people.dense() if dense else None)


def fit_panel(rng: np.random.Generator, people: Population, case: Case, n_traits: int) -> Panel:
    groups = people.ancestry[:, None] == np.arange(1, case.design.ancestries)
    covariates = np.column_stack([rng.normal(size=N), groups])
    related = relationships(people, case.dense)
    relatives, nulls = Relatives(related) if related else None, []
    for index in range(n_traits):
        values = 1.2 * covariates[:, 0] + draw_trait(rng, people, case, index)
        if case.trait == "zeros":
            values = np.maximum(values - np.median(values), 0)
        if relatives:
            fit = fit_among_relatives(values, covariates, MAIN_SCORES, relatives)
        else:
            fit = fit_rank_scores(values, covariates)
        columns = tuple(range(covariates.shape[1]))
        nulls.append(TraitNull(np.arange(N, dtype=np.int32), columns, values, fit))
    return build_panel(covariates, nulls, MAIN_NAMES)


def null_tests(case: Case, pool: Pool, seed: list[int], n_traits: int, n_genes: int) -> np.ndarray:
    """ln p, as columns × tests."""
    rng, regions = np.random.default_rng([0, *seed]), np.random.default_rng([1, *seed])
    people = Population.draw(rng, N, case.design)
    panel = fit_panel(rng, people, case, n_traits)
    genes = (people.draw_genotypes(rng, pool.draw_region(regions)) for _ in range(n_genes))
    return np.hstack([analyse_genotypes(genotypes, panel, METHOD) for genotypes in genes])


def inflation(log_p: list[np.ndarray]) -> float:
    own = np.concatenate([each[TESTS.index("p_s_normal")] for each in log_p])
    return float(np.nanmedian(ndtri_exp(own - np.log(2)) ** 2) / ndtri(0.25) ** 2)


def level(name: str, pool: Pool, size: tuple[int, int, int] | None) -> dict:
    case = CASES[name]
    n_batches, n_traits, n_genes = size or case.size
    seeds = [[batch, *name.encode()] for batch in range(n_batches)]
    found = [null_tests(case, pool, seed, n_traits, n_genes) for seed in seeds]
    strangers = replace(case, design=replace(case.design, related=0.0), dense=False)
    apart = [
        null_tests(strangers, pool, seed, n_traits // 4 + 1, n_genes // 3 + 1) for seed in seeds
    ]
    counts = np.array([[np.sum(own <= np.log(a), axis=1) for a in (*LEVELS, 1)] for own in found])
    rates = {
        test: [
            [each / alpha for each in clustered(counts[:, row, column], counts[:, -1, column])]
            for row, alpha in enumerate(LEVELS)
        ]
        for column, test in enumerate(TESTS)
    }
    return {
        "tests": n_batches * n_traits * n_genes,
        "rates": rates,
        "inflation": [inflation(found), inflation(apart)],
    }


def level_table(results: dict[str, dict]) -> str:
    lines = []
    for name, result in results.items():
        rates = result["rates"]
        worst = map(max, zip(*rates.values(), strict=True))
        cells = ["{:.2f} ({:.2f}–{:.2f})".format(*each) for each in (*rates["p"], *worst)]
        lines.append([CASES[name].title, "{:.2f}, {:.2f}".format(*result["inflation"]), *cells])
    titles = [f"{which}, {alpha:g}" for which in ("`p`", "Worst column") for alpha in LEVELS]
    return markdown(["Case", "λ, and in unrelated people", *titles], lines)


def power_table(replicates: int) -> str:
    """The squared mean of z for a shift by a variant of 2%, over that of an exact mixed model."""
    lines = []
    for correlation in (0.25, 0.5):
        rng, z = np.random.default_rng(int(100 * correlation)), []
        people = Population.draw(rng, N, SIBSHIPS)
        relatives, none = Relatives(people.pairs), np.empty((N, 0))
        precision = np.linalg.inv(np.where(np.eye(N), 1, 2 * correlation * people.dense()))
        one_each = np.unique(people.family, return_index=True)[1]
        for _ in range(replicates):
            x = people.draw_genotypes(rng, _ONE_SITE)[0] * 1.0
            y = 0.4 * x + ndtri(people.draw_tau(rng, 2 * correlation))
            x -= x.mean()
            ours = fit_among_relatives(y, none, MAIN_SCORES, relatives).values[:, 1]
            kept = fit_rank_scores(y[one_each], none[one_each]).values[:, 1]
            z.append(
                [
                    x @ precision @ y / np.sqrt(x @ precision @ x),
                    x @ ours / x.std() / np.linalg.norm(ours),
                    x[one_each] @ kept / x[one_each].std() / np.linalg.norm(kept),
                ]
            )
        exact, *others = np.mean(z, axis=0) ** 2
        lines.append([f"{correlation}", *(f"{each / exact:.2f}" for each in others)])
    return markdown(["Sibs' correlation", "`--kinship`", "One person of each family"], lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where finished cases are kept")
    parser.add_argument("--haplotypes", help="default: the pool that ships")
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--size", nargs=3, type=int, help="batches, traits and genes")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    pool, results = load_pool(options.haplotypes, 3500), {}
    for name in options.only:
        if not (path := options.folder / f"kinship-{name}.json").exists():
            path.write_text(json.dumps(level(name, pool, options.size)))
        results[name] = json.loads(path.read_text())
    print(level_table(results), power_table(4 if options.size else 400), sep="\n\n")


if __name__ == "__main__":
    main()
