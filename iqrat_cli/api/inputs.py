"""Check the values that a caller gives, and turn them into arrays."""

import logging
import os
from contextlib import suppress
from typing import Any

import numpy as np

from iqrat_cli.api.labels import in_order, is_pandas, labels_of, numbered
from iqrat_cli.arrays import Floats
from iqrat_cli.block import GenotypeBlock, calls_from_dosages
from iqrat_cli.cohort.covariates import covariate_matrix, read_covariate
from iqrat_cli.cohort.frames import frame_table
from iqrat_cli.cohort.values import Column, MissingCodes
from iqrat_cli.errors import IqratError
from iqrat_cli.genome import Variant

log = logging.getLogger(__name__)


def as_path(path: Any) -> str:
    if not isinstance(path, str | bytes | os.PathLike):
        raise IqratError(f"expected a file's path, but got a {type(path).__name__}.")
    return os.fsdecode(path)


def as_numbers(values: Any, what: str) -> Floats:
    """NaN stands for whatever pandas or a masked array holds as missing."""
    try:
        array = values.to_numpy() if is_pandas(values) else np.asanyarray(values)
        if array.dtype == object and is_pandas(values):
            array = np.where(values.isna(), np.nan, array)
        if array.dtype.kind in "cmM":
            raise TypeError(f"the type is {array.dtype}")
        return np.asarray(np.ma.filled(array.astype(np.float64, copy=False), np.nan))
    except (TypeError, ValueError, OverflowError) as error:
        raise IqratError(
            f"{what} must be an array of numbers: {error}.",
            "Write missing values as NaN, and keep IDs in the index.",
        ) from None


def as_covariates(covariates: Any, n_samples: int) -> tuple[tuple[str, ...], Floats]:
    """The columns' names and values. Text and categories give indicators, as in the command."""
    if covariates is None:
        return (), np.empty((n_samples, 0))
    matrix = None
    if not is_pandas(covariates):
        with suppress(IqratError):
            matrix = as_numbers(covariates, "the covariates")
    if matrix is None:
        names, matrix = _coded_covariates(covariates)
    else:
        matrix = _as_columns(matrix)
        names = tuple(f"covariate{index + 1}" for index in range(matrix.shape[1]))
    if len(matrix) != n_samples or not np.isfinite(matrix).all():
        raise IqratError(
            f"the covariates must be {n_samples:,} rows of finite numbers or levels, "
            "one for each sample.",
            "Leave out the samples that lack a covariate.",
        )
    return names, matrix.copy()


def _coded_covariates(covariates: Any) -> tuple[tuple[str, ...], Floats]:
    import pandas as pd

    try:
        frame = pd.DataFrame(covariates)
    except (TypeError, ValueError) as error:
        raise IqratError(f"the covariates must have a row for each sample: {error}.") from None
    if labels_of(frame) and not is_pandas(covariates):
        raise IqratError("labelled covariates must be a DataFrame or a Series.")
    source, n_rows = "the covariates", len(frame)
    names: list[str] = []
    columns = [np.empty((n_rows, 0))]
    for index, name in enumerate(labels_of(frame, 1) or [""] * frame.shape[1]):
        name, cells = name or f"covariate{index + 1}", frame.iloc[:, index]
        if cells.dtype.kind in "biuf":
            names.append(name)
            columns.append(as_numbers(cells, source)[:, None])
            continue
        table = frame_table(source, [(name, cells)])
        column = Column(table, 0, np.arange(n_rows), MissingCodes.from_options(["none"]))
        covariate = read_covariate(column, categorical=bool(table.categorical))
        present = ~np.isnan(covariate.values)
        own, indicators = covariate_matrix(source, [covariate], present)
        names += own
        columns.append(indicators if present.all() else covariate.values[:, None])
    return tuple(names), np.hstack(columns)


def as_block(genotypes: Any, samples: tuple[str, ...]) -> GenotypeBlock:
    ordered = in_order(genotypes, samples, "the genotypes", "`null.samples`")
    matrix = _as_columns(as_numbers(ordered, "the genotypes"))
    if len(matrix) != len(samples):
        raise IqratError(
            f"the genotypes have {len(matrix):,} rows, but the null has {len(samples):,} samples.",
            "Give a row for each of `null.samples`, in that order.",
        )
    if ((matrix < 0) | (matrix > 2)).any():
        raise IqratError("a dosage lies outside 0 to 2.", "Write missing calls as NaN.")
    # "B" sorts last, so at a frequency of ½ the allele that the matrix counts stays counted.
    calls = [
        calls_from_dosages(Variant("", index, "A", "B"), dosages)
        for index, dosages in enumerate(matrix.T)
    ]
    return GenotypeBlock(len(samples), calls)


def as_weights(weights: Any, genotypes: Any, n_variants: int) -> Floats:
    if weights is None:
        return np.ones(n_variants)
    variants = labels_of(genotypes, 1) or numbered(n_variants)
    ordered = in_order(weights, variants, "the weights", "the genotypes' columns")
    values = as_numbers(ordered, "the weights")
    if values.shape != (n_variants,) or (values < 0).any() or np.isinf(values).any():
        raise IqratError(
            f"the weights must be {n_variants:,} finite numbers from 0 up, one for each variant."
        )
    if n_missing := int(np.isnan(values).sum()):
        log.warning("%d variant(s) have no weight, and are left out.", n_missing)
    return np.nan_to_num(values)


def _as_columns(matrix: Floats) -> Floats:
    if matrix.ndim not in (1, 2):
        raise IqratError(f"expected a row for each sample, but the shape is {matrix.shape}.")
    return matrix[:, None] if matrix.ndim == 1 else matrix
