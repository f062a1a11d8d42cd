"""Gives a cohort the relationships that kinship files hold."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from iqrat_cli.cohort import Cohort
from iqrat_cli.errors import InputError
from iqrat_cli.null.kinship.dense import binary_rows, gather_dense, is_binary, text_rows
from iqrat_cli.null.kinship.fileset import find_fileset
from iqrat_cli.null.kinship.pair_table import read_pair_table
from iqrat_cli.null.kinship.pairs import Pairs, merge_pairs
from iqrat_cli.null.kinship.people import SampleFinder, read_id_file
from iqrat_cli.null.kinship.sparse import is_sparse, read_sparse
from iqrat_cli.stats.relatives.relationships import Relationships

log = logging.getLogger(__name__)


def with_kinship(cohort: Cohort, paths: Sequence[str], finder: SampleFinder) -> Cohort:
    files = []
    for path, id_file in map(find_fileset, paths):
        if id_file is None:
            files.append((path, read_pair_table(path, finder)))
            continue
        rows = finder.rows_of_matrix(id_file, read_id_file(id_file))
        binary = is_binary(path, len(rows))
        if not binary and is_sparse(path):
            files.append((path, read_sparse(path, id_file, rows)))
            continue
        if len(paths) > 1:
            cause = "a dense matrix cannot be combined with another kinship file."
            raise InputError(path, cause, "Give --kinship once.")
        matrix_rows = (binary_rows if binary else text_rows)(path, id_file, rows)
        return with_dense(cohort, gather_dense(path, matrix_rows, rows, cohort.samples))
    return with_pairs(cohort, files)


def with_pairs(cohort: Cohort, files: Sequence[tuple[str, Pairs]]) -> Cohort:
    found, n_skipped = merge_pairs(files, cohort.samples)
    return _with_counts(cohort, found if len(found) else None, n_skipped)


def with_dense(cohort: Cohort, found: Relationships | None) -> Cohort:
    """The rows of people who are not analysed are never read, so their pairs are not counted."""
    return _with_counts(cohort, found, 0, dense=1)


def _with_counts(cohort: Cohort, found: Relationships | None, skipped: int, **more: int) -> Cohort:
    counts = {"pairs": 0, "skipped": skipped, "largest_family": 1, **more}
    if found is None:
        log.info("No two analysed samples are related, so --kinship changes nothing.")
    else:
        counts |= {"pairs": len(found), "largest_family": int(np.bincount(found.families()).max())}
    return replace(cohort, relationships=found, kinship_counts=counts)
