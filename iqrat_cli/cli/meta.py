"""`iqrat meta`."""

import click

from iqrat_cli.cli import options

EXAMPLES = """\b
Example:
  iqrat meta site1.tsv site2.tsv site3.tsv -o meta.tsv
"""


@click.command(cls=options.SectionedCommand, epilog=EXAMPLES, no_args_is_help=True)
@click.argument("results", nargs=-1, required=True, metavar="RESULTS...")
@options.Section(
    "Combining",
    click.option(
        "--method",
        type=click.Choice(["fisher", "stouffer", "cauchy"]),
        default="fisher",
        show_default=True,
        help="stouffer weights by sqrt(n); cauchy is for studies that share samples.",
    ),
)
@options.Section("Output", options.table_output)
@options.verbosity
def meta(results: tuple[str, ...], method: str, output: str) -> None:
    """Combine the result tables of several studies.

    Rows are matched by gene, chromosome, mask and trait, and the tests' p-values are combined.
    A gene uses the studies that tested it. From scans with --effects, beta is pooled by inverse
    variance, and p_het tests whether it differs between the studies.
    """
    from iqrat_cli.commands.meta import run_meta

    run_meta(results, method, output)
