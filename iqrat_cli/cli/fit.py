"""`iqrat fit`."""

import sys
from typing import Any

import click

from iqrat_cli.cli import options, study_options

EXAMPLES = """\b
Examples:
  iqrat fit chr1.pgen --pheno traits.tsv --covar covariates.tsv -o null.iqrat
  iqrat scan chr7.pgen --null null.iqrat --genes genes.bed --chrom 7 -o chr7.tsv
  iqrat fit chr1.pgen --pheno traits.tsv --pred step1_pred.list -o null.iqrat
"""


@click.command(cls=options.SectionedCommand, epilog=EXAMPLES, no_args_is_help=True)
@click.argument("genotypes", nargs=-1)
@study_options.tables
@options.Section(
    "Traits and covariates",
    options.list_option("--chrom", help="With --pred, fit only these chromosomes. Default: all."),
)
@study_options.reading
@study_options.sample_filters
@study_options.scores
@options.file_option("-o", "--output", required=True, help="Where the null model goes.")
@options.threads
@options.verbosity
def fit(output: str, threads: int, **given: Any) -> None:
    """Fit the null model once, for many scans.

    With GENOTYPES, it keeps to their samples; without, every sample of the tables must be in the
    files that you scan later. The result holds individual-level data.
    """
    if output == "-" and sys.stdout.isatty():
        raise click.UsageError("A null model is not text; name a file with -o.")
    from iqrat_cli.cli.study_inputs import fit_command_inputs
    from iqrat_cli.commands.fit import run_fit

    run_fit(
        *fit_command_inputs(given), given["chrom"], output, threads, dict(sorted(given.items()))
    )
