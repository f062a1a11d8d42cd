"""The public functions, which return objects where the commands write files.

`matrices` fits a null and tests one gene, from values that `inputs` checks and `labels` puts in
order. `tables` gives whole result tables as DataFrames. `blas` caps the threads of both.
"""

from iqrat_cli.api.matrices import analyse_gene, fit_null, load_null, save_null
from iqrat_cli.api.tables import read_results, scan
from iqrat_cli.null.model import NullModel

__all__ = [
    "NullModel",
    "analyse_gene",
    "fit_null",
    "load_null",
    "read_results",
    "save_null",
    "scan",
]
