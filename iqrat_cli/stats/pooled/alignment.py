"""Matches studies' variants by place and alleles, whatever their IDs and their order of alleles."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iqrat_cli.arrays import Flags, Floats, Indices
from iqrat_cli.genome import Variant

# An insertion and a deletion at one place have the same two alleles, and only their frequencies
# tell them from one variant that is written both ways.
_FAR_APART = 0.5


class Alignment(NamedTuple):
    """`variants` are in order of position, each as its first study gives it."""

    variants: list[Variant]
    places: list[Indices]  # for each study, those of its own variants
    swapped: list[Flags]  # where its ALT is the pooled REF
    n_far_apart: list[int]  # substitutions that it shares at a very different frequency


def align(variants: Sequence[Sequence[Variant]], frequencies: Sequence[Floats]) -> Alignment:
    """`frequencies` are those of ALT, or NaN. The variants are of one chromosome."""
    pooled: list[Variant] = []
    known: dict[tuple[int, str, str], list[tuple[int, bool, float]]] = {}
    places, swapped, n_far_apart = [], [], []
    for own, own_frequencies in zip(variants, frequencies, strict=True):
        found: dict[int, bool] = {}
        n_far = 0
        for variant, frequency in zip(own, own_frequencies.tolist(), strict=True):
            pos, ref, alt = _trimmed(variant)
            in_order = ref <= alt
            of_last = frequency if in_order else 1 - frequency
            alike = known.setdefault((pos, ref, alt) if in_order else (pos, alt, ref), [])
            for place, first_in_order, first_of_last in alike:
                gap, is_swapped = abs(of_last - first_of_last), in_order != first_in_order
                is_other = not gap < _FAR_APART if is_swapped else gap >= _FAR_APART
                if place not in found and not (is_other and len(ref) != len(alt)):
                    found[place] = is_swapped
                    n_far += gap >= _FAR_APART
                    break
            else:
                alike.append((len(pooled), in_order, of_last))
                found[len(pooled)] = False
                pooled.append(variant)
        places.append(np.array(list(found), dtype=np.intp))
        swapped.append(np.array(list(found.values()), dtype=bool))
        n_far_apart.append(n_far)
    order = np.argsort([each.pos for each in pooled], kind="stable")
    rank = np.argsort(order)
    ordered = [pooled[each] for each in order.tolist()]
    return Alignment(ordered, [rank[each] for each in places], swapped, n_far_apart)


def _trimmed(variant: Variant) -> tuple[int, str, str]:
    """Without the bases that a record of several alleles adds to both."""
    pos, ref, alt = variant.pos, variant.ref.upper(), variant.alt.upper()
    while len(ref) > 1 < len(alt) and ref[-1] == alt[-1]:
        ref, alt = ref[:-1], alt[:-1]
    while len(ref) > 1 < len(alt) and ref[0] == alt[0]:
        pos, ref, alt = pos + 1, ref[1:], alt[1:]
    return pos, ref, alt
