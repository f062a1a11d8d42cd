"""The public functions: fit a null model, test a genotype matrix, save and load the null."""

import math
import os
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from iqrat_cli.arrays import Floats
from iqrat_cli.block import GenotypeBlock, calls_from_dosages
from iqrat_cli.chromosomes import Chromosomes, plain_chrom
from iqrat_cli.cohort import Cohort, Trait, choose_columns
from iqrat_cli.errors import IqratError
from iqrat_cli.genome import Variant
from iqrat_cli.null.file import open_null, write_null
from iqrat_cli.null.limits import warn_of_limits
from iqrat_cli.null.model import NullModel, fit_cohort
from iqrat_cli.output import WholeFile
from iqrat_cli.results.columns import (
    LABEL_COLUMNS,
    LOG_P,
    RowLabels,
    RowSource,
    build_row,
    result_columns,
)
from iqrat_cli.stats.association.gene_test import analyse_masks
from iqrat_cli.stats.association.groups import GeneStatistics, Mask
from iqrat_cli.stats.method import Method
from iqrat_cli.stats.sums.panel import Panel
from iqrat_cli.stats.sums.summarise import summarise

__all__ = ["NullModel", "analyse_gene", "fit_null", "load_null", "save_null"]


def fit_null(
    trait: ArrayLike,
    covariates: ArrayLike | None = None,
    *,
    samples: Sequence[str] | None = None,
    name: str = "trait",
) -> NullModel:
    """Fit the rank scores of a trait (n; NaN is missing) on covariates (n × c, no intercept).

    `samples` are the rows' IDs, which a saved null needs to be matched to genotype files.
    """
    values = np.array(trait, dtype=np.float64)
    if values.ndim != 1 or np.isinf(values).any():
        raise IqratError("the trait must be one finite number, or NaN, for each sample.")
    rows = np.flatnonzero(~np.isnan(values)).astype(np.int32)
    if len(np.unique(values[rows])) < 3:
        raise IqratError("the trait has fewer than three values.", "Give a quantitative trait.")
    matrix = np.empty((len(values), 0)) if covariates is None else _as_columns(covariates)
    if len(matrix) != len(values) or not np.isfinite(matrix).all():
        raise IqratError(
            f"the covariates must be {len(values):,} rows of finite numbers, one for each sample.",
            "Leave out the samples that lack a covariate.",
        )
    ids = tuple(map(str, range(len(values)) if samples is None else samples))
    if not len(set(ids)) == len(ids) == len(values):
        raise IqratError(f"`samples` must be {len(values):,} distinct IDs.")
    names = tuple(f"covariate{index + 1}" for index in range(matrix.shape[1]))
    fitted = Trait(
        name, rows, values[rows], choose_columns(name, values[rows], matrix[rows], names)
    )
    null = fit_cohort(Cohort(ids, names, matrix.copy(), (fitted,), {"used": len(rows)}))
    warn_of_limits(null)
    return null


def analyse_gene(
    genotypes: ArrayLike,
    null: NullModel,
    *,
    trait: str | None = None,
    classical: bool = False,
    calibrate: bool = False,
    extended: bool = False,
    min_call_rate: float = Method.min_call_rate,
    log_p: bool = False,
) -> dict[str, Any]:
    """Test a matrix of dosages (samples × variants, 0 to 2; NaN is missing).

    Its rows are those of `null.samples`. The result has the table's columns from `n` to `status`,
    with NaN or None for NA, and `lead_variant` as a column index. With `log_p`, p-values come as
    natural logarithms, which cannot underflow. `trait` chooses among a null's several traits.
    """
    index = _trait_index(null, trait)
    method = Method(
        min_call_rate=min_call_rate, classical=classical, calibrate=calibrate, extended=extended
    )
    block = _as_block(genotypes, len(null.samples))
    ((_, summary, _, _),) = summarise(block, _panel(null, index), method)
    (test,) = analyse_masks(GeneStatistics.of(summary, method), [Mask(np.ones(len(block.calls)))])
    columns = result_columns(null.score_names, method)[len(LABEL_COLUMNS) :]
    row = build_row(columns, RowSource(RowLabels(), summary.n, test, 0))
    result = {
        column.name: math.exp(value) if column.type is LOG_P and not log_p else value
        for column, value in zip(columns, row, strict=True)
    }
    result["lead_variant"] = test.lead_variant[0].pos if test.groups else None
    return result


def save_null(null: NullModel, path: str | os.PathLike[str]) -> None:
    """Write a null model. The file holds individual-level data."""
    if null.chrom:
        raise IqratError(
            f"this null is for chromosome {null.chrom} alone, and its file would serve them all.",
            "Keep the file that it came from, or write one with iqrat fit --pred --chrom.",
        )
    with WholeFile(os.fspath(path)) as output:
        write_null(null, output.stream)
        output.publish()


def load_null(path: str | os.PathLike[str], *, chrom: str | int | None = None) -> NullModel:
    """A file from `iqrat fit --pred` has a null for each chromosome, and needs `chrom`."""
    with open_null(os.fspath(path)) as null:
        if isinstance(null, NullModel):
            return null
        if chrom is None:
            raise IqratError(
                f"{path} holds a null for each of the chromosomes {','.join(null.chromosomes)}.",
                "Choose one with `chrom`.",
            )
        plain = plain_chrom(str(chrom))
        return null.of_chromosome(plain if plain in null.chromosomes else Chromosomes()(plain))


@lru_cache(maxsize=1)
def _panel(null: NullModel, trait: int) -> Panel:
    return null.of_traits([null.traits[trait]]).panel(residuals=True)


def _trait_index(null: NullModel, trait: str | None) -> int:
    if trait is None and len(null.traits) == 1:
        return 0
    if trait not in null.traits:
        raise IqratError(f"this null holds {', '.join(null.traits)}.", "Choose one with `trait`.")
    return null.traits.index(trait)


def _as_columns(values: ArrayLike) -> Floats:
    matrix = np.asarray(values, dtype=np.float64)
    if matrix.ndim not in (1, 2):
        raise IqratError(f"expected a row for each sample, but the shape is {matrix.shape}.")
    return matrix[:, None] if matrix.ndim == 1 else matrix


def _as_block(genotypes: ArrayLike, n_samples: int) -> GenotypeBlock:
    matrix = _as_columns(genotypes)
    if len(matrix) != n_samples:
        raise IqratError(
            f"the genotypes have {len(matrix):,} rows, but the null has {n_samples:,} samples.",
            "Give a row for each of `null.samples`, in that order.",
        )
    if ((matrix < 0) | (matrix > 2)).any():
        raise IqratError("a dosage lies outside 0 to 2.", "Write missing calls as NaN.")
    # "B" sorts last, so at a frequency of ½ the allele that the matrix counts stays counted.
    calls = [
        calls_from_dosages(Variant("", index, "A", "B"), dosages)
        for index, dosages in enumerate(matrix.T)
    ]
    return GenotypeBlock(n_samples, calls)
