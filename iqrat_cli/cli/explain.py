"""`iqrat explain`."""

import logging
import os
from contextlib import ExitStack, suppress
from typing import Any

import click

from iqrat_cli.cli import options, study_options
from iqrat_cli.cli.values import Number
from iqrat_cli.output import WholeFile, make_folder, refuse_overwriting

log = logging.getLogger(__name__)

EXAMPLES = """\b
Example:
  iqrat explain cohort.vcf.gz --pheno traits.tsv --covar covariates.tsv --genes genes.bed \\
      --gene LPL --trait triglycerides --threshold 2.3 -o LPL
"""
_PAGE = "index.html"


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
        "--threshold", type=Number(), metavar="X", help="Add each group's chance of passing this."
    ),
    click.option(
        "--replicates",
        type=click.IntRange(40, 100_000),
        default=1000,
        show_default=True,
        metavar="N",
        help="Of the bootstrap.",
    ),
    click.option("--seed", type=click.IntRange(min=0), default=1, show_default=True, metavar="N"),
)
@study_options.whole_study
@options.file_option("-o", "--output", required=True, metavar="DIR", help="Where the files go.")
@options.threads
@options.verbosity
def explain(output: str, threads: int, **given: Any) -> None:
    """Show what one gene does to a trait's distribution.

    It takes the inputs of scan, with one --gene and one --trait, and writes index.html, each figure
    as PNG and PDF, and the numbers behind them as tables.
    """
    if len(given["gene"]) != 1:
        raise click.UsageError("Name one gene with --gene.")
    from iqrat_cli.cli.study_inputs import method, study_inputs
    from iqrat_cli.commands.explain import ExplainOptions, explain_gene
    from iqrat_cli.report.gene_page import FILE_NAMES, gene_files

    inputs = study_inputs(given)
    paths = {name: os.path.join(output, name) for name in FILE_NAMES}
    refuse_overwriting(paths.values(), [path for _, path in inputs.files()])
    own = {
        name: given[name] for name in ("max_variants", "burden", "threshold", "replicates", "seed")
    }
    make_folder(output)
    with ExitStack() as stack:
        outputs = {name: stack.enter_context(WholeFile(path)) for name, path in paths.items()}
        files = gene_files(
            explain_gene(ExplainOptions(inputs, method(given), threads=threads, **own))
        )
        for name, content in files.items():
            outputs[name].write(content)
            outputs[name].finish()
        for name, path in paths.items():
            if name in files:
                outputs[name].publish()
            else:  # an earlier run's would pass for this one's
                with suppress(FileNotFoundError):
                    os.unlink(path)
    log.info("Open %s.", paths[_PAGE])
