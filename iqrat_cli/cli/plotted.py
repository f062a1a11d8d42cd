"""A table and an optional figure of it, as `power` and `efficiency` write them."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

import click

from iqrat_cli.cli.options import file_option
from iqrat_cli.output import WholeFile, refuse_overwriting

if TYPE_CHECKING:
    from iqrat_cli.results.columns import Column

plot = file_option("--plot", help="Draw the table too, as .png, .pdf or .svg.")


def write_plotted(
    compute: Callable[[], Sequence[Any]],
    columns: Sequence["Column"],
    output: str,
    plot: str | None,
    drawing: str,
    inputs: Iterable[str] = (),
) -> None:
    """`compute` gives named tuples, once the outputs have proved writable.

    `drawing` names a function of report.planning, which is slow to import.
    """
    from iqrat_cli.results.columns import format_rows
    from iqrat_cli.results.writer import TableWriter

    if plot and not plot.lower().endswith((".png", ".pdf", ".svg")):
        raise click.BadParameter("the name must end in .png, .pdf or .svg.", param_hint="--plot")
    refuse_overwriting(filter(None, (output, plot)), inputs)
    with (
        TableWriter(output, with_sidecar=False) as table,
        WholeFile(plot) if plot else nullcontext() as picture,
    ):
        found = compute()
        rows = [row._asdict() for row in found]
        table.write_header(columns)
        table.write(format_rows(columns, found))
        table.finish()
        if picture:
            from iqrat_cli.report import planning, style

            picture.write(style.render(getattr(planning, drawing)(rows), picture.path[-3:].lower()))
            picture.publish()
        table.publish()
