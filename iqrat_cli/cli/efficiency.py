"""`iqrat efficiency`."""

import click

from iqrat_cli.cli import options, plotted

EXAMPLES = """\b
Example:
  iqrat efficiency --plot efficiency.png
"""


@click.command(cls=options.SectionedCommand, epilog=EXAMPLES)
@options.list_option(
    "--effect",
    each=options.Number(1e-6, 100),
    default=[str(step / 10) for step in range(1, 11)],
    help="Effect sizes. Default: 0.1 to 1.",
)
@options.table_output
@plotted.plot
@options.verbosity
def efficiency(effect: tuple[float, ...], output: str, plot: str | None) -> None:
    """Compare each score's efficiency with a mean-based test's.

    The four alternatives are those of the paper's section 3.2, with normal errors.
    """
    plotted.check_plot_name(plot)
    from iqrat_cli.commands.plotted import write_plotted
    from iqrat_cli.simulation.efficiency import EFFICIENCY_COLUMNS, efficiencies

    write_plotted(
        lambda: efficiencies(effect), EFFICIENCY_COLUMNS, output, plot, "draw_efficiencies"
    )
