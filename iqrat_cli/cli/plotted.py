"""The option --plot of `power` and `efficiency`."""

import click

from iqrat_cli.cli.options import file_option

plot = file_option("--plot", help="Draw the table too, as .png, .pdf or .svg.")


def check_plot_name(name: str | None) -> None:
    if name and not name.lower().endswith((".png", ".pdf", ".svg")):
        raise click.BadParameter("the name must end in .png, .pdf or .svg.", param_hint="--plot")
