"""`iqrat workflow`."""

import logging
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from iqrat_cli.cli import options, study_options

log = logging.getLogger(__name__)

EXAMPLES = """\b
Example:
  iqrat workflow run chr*.pgen --pheno traits.tsv --genes genes.bed --shards 100
  cd run && snakemake --profile profiles/slurm
"""
_READING = ("sample", "ref", "field", "autosomes")
_SETS = ("genes", "set_list", "group_file", "window")
_PAIRS = ("window", "beta_common", "beta_rare")


@click.command(cls=options.SectionedCommand, epilog=EXAMPLES, no_args_is_help=True)
@click.argument("folder", metavar="DIR")
@click.argument("genotypes", nargs=-1)
@study_options.whole_study
@click.option(
    "--shards",
    type=click.IntRange(1, 999_999),
    default=20,
    show_default=True,
    metavar="N",
    help="How many jobs share the scan.",
)
@click.option(
    "--threads",
    type=click.IntRange(min=1),
    default=1,
    show_default=True,
    metavar="N",
    help="The CPUs of the fit, and of each shard.",
)
@options.verbosity
def workflow(folder: str, shards: int, threads: int, **given: Any) -> None:
    """Write a Snakemake workflow for a cluster.

    It fits the null model, scans in shards, merges them and writes a report. DIR gets a Snakefile,
    a Slurm profile, and a config.yaml that is filled in from GENOTYPES and the options, which are
    those of iqrat scan. Running it needs the extra iqrat[cluster].
    """
    from iqrat_cli.cli.study_inputs import study_inputs
    from iqrat_cli.commands.workflow import new_config_path, write_workflow

    if not folder:
        raise click.UsageError("The name of DIR is empty.")
    config = new_config_path(folder)
    has_traits, has_sets = given["pheno"] or given["null"], any(given[name] for name in _SETS)
    if complete := given["genotypes"] and has_traits and has_sets:
        study_inputs(given)  # refuses options that clash, before any job is queued
    write_workflow(Path(folder), _config(given, shards, threads))
    if given["min_sample_call_rate"] and any(map(given.get, ("extract", "exclude", "pass_only"))):
        log.warning(
            "The fit judges --min-sample-call-rate without --extract, --exclude and --pass-only, "
            "so it may keep other samples than a single scan would."
        )
    log.info(
        "%s: cd %s && snakemake --cores 2, or --profile profiles/slurm.",
        "To run the workflow" if complete else f"Fill in the inputs in {config}. Then",
        shlex.quote(folder),
    )


def _config(given: Mapping[str, Any], shards: int, threads: int) -> str:
    from iqrat_cli.cli.study_inputs import FIT_OPTIONS
    from iqrat_cli.commands.workflow import absolute_path, config_text

    chosen = _chosen_options(given)
    settings = {
        "genotypes": [absolute_path(path, is_genotypes=True) for path in given["genotypes"]],
        "shards": shards,
        "threads": threads,
        "iqrat": [sys.executable, "-m", "iqrat_cli"],
        "saved_null": chosen.pop("null", None),
    }
    for_fit = FIT_OPTIONS if given["null"] else (*FIT_OPTIONS, "trait")
    if not given["null"]:
        chosen.setdefault("pheno", None)
    if not any(name in chosen for name in _SETS):
        chosen["genes"] = None
    sections: dict[str, dict[str, Any]] = {"fit": {}, "scan": {}, "reading": {}}
    for name, value in chosen.items():
        section = "fit" if name in for_fit else "reading" if name in _READING else "scan"
        sections[section][name] = value
    return config_text(settings, sections)


def _chosen_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """The options on the command line, spelled so that iqrat parses them to the same values."""
    from iqrat_cli.commands.workflow import absolute_path

    context = click.get_current_context()
    chosen: dict[str, Any] = {}
    for option in context.command.params:
        name = str(option.name)
        typed = context.get_parameter_source(name) is ParameterSource.COMMANDLINE
        if not (typed and name in given and isinstance(option, click.Option)):
            continue
        value = given[name]
        if option.metavar == "FILE":
            value = absolute_path(value)
        elif name in _PAIRS:
            value = ",".join(map(str, value))
        elif name == "mask":
            value = [f"{mask}={','.join(kinds)}" for several in value for mask, kinds in several]
        chosen[name] = value
    return chosen
