"""True relationships, written as `plink2 --make-king-table` would estimate them without error."""

from collections.abc import Iterator, Sequence

import numpy as np

from iqrat_cli.stats.relatives.relationships import Relationships

# Of an array's markers, with frequencies near 0.2.
_N_MARKERS, _HETEROZYGOUS, _UNRELATED_IBS0 = 100_000, 0.32, 0.0512


def kinship_lines(pairs: Relationships, ids: Sequence[str]) -> Iterator[str]:
    """IBS0 goes with the share of the genome that is not shared, and tells sibs from parents."""
    unshared = np.where(pairs.are_sibs, (1 - pairs.relatedness) ** 2, 1 - 2 * pairs.relatedness)
    ibs0 = _UNRELATED_IBS0 * np.maximum(unshared, 0)
    kinship = pairs.relatedness / 2
    hethet = 2 * (_HETEROZYGOUS * kinship + ibs0)  # KING's estimator, solved for it
    yield "#IID1\tIID2\tNSNP\tHETHET\tIBS0\tKINSHIP\n"
    for first, second, *values in zip(
        pairs.first, pairs.second, hethet, ibs0, kinship, strict=True
    ):
        numbers = "\t".join(f"{value:.6g}" for value in values)
        yield f"{ids[first]}\t{ids[second]}\t{_N_MARKERS}\t{numbers}\n"
