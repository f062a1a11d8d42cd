"""Options that several commands share, defined once."""

import logging
from collections.abc import Callable
from typing import Any

import click

from iqrat_cli.cli.messages import set_level
from iqrat_cli.text.names import split_words

Decorator = Callable[[Any], Any]


class Section:
    """Options that the help lists together, under a title."""

    def __init__(self, title: str, *options: Decorator) -> None:
        self._title = title
        self._options = options

    def __call__(self, function: Any) -> Any:
        for option in reversed(self._options):
            function = option(function)
            function.__click_params__[-1].section = self._title
        return function


class SectionedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "section", "Running"), []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


def list_option(*names: str, each: click.ParamType = click.STRING, **settings: Any) -> Decorator:
    """An option whose values come with commas, as repeats, or both."""

    def split(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> tuple:
        words = [word.strip() for text in given for word in text.split(",") if word.strip()]
        if given and not words:
            raise click.BadParameter("the list is empty.")
        return tuple(dict.fromkeys(each.convert(word, param, ctx) for word in words))

    return click.option(*names, multiple=True, callback=split, **{"metavar": "A,B", **settings})


def columns_option(*names: str, **settings: Any) -> Decorator:
    """A list of columns. Repeated words stay, since each may be part of a name with commas."""

    def split(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> tuple[str, ...]:
        words = tuple(word for text in given for word in split_words(text))
        if given and not words:
            raise click.BadParameter("the list is empty.")
        return words

    return click.option(*names, multiple=True, callback=split, metavar="A,B", **settings)


def file_option(*names: str, **settings: Any) -> Decorator:
    """A second file, or an empty name from an unset shell variable, must not pass unnoticed."""

    def only_one(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> str | None:
        if len(given) > 1:
            raise click.BadParameter("give it once only.")
        if given and not given[0]:
            raise click.BadParameter("the file name is empty.")
        return given[0] if given else None

    return click.option(*names, multiple=True, callback=only_one, **{"metavar": "FILE", **settings})


def _level_option(*names: str, level: int, help: str) -> Decorator:
    def apply(_: click.Context, __: click.Parameter, given: bool) -> None:
        if given:
            set_level(level)

    return click.option(*names, is_flag=True, expose_value=False, callback=apply, help=help)


def _threads_or_default(_: click.Context, __: click.Parameter, threads: int | None) -> int:
    from iqrat_cli.workers import available_cpus

    return threads or available_cpus()


table_output = file_option(
    "-o",
    "--output",
    default=["-"],
    help="Where the table goes; .gz compresses. Default: standard output.",
)
threads = click.option(
    "--threads",
    type=click.IntRange(min=1),
    metavar="N",
    callback=_threads_or_default,
    help="Default: the CPUs that affinity, the cgroup and the scheduler allow.",
)
CALIBRATION = (
    click.option(
        "--calibrate",
        is_flag=True,
        help="True tails for few carriers and tied traits, by a saddlepoint approximation.",
    ),
    click.option(
        "--extended",
        is_flag=True,
        help="Calibrate, give rare variants all scores, and test both groups jointly too.",
    ),
)
verbosity = Section(
    "Running",
    _level_option("-q", "--quiet", level=logging.WARNING, help="Only warnings and errors."),
    _level_option("-v", "--verbose", level=logging.DEBUG, help="More on standard error."),
)
