"""The iQRAT gene test, of whole files or of arrays. All other names are private."""

from importlib import import_module
from typing import TYPE_CHECKING

from iqrat_cli.errors import IqratError
from iqrat_cli.version import __version__

if TYPE_CHECKING:
    from iqrat_cli.api import (
        NullModel,
        analyse_gene,
        fit_null,
        load_null,
        read_results,
        save_null,
        scan,
    )

__all__ = [
    "IqratError",
    "NullModel",
    "__version__",
    "analyse_gene",
    "fit_null",
    "load_null",
    "read_results",
    "save_null",
    "scan",
]


def __getattr__(name: str) -> object:
    # Imported on first use, so that `iqrat --help` does not wait for numba.
    if name in __all__:
        return getattr(import_module("iqrat_cli.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
