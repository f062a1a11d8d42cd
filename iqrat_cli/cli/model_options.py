"""The options that describe a simulated study."""

import itertools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from iqrat_cli.cli.options import Number, Section, file_option, number_option, seed

if TYPE_CHECKING:
    from iqrat_cli.simulation.cohort_files import Background
    from iqrat_cli.simulation.models import Architecture, TraitModel
    from iqrat_cli.simulation.population import PopulationDesign

PAPER_MODELS = ("null", "location", "location-scale", "upper-tail", "lower-tail")
_EXOME_MODELS = (
    "one-way",
    "rarest",
    "both-ways",
    "one-variant",
    "some-carriers",
    "spread",
    "exposed",
)
MODEL = click.Choice([*PAPER_MODELS, *_EXOME_MODELS])
ERROR = click.Choice(["normal", "chi2", "cauchy", "t2", "log-normal", "chi2-4", "t3"])
SAMPLES = click.IntRange(20, 5_000_000)
_LARGEST_PEDIGREE = 5000  # nearly all its pairs are related


def _effect(name: str, help: str) -> Any:
    return number_option(name, Number(-1000, 1000), None, help, "X")


def _share(name: str, default: float, help: str) -> Any:
    return number_option(name, Number(0, 1), default, help, "X")


effects = Section(
    "Model",
    _effect(
        "--effect",
        "A causal variant's effect is this times |log10 MAF|. Default: by model and error.",
    ),
    _effect(
        "--scale-effect",
        "The same for the errors' scale, in location-scale. Default: a third of --effect.",
    ),
    _share("--causal-common", 0.2, "The share of a gene's common variants that are causal."),
    _share("--causal-rare", 0.3, "The share of its rare ones."),
    _share("--protective", 0.0, "The share of causal variants whose effect is reversed."),
    click.option(
        "--round",
        "rounding",
        type=Number(1e-9, 1),
        metavar="STEP",
        help="Round the trait to multiples of this.",
    ),
    file_option("--haplotypes", help="A phased VCF to draw genes from. Default: a simulated pool."),
    number_option("--gene-length", click.IntRange(1, 10**7), 3500, metavar="BP"),
    seed,
)

population = Section(
    "Population",
    _share("--related", 0.0, "The share of the samples that are in families."),
    click.option(
        "--families",
        type=click.Choice(["pairs", "sibships", "twins", "pedigree"]),
        help="Their kind. Default: pairs, of the first to the third degree.",
    ),
    _share("--heritability", 0.0, "The polygenic share of the errors' variance."),
    _share("--shared-environment", 0.0, "The share that full sibs and twins have in common."),
    number_option("--ancestries", click.IntRange(1, 20), 1, "Each has its own allele frequencies."),
    _effect("--ancestry-shift", "The last ancestry's trait less the first's. Default: 1."),
    number_option(
        "--ancestry-spread", Number(0.01, 100), None, "Their spreads' ratio. Default: 1.", "X"
    ),
    number_option(
        "--floor", Number(0, 0.95), 0.0, "The share of the samples at a detection limit.", "X"
    ),
)


def design_and_background(given: Mapping[str, Any]) -> tuple["PopulationDesign", "Background"]:
    from iqrat_cli.simulation.cohort_files import Background
    from iqrat_cli.simulation.population import PopulationDesign

    for name in "families", "heritability", "shared_environment":
        if given[name] and not given["related"]:
            raise click.UsageError(f"--{name.replace('_', '-')} needs --related.")
    for name in "shift", "spread":
        if given[f"ancestry_{name}"] is not None and given["ancestries"] == 1:
            raise click.UsageError(f"--ancestry-{name} needs --ancestries of 2 or more.")
    if given["heritability"] + given["shared_environment"] > 1:
        raise click.UsageError("--heritability and --shared-environment add up to more than 1.")
    if given["families"] == "pedigree" and given["related"] * given["samples"] > _LARGEST_PEDIGREE:
        raise click.UsageError(
            f"a pedigree holds at most {_LARGEST_PEDIGREE:,} samples. Lower --related or --samples."
        )
    design = PopulationDesign(given["related"], given["families"] or "pairs", given["ancestries"])
    return design, Background(
        given["heritability"],
        given["shared_environment"],
        1.0 if given["ancestry_shift"] is None else given["ancestry_shift"],
        given["ancestry_spread"] or 1.0,
        given["floor"],
    )


def architecture(given: Mapping[str, Any]) -> "Architecture":
    from iqrat_cli.simulation.models import Architecture

    return Architecture(given["causal_common"], given["causal_rare"], given["protective"])


def trait_models(
    names: Sequence[str], errors: Sequence[str], given: Mapping[str, Any]
) -> tuple["TraitModel", ...]:
    from iqrat_cli.simulation.models import TraitModel

    if given["scale_effect"] is not None and "location-scale" not in names:
        raise click.UsageError("--scale-effect needs --model location-scale.")
    if set(names) <= set(_EXOME_MODELS):
        source = click.get_current_context().get_parameter_source
        for share in "causal_common", "causal_rare", "protective":
            if source(share) is not ParameterSource.DEFAULT:
                raise click.UsageError(
                    f"--model {names[0]} chooses its own causal variants. "
                    f"Leave out --{share.replace('_', '-')}, or take --model location."
                )
    return tuple(
        TraitModel.of(name, error, given["effect"], given["scale_effect"], given["rounding"])
        for name, error in itertools.product(names, errors)
    )
