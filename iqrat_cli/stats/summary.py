"""What the gene test needs to know of a gene. It holds no genotypes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from iqrat_cli.arrays import Flags, Floats, Indices
from iqrat_cli.genome import Variant
from iqrat_cli.stats.calibration.gene import CarrierCounts


class Carriers(CarrierCounts, Protocol):
    def count(self, members: Indices) -> int:
        """The samples who carry a minor allele of any of these variants."""


@dataclass(frozen=True)
class GeneSummary:
    """A gene, for traits that share samples and covariates.

    The arrays cover the `variants` at `places`, count minor alleles, and are meaningful where
    `tested`. X is the genotypes, Z an orthonormal basis of the covariates, and b a rank score.
    """

    variants: Sequence[Variant]
    places: Indices
    tested: Flags
    alt_is_minor: Flags
    maf: Floats
    mac: Floats
    n: int
    score_names: Sequence[str]
    scores: Floats  # U = Xᵀb / σ, before any calibration: variants × scores × traits
    covariance: Floats  # V = XᵀX − (ZᵀX)ᵀ(ZᵀX)
    residual_scores: Floats  # variants × traits, for the mean-based tests
    carriers: Carriers
