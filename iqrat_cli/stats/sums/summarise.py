"""From a gene's genotypes to the score statistics of its variants, and their covariance."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from iqrat_cli.arrays import Floats, Indices
from iqrat_cli.block import GenotypeBlock
from iqrat_cli.jit import kernel
from iqrat_cli.stats.calibration.gene import Calibration
from iqrat_cli.stats.method import Method, exceeds
from iqrat_cli.stats.sums.carriers import Genotypes
from iqrat_cli.stats.sums.frequencies import Frequencies, count_alleles
from iqrat_cli.stats.sums.packed import Packed, pack
from iqrat_cli.stats.sums.panel import Design, Panel, SampleSet
from iqrat_cli.stats.sums.products import GeneProducts

_LEFT_AFTER_COVARIATES = 1e-8


class Fate(IntEnum):
    """Whether a variant is tested, or else the first filter that takes it."""

    TESTED = 0
    LOW_CALL_RATE = 1
    NO_VARIANCE = 2
    LOW_MAC = 3
    LOW_INFO = 4
    ABOVE_MAX_MAF = 5
    IN_OTHER_GROUP = 6
    EXPLAINED_BY_COVARIATES = 7


@dataclass(frozen=True)
class GeneMoments:
    """A gene under one design.

    `fates` and `frequencies` cover the block. The other arrays cover the block's variants at
    `places`, count minor alleles, and are meaningful where the fate is TESTED.
    """

    packed: Packed
    samples: SampleSet
    design: Design
    fates: NDArray[np.int8]
    frequencies: Frequencies
    places: Indices
    covariance: Floats  # XᵀX − (ZᵀX)ᵀ(ZᵀX)
    scores: Floats  # Xᵀb / σ, or calibrated √V z*: variants × scores × traits
    residual_scores: Floats  # variants × traits, for the mean-based tests
    calibration: Calibration | None

    def z_scores(self, members: Indices) -> Floats:
        """Each of these variants alone: variants × scores × traits."""
        return self.scores[members] / np.sqrt(self.covariance.diagonal()[members, None, None])


def gene_moments(block: GenotypeBlock, panel: Panel, method: Method) -> Iterator[GeneMoments]:
    """One item for each of the panel's designs, made as it is asked for."""
    packed = pack(block)
    counted = [count_alleles(block, packed, samples) for samples in panel.sample_sets]
    screened = [
        _screen(frequencies, samples.n, method)
        for frequencies, samples in zip(counted, panel.sample_sets, strict=True)
    ]
    places = np.flatnonzero(np.any(np.equal(screened, Fate.TESTED), axis=0))
    products = GeneProducts(packed, places, panel)
    for samples, frequencies, fates in zip(panel.sample_sets, counted, screened, strict=True):
        means = frequencies.stored_mean[places]
        gram, with_columns = products.among(samples, means)
        # Counting the other allele only turns signs, since the design has an intercept.
        signs = np.where(frequencies.stored_is_minor[places], 1.0, -1.0)
        with_columns *= signs[:, None]
        for design in samples.designs:
            shared = with_columns[:, : panel.n_shared] @ design.rotation
            along_design = np.hstack([shared, with_columns[:, design.own_columns]])
            covariance = along_design @ along_design.T
            _subtract_from_gram(covariance, gram, signs)
            if design is samples.designs[-1]:
                del gram  # a large gene needs its room
            own_fates = _drop_explained(fates, frequencies, places, covariance)
            scores, calibration = with_columns[:, design.score_columns], None
            if method.calibrated:
                genotypes = Genotypes(
                    packed, panel, samples, design, places, means, signs, along_design
                )
                tested = np.flatnonzero(own_fates[places] == Fate.TESTED)
                calibration = Calibration(genotypes, scores, covariance.diagonal(), tested)
                scores = calibration.scores.reshape(scores.shape)
            yield GeneMoments(
                packed,
                samples,
                design,
                own_fates,
                frequencies,
                places,
                covariance,
                scores,
                with_columns[:, design.residual_columns],
                calibration,
            )


def _screen(frequencies: Frequencies, n_samples: int, method: Method) -> NDArray[np.int8]:
    filters = {
        Fate.LOW_CALL_RATE: exceeds(method.min_call_rate, frequencies.n_called / n_samples),
        Fate.NO_VARIANCE: frequencies.sum_of_squares == 0,
        Fate.LOW_MAC: exceeds(method.min_mac, frequencies.mac),
        Fate.LOW_INFO: exceeds(method.min_info, frequencies.info),
        Fate.ABOVE_MAX_MAF: exceeds(frequencies.maf, method.max_maf),
    }
    if method.only:
        common = method.is_common(frequencies.maf, n_samples)
        filters[Fate.IN_OTHER_GROUP] = common != (method.only == "common")
    fates = np.zeros(len(frequencies.maf), dtype=np.int8)
    for fate, taken in reversed(filters.items()):
        fates[taken] = fate
    return fates


def _drop_explained(
    fates: NDArray[np.int8], frequencies: Frequencies, places: Indices, covariance: Floats
) -> NDArray[np.int8]:
    least = _LEFT_AFTER_COVARIATES * frequencies.sum_of_squares[places]
    explained = (covariance.diagonal() < least) & (fates[places] == Fate.TESTED)
    fates = fates.copy()
    fates[places[explained]] = Fate.EXPLAINED_BY_COVARIATES
    return fates


@kernel
def _subtract_from_gram(explained: Floats, gram: Floats, signs: Floats) -> None:
    """In place, since a large gene has no room for a third matrix."""
    for row in range(len(signs)):
        for column in range(len(signs)):
            signed = signs[row] * signs[column] * gram[row, column]
            explained[row, column] = signed - explained[row, column]
