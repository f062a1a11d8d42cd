"""Result tables as DataFrames."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from iqrat_cli.api.inputs import as_path
from iqrat_cli.errors import InputError
from iqrat_cli.kept_warnings import stored_warnings
from iqrat_cli.results import reader
from iqrat_cli.results.columns import MISSING, is_p_value

if TYPE_CHECKING:
    import pandas as pd

_NAMES = ("gene", "mask", "trait", "chrom")  # never missing: a trait may be called NA
_TEXT = (*_NAMES, "best_score", "lead_variant", "status")


def read_results(path: str | os.PathLike[str]) -> "pd.DataFrame":
    """A table from `iqrat scan`, `merge` or `meta`, with its warnings in `attrs["warnings"]`.

    A p-value below the range of a double becomes 0, and `neg_log10_p` keeps its size.
    """
    results = reader.read_results(as_path(path))
    names = filter(None, results.table.names)
    return _frame({name: _read(results, name) for name in names}, stored_warnings(results.sidecar))


def _read(results: reader.Results, name: str) -> Sequence[Any] | np.ndarray:
    if name not in _TEXT:
        try:
            return results.numbers(name)
        except InputError:
            if is_p_value(name) or _is_count(name):
                raise
    return [None if cell == MISSING and name not in _NAMES else cell for cell in results.text(name)]


def _is_count(name: str) -> bool:
    return name in ("start", "end", "n") or name.startswith("n_")


def _frame(columns: dict[str, Any], warnings: list[str]) -> "pd.DataFrame":
    """Numbers come as arrays of floats, and text as lists."""
    import pandas as pd

    frame = pd.DataFrame(
        {
            name: pd.array(values, dtype="string") if isinstance(values, list) else values
            for name, values in columns.items()
        }
    )
    for name in filter(_is_count, columns):
        if (columns[name] % 1 == 0).all():
            frame[name] = frame[name].astype(np.int64)
    frame.attrs["warnings"] = warnings
    return frame
