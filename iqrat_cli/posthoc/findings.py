"""The results of the post-hoc analyses of one gene and trait, ready to be written and drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from iqrat_cli.arrays import Floats


class Band(NamedTuple):
    """Estimates with their pointwise 95% limits; NaN where there are too few samples."""

    estimate: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Contrast:
    """A lower and a higher burden, compared at each of `at`: quantile levels, or one threshold."""

    at: Floats
    labels: tuple[str, str]  # such as "lowest quartile" and "highest quartile"
    sizes: tuple[int, int] | None  # the groups' samples; None for a model's predictions
    lower: Band
    higher: Band
    difference: Band  # higher less lower


@dataclass(frozen=True)
class QuantileEffects:
    """The burden's coefficient at each quantile, and by least squares."""

    tau: Floats
    beta: Floats
    se: Floats
    p: Floats
    mean_beta: float
    mean_se: float


@dataclass(frozen=True)
class BurdenFindings:
    """A part that cannot be estimated is None, and `notes` say why, in whole sentences."""

    by_carriers: bool  # carriers against non-carriers, since the quartiles coincide
    curves: Contrast | None
    adjusted_curves: Contrast | None
    risk: Contrast | None
    notes: tuple[str, ...]


class LinkedVariants(NamedTuple):
    """Variants in perfect LD, or one alone."""

    variants: Sequence[Mapping[str, Any]]
    log_p_without: float  # the mask's, without them all


@dataclass(frozen=True)
class Explanation:
    """`result` is the best mask's row of a scan, by column name, with p-values as ln p.

    `variants` are rows of `--write-variants`, each with `p_without` too, as a logarithm.
    """

    result: Mapping[str, Any]
    test: str
    log_p: float  # the gene's, over all its masks
    n_masks: int
    n_genes: int  # that the p-value is corrected for
    n_driving: int  # the variants of the result's `driver`
    variants: Sequence[Mapping[str, Any]]
    linked: Sequence[LinkedVariants]
    score_names: tuple[str, ...]
    covariates: tuple[str, ...]
    burden: str  # common, rare or all
    burden_was_chosen: bool  # by the user, and not for its smaller p-value
    n_carriers: int
    trait_sd: float
    is_transformed: bool
    replicates: int
    findings: BurdenFindings
    effects: QuantileEffects | None
    cautions: tuple[str, ...] = ()  # on the page as a whole
