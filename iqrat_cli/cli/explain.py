"""`iqrat explain`."""

from typing import Any

import click

from iqrat_cli.cli import options
from iqrat_cli.option_kinds import parse_options
from iqrat_cli.study.options import StudyOptions

EXAMPLES = """\b
Example:
  iqrat explain cohort.vcf.gz --pheno traits.tsv --covar covariates.tsv --genes genes.bed \\
      --gene LPL --trait triglycerides --threshold 2.3 -o LPL
"""


@click.command(cls=options.SectionedCommand, epilog=EXAMPLES, no_args_is_help=True)
@click.argument("genotypes", nargs=-1, required=True)
@options.Section(
    "Explaining",
    click.option(
        "--burden",
        type=click.Choice(["common", "rare", "all"]),
        help="The variants to sum. Default: the group with the smaller p-value.",
    ),
    click.option(
        "--threshold",
        type=options.Number(),
        metavar="X",
        help="Add each group's chance of passing this.",
    ),
    options.number_option("--replicates", click.IntRange(40, 100_000), 1000, "Of the bootstrap."),
    options.seed,
)
@options.options_of(StudyOptions)
@options.folder_output
@options.threads
@options.verbosity
def explain(output: str, threads: int, **given: Any) -> None:
    """Show what one gene does to a trait's distribution.

    It takes the inputs of scan, with one --gene and one --trait, and writes index.html, each figure
    as PNG and PDF, and the numbers behind them as tables.
    """
    own = {name: given.pop(name) for name in ("burden", "threshold", "replicates", "seed")}
    study = parse_options(StudyOptions, given)
    if len(study.gene) != 1:
        raise click.UsageError("Name one gene with --gene.")
    from iqrat_cli.commands.explain import ExplainOptions, write_gene_pages

    write_gene_pages(study, ExplainOptions(threads=threads, **own), output)
