"""Counts that show when a filter cannot act on a gene's calls, or would mislead."""

from collections import Counter

import numpy as np

from iqrat_cli.arrays import Floats
from iqrat_cli.block import Calls, FlaggedVariant, SpilledCalls, alt_dosages
from iqrat_cli.stats.method import Method
from iqrat_cli.study.variant_choice import ChosenVariants

FAILED_FT = "failed_ft"  # calls
HARD_CALLED = "hard_called"  # variants, and only with --min-info
CARRIERS_ONLY = "carriers_only"  # variants

_CARRIER_DOSAGE = 0.5


def count_call_quality(chosen: ChosenVariants, call_rates: Floats, method: Method) -> Counter[str]:
    """Over the variants that this gene is the first to hold."""
    block, counts = chosen.block, Counter[str]()
    own = [block.calls[index] for index in np.flatnonzero(chosen.counted).tolist()]
    counts[FAILED_FT] = sum(
        calls.variant.n_failed for calls in own if isinstance(calls.variant, FlaggedVariant)
    )
    if method.min_info:
        counts[HARD_CALLED] = sum(map(_is_hard_called, own))
    # By the default rate, not the user's: lowering it must not hide the fault.
    gappy = np.flatnonzero(chosen.counted & (call_rates < Method.min_call_rate))
    counts[CARRIERS_ONLY] = sum(
        _has_only_carriers(block.calls[index], block.n_samples) for index in gappy.tolist()
    )
    return +counts


def _is_hard_called(calls: Calls | SpilledCalls) -> bool:
    values = calls.values[:]
    return not (np.floor(values) < values).any()


def _has_only_carriers(calls: Calls | SpilledCalls, n_samples: int) -> bool:
    dosages = alt_dosages(calls, n_samples)
    return bool((dosages >= _CARRIER_DOSAGE).any() and not (dosages < _CARRIER_DOSAGE).any())
