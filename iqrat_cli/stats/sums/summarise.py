"""From a gene's genotypes to the score statistics of its variants, and their covariance."""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iqrat_cli.arrays import Flags, Floats, Indices
from iqrat_cli.block import GenotypeBlock
from iqrat_cli.jit import in_place_kernel
from iqrat_cli.stats.method import Method, exceeds
from iqrat_cli.stats.summary import GeneSummary
from iqrat_cli.stats.sums.carriers import GenotypedCarriers
from iqrat_cli.stats.sums.frequencies import Frequencies, count_alleles
from iqrat_cli.stats.sums.packed import pack
from iqrat_cli.stats.sums.panel import Panel, SampleSet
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


class Summarised(NamedTuple):
    """`fates` and `call_rates` cover every variant of the block."""

    traits: tuple[int, ...]  # their places in the panel
    summary: GeneSummary
    fates: NDArray[np.int8]
    call_rates: Floats


def summarise(
    block: GenotypeBlock,
    panel: Panel,
    method: Method,
    outside_maf: Floats | None = None,
    keep_all: bool = False,
) -> Iterator[Summarised]:
    """One item for each of the panel's designs, made as it is asked for.

    `outside_maf` takes the place of the samples' frequencies in `method.max_maf`. With `keep_all`,
    the summaries also cover the variants that are `fit_to_pool`.
    """
    variants = [calls.variant for calls in block.calls]
    flipped = np.array([calls.flipped for calls in block.calls], dtype=bool)
    packed = pack(block)
    counted = [count_alleles(block, packed, samples) for samples in panel.sample_sets]
    screened = [
        screen(frequencies, samples.n, method, outside_maf, frequencies.n_called / samples.n)
        for frequencies, samples in zip(counted, panel.sample_sets, strict=True)
    ]
    wanted = [fates == Fate.TESTED for fates in screened]
    if keep_all:
        wanted += [
            _is_sound(*each, method) for each in zip(counted, panel.sample_sets, strict=True)
        ]
    places = np.flatnonzero(np.any(wanted, axis=0))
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
            summary = GeneSummary(
                variants=variants,
                places=places,
                tested=own_fates[places] == Fate.TESTED,
                alt_is_minor=(frequencies.stored_is_minor != flipped)[places],
                maf=frequencies.maf[places],
                mac=frequencies.mac[places],
                n=samples.n,
                score_names=panel.score_names,
                scores=with_columns[:, design.score_columns],
                covariance=covariance,
                residual_scores=with_columns[:, design.residual_columns],
                carriers=GenotypedCarriers(
                    *(frequencies, packed, panel, samples, design, places, means, signs),
                    along_design,
                    influences=with_columns[:, design.influence_columns],
                ),
            )
            yield Summarised(design.traits, summary, own_fates, frequencies.n_called / samples.n)


def fit_to_pool(summary: GeneSummary, method: Method) -> Flags:
    """Which of a summary's variants pass the filters of quality. A pool judges their rarity."""
    genotyped, places = summary.carriers, summary.places
    assert isinstance(genotyped, GenotypedCarriers)
    least = _LEFT_AFTER_COVARIATES * genotyped.frequencies.sum_of_squares[places]
    is_sound = _is_sound(genotyped.frequencies, genotyped.samples, method)[places]
    return is_sound & (summary.covariance.diagonal() >= least)


def _is_sound(frequencies: Frequencies, samples: SampleSet, method: Method) -> Flags:
    quality = Method(min_call_rate=method.min_call_rate, min_info=method.min_info)
    return (
        screen(frequencies, samples.n, quality, None, frequencies.n_called / samples.n)
        == Fate.TESTED
    )


def screen(
    frequencies: Frequencies,
    n_samples: int,
    method: Method,
    outside_maf: Floats | None,
    call_rates: Floats,
) -> NDArray[np.int8]:
    filters = {
        Fate.LOW_CALL_RATE: exceeds(method.min_call_rate, call_rates),
        Fate.NO_VARIANCE: frequencies.sum_of_squares == 0,
        Fate.LOW_MAC: exceeds(method.min_mac, frequencies.mac),
        Fate.LOW_INFO: exceeds(method.min_info, frequencies.info),
        Fate.ABOVE_MAX_MAF: _above_every_cut_off(frequencies, method, outside_maf),
    }
    if method.only:
        common = exceeds(frequencies.maf, method.common_above(n_samples))
        filters[Fate.IN_OTHER_GROUP] = common != (method.only == "common")
    fates = np.zeros(len(frequencies.maf), dtype=np.int8)
    for fate, taken in reversed(filters.items()):
        fates[taken] = fate
    return fates


def _above_every_cut_off(
    frequencies: Frequencies, method: Method, outside_maf: Floats | None
) -> Flags:
    maf = frequencies.maf if outside_maf is None else outside_maf
    above = np.full(len(maf), bool(method.max_maf or method.max_mac))
    for values, cut_offs in ((maf, method.max_maf), (frequencies.mac, method.max_mac)):
        if cut_offs:
            above &= exceeds(values, max(cut_offs))
    return above


def _drop_explained(
    fates: NDArray[np.int8], frequencies: Frequencies, places: Indices, covariance: Floats
) -> NDArray[np.int8]:
    least = _LEFT_AFTER_COVARIATES * frequencies.sum_of_squares[places]
    explained = (covariance.diagonal() < least) & (fates[places] == Fate.TESTED)
    fates = fates.copy()
    fates[places[explained]] = Fate.EXPLAINED_BY_COVARIATES
    return fates


@in_place_kernel
def _subtract_from_gram(explained: Floats, gram: Floats, signs: Floats) -> None:
    """In place, since a large gene has no room for a third matrix."""
    for row in range(len(signs)):
        for column in range(len(signs)):
            signed = signs[row] * signs[column] * gram[row, column]
            explained[row, column] = signed - explained[row, column]
