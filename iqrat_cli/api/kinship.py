"""The forms of `kinship` that `fit_null` takes: files, a DataFrame of pairs, or a matrix."""

import os
from typing import Any

import numpy as np
from scipy.sparse import coo_array, issparse

from iqrat_cli.api.inputs import as_numbers, as_path
from iqrat_cli.api.labels import in_order, is_pandas, labels_of
from iqrat_cli.arrays import Indices
from iqrat_cli.cohort import Cohort
from iqrat_cli.cohort.frames import NamedFrame, as_text, may_be_row_numbers
from iqrat_cli.errors import IqratError
from iqrat_cli.families import SampleIds
from iqrat_cli.null.kinship.dense import gather_dense
from iqrat_cli.null.kinship.loading import with_dense, with_kinship, with_pairs
from iqrat_cli.null.kinship.pair_table import names_pairs
from iqrat_cli.null.kinship.people import ABSENT, SampleFinder
from iqrat_cli.null.kinship.sparse import off_diagonal

_MATRIX = "the kinship matrix"


def with_given_kinship(cohort: Cohort, kinship: Any, has_ids: bool, reordered: bool) -> Cohort:
    """`reordered` says that the trait came in another order than the cohort's."""
    finder = SampleFinder(cohort, cohort.samples, "`samples`")
    if paths := _as_paths(kinship):
        if not has_ids:
            raise IqratError(
                "`kinship` names samples, but the trait has no IDs.", "Give `samples`."
            )
        return with_kinship(cohort, paths, finder)
    n = len(cohort.samples)
    labels = labels_of(kinship)
    if (columns := labels_of(kinship, 1)) and labels and columns != labels:
        kinship = in_order(kinship.T, labels, f"{_MATRIX}'s columns", "its rows").T
    elif columns and not labels:
        kinship, labels = kinship.set_axis(kinship.columns), columns
    matrix = coo_array(kinship) if issparse(kinship) else as_numbers(kinship, _MATRIX)
    size = len(labels) if labels and has_ids else n
    if matrix.shape != (size, size):
        raise IqratError(
            f"{_MATRIX} must be {size:,} by {size:,}, but its shape is {matrix.shape}.",
            "Give a row and a column for each sample, or a DataFrame with ID1, ID2 and Kinship.",
        )
    if labels and has_ids:
        rows = finder.rows_of_matrix(_MATRIX, SampleIds(labels))
    elif reordered or (labels and may_be_row_numbers(kinship.index)):
        raise IqratError(
            f"the order of {_MATRIX} may not be the trait's.",
            "Label both with the samples' IDs, or give both as arrays in one order.",
        )
    else:
        if labels:
            in_order(kinship, cohort.samples, _MATRIX, "the trait")  # warns, or refuses
        rows = finder.if_analysed(np.arange(n))
    return _with_matrix(cohort, matrix, rows)


def _with_matrix(cohort: Cohort, matrix: Any, rows: Indices) -> Cohort:
    if issparse(matrix):
        entries = matrix.tocsr().tocoo()  # sums an entry's parts
        one, other = entries.row.astype(np.intp), entries.col.astype(np.intp)
        pairs = off_diagonal(_MATRIX, one, other, as_numbers(entries.data, _MATRIX), one + 1)
        return with_pairs(cohort, [(_MATRIX, pairs.renumbered(rows))])
    wanted = ((place, matrix[place]) for place in np.flatnonzero(rows != ABSENT).tolist())
    return with_dense(cohort, gather_dense(_MATRIX, wanted, rows, cohort.samples))


def _as_paths(kinship: Any) -> list[str]:
    """Empty for a matrix."""
    if is_pandas(kinship):
        is_table = kinship.ndim == 2 and names_pairs(as_text([*kinship.index.names, *kinship]))
        return [NamedFrame.of("kinship", kinship)] if is_table else []
    given = kinship if isinstance(kinship, list | tuple) else [kinship]
    are_paths = all(isinstance(each, str | bytes | os.PathLike) for each in given)
    return list(map(as_path, given)) if are_paths else []
