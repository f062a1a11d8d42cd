"""A table and an optional figure of it, as `power` and `efficiency` write them."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from typing import Any

from iqrat_cli.output import WholeFile, refuse_overwriting
from iqrat_cli.results.columns import Column, format_rows
from iqrat_cli.results.writer import TableWriter


def write_plotted(
    compute: Callable[[], Sequence[Any]],
    columns: Sequence[Column],
    output: str,
    plot: str | None,
    drawing: str,
    inputs: Iterable[str] = (),
) -> None:
    """`compute` gives named tuples, once the outputs have proved writable.

    `drawing` names a function of report.planning, which is slow to import.
    """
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
