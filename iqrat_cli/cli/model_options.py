"""The options that describe a simulated study."""

import itertools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from iqrat_cli.cli.options import Number, Section, file_option, number_option, seed

if TYPE_CHECKING:
    from iqrat_cli.simulation.models import Architecture, TraitModel

MODEL = click.Choice(["null", "location", "location-scale", "upper-tail", "lower-tail"])
ERROR = click.Choice(["normal", "chi2", "cauchy", "t2"])
SAMPLES = click.IntRange(20, 5_000_000)


def _effect(name: str, help: str) -> Any:
    return number_option(name, Number(-1000, 1000), None, help, "X")


def _share(name: str, default: float, help: str) -> Any:
    return number_option(name, Number(0, 1), default, help, "X")


effects = Section(
    "Model",
    _effect(
        "--effect", "A causal variant's effect is this times |log10 MAF|. Default: the paper's."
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


def architecture(given: Mapping[str, Any]) -> "Architecture":
    from iqrat_cli.simulation.models import Architecture

    return Architecture(given["causal_common"], given["causal_rare"], given["protective"])


def trait_models(
    names: Sequence[str], errors: Sequence[str], given: Mapping[str, Any]
) -> tuple["TraitModel", ...]:
    from iqrat_cli.simulation.models import TraitModel

    if given["scale_effect"] is not None and "location-scale" not in names:
        raise click.UsageError("--scale-effect needs --model location-scale.")
    return tuple(
        TraitModel.of(name, error, given["effect"], given["scale_effect"], given["rounding"])
        for name, error in itertools.product(names, errors)
    )
