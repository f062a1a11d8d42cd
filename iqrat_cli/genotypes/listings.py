"""Take the carriers of several variants out of a decoder's working memory."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

_FEW_CARRIERS = 1 / 128  # as a share of the samples


def split_listings(
    rows: NDArray[np.int32], values: NDArray[np.float32], ends: list[int], n_samples: int
) -> tuple[list[NDArray[np.int32]], list[NDArray[np.float32]]]:
    """Each variant's rows, and its values, where variant k's stop at `ends[k]`.

    Views of one copy are quickest. But any one keeps the whole copy in memory, although a large
    gene spills its large variants, so they serve only where the variants are small on average.
    """
    parts = [slice(start, end) for start, end in pairwise([0, *ends])]
    if ends[-1] > _FEW_CARRIERS * n_samples * len(ends):
        return [rows[part].copy() for part in parts], [values[part].copy() for part in parts]
    rows, values = rows[: ends[-1]].copy(), values[: ends[-1]].copy()
    return [rows[part] for part in parts], [values[part] for part in parts]
