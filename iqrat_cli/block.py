"""The genotypes of one gene, as the readers hand them to the statistics."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iqrat_cli.genome import Variant
from iqrat_cli.spill import Spilled

# Above this share of non-zero samples, BLAS on a whole column beats visiting the carriers.
DENSE_SHARE = 1 / 8


class FlaggedVariant(Variant):
    """A variant with `n_failed` analysed calls that are used although they fail FORMAT/FT.

    It equals the plain variant, which the filters judged before its calls were read.
    """

    n_failed: int


class Calls(NamedTuple):
    """One variant's dosages, from 0 to 2, with NaN for a missing call.

    Sparse calls list in `rows`, in any order, the analysed samples whose value is not 0.
    Dense calls have `rows` None and one value for every analysed sample.
    The values count ALT, or 2 − ALT if `flipped`, which keeps a rare REF allele sparse.
    """

    variant: Variant
    rows: NDArray[np.int32] | None
    values: NDArray[np.float32]
    flipped: bool = False


def calls_from_dosages(variant: Variant, dosages: NDArray[np.floating]) -> Calls:
    """Store ALT dosages, one for each analysed sample, in their cheapest form."""
    values = np.asarray(dosages, dtype=np.float32)
    for flipped in (False, True):
        differs = values != (2 if flipped else 0)
        if np.count_nonzero(differs) <= DENSE_SHARE * len(values):
            rows = np.flatnonzero(differs).astype(np.int32)
            return Calls(variant, rows, 2 - values[rows] if flipped else values[rows], flipped)
    return Calls(variant, None, values.copy() if np.may_share_memory(values, dosages) else values)


def alt_dosages(calls: "Calls | SpilledCalls", n_samples: int) -> NDArray[np.float32]:
    """The ALT dosage of every analysed sample."""
    values = calls.values[:]
    if calls.rows is not None:
        values = np.zeros(n_samples, dtype=np.float32)
        values[calls.rows] = calls.values[:]
    return 2 - values if calls.flipped else values


class SpilledCalls(NamedTuple):
    """Dense calls whose values wait in a temporary file."""

    variant: Variant
    rows: None
    values: Spilled
    flipped: bool = False


@dataclass(frozen=True)
class GenotypeBlock:
    """A gene's variants, in an order that does not depend on the file's format."""

    n_samples: int
    calls: Sequence[Calls | SpilledCalls]
