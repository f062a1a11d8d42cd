"""`iqrat workflow`."""

from typing import Any

import click

from iqrat_cli.cli import options
from iqrat_cli.study.options import StudyOptions

EXAMPLES = """\b
Example:
  iqrat workflow run chr*.pgen --pheno traits.tsv --genes genes.bed --shards 100
  cd run && snakemake --profile profiles/slurm
"""


@click.command(cls=options.SectionedCommand, epilog=EXAMPLES, no_args_is_help=True)
@click.argument("folder", metavar="DIR")
@click.argument("genotypes", nargs=-1)
@options.options_of(StudyOptions)
@click.option("--write-scores", is_flag=True, help="Also make results/results.scores, for meta.")
@options.number_option("--shards", click.IntRange(1, 999_999), 20, "How many jobs share the scan.")
@options.number_option(
    "--threads", click.IntRange(min=1), 1, "The CPUs of the fit, and of each shard."
)
@options.verbosity
def workflow(folder: str, write_scores: bool, shards: int, threads: int, **given: Any) -> None:
    """Write a Snakemake workflow for a cluster.

    It fits the null model, scans in shards, merges them and writes a report. DIR gets a Snakefile,
    a Slurm profile, and a config.yaml that is filled in from GENOTYPES and the options, which are
    those of iqrat scan. Running it needs the extra iqrat[cluster].
    """
    if not folder:
        raise click.UsageError("The name of DIR is empty.")
    from iqrat_cli.commands.workflow import write_workflow

    write_workflow(folder, given, shards, threads, write_scores)
