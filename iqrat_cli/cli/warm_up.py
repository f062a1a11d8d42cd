"""`iqrat warm-up`."""

import logging
import tempfile
from pathlib import Path

import click

from iqrat_cli.cli import options
from iqrat_cli.cli.messages import PACKAGE_LOG
from iqrat_cli.cli.meta import meta
from iqrat_cli.cli.scan import scan
from iqrat_cli.errors import IqratError

log = logging.getLogger(__name__)

EXAMPLES = """\b
Examples:
  iqrat warm-up
  NUMBA_CACHE_DIR=/shared/iqrat-kernels iqrat warm-up
"""


@click.command("warm-up", cls=options.SectionedCommand, epilog=EXAMPLES)
@options.verbosity
def warm_up() -> None:
    """Compile every kernel now, so that no later run has to.

    Run it when you build a container, or once before many jobs on a cluster. The kernels are for
    the kind of CPU that it runs on. It needs no input.
    """
    from iqrat_cli.jit.cache import unsaved_because
    from iqrat_cli.simulation.rehearsal import write_rehearsal

    with tempfile.TemporaryDirectory(prefix="iqrat-warm-up-") as folder:
        for purpose, lines in write_rehearsal(Path(folder)).items():
            log.info("Preparing the kernels for %s.", purpose)
            for name, *arguments in lines:
                _rehearse({"scan": scan, "meta": meta}[name], arguments)
                if unsaved_because:
                    raise IqratError(
                        f"compiled kernels cannot be saved ({unsaved_because[0]}).",
                        "Set NUMBA_CACHE_DIR to a folder with room.",
                    )
    log.info("All kernels are compiled and saved.")


def _rehearse(command: click.Command, arguments: list[str]) -> None:
    """What it says of made-up data is of use only with --verbose."""
    level = PACKAGE_LOG.level
    PACKAGE_LOG.setLevel(level if level == logging.DEBUG else logging.ERROR)
    try:
        with command.make_context(command.name, [*arguments, "--threads", "1"]) as context:
            command.invoke(context)
    finally:
        PACKAGE_LOG.setLevel(level)
