import numpy as np

from iqrat_cli.genotypes.listings import split_listings


def test_a_small_variant_does_not_keep_a_large_one_in_memory():
    working = np.arange(1000, dtype=np.int32), np.arange(1000, dtype=np.float32)
    for small, large in split_listings(*working, [2, 900], n_samples=1000):
        assert (small.tolist(), large.tolist()) == ([0, 1], list(range(2, 900)))
        assert small.base is None
