"""Pairs of samples as a file lists them, and their union over files."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iqrat_cli.arrays import Flags, Floats, Indices
from iqrat_cli.errors import InputError, display_name
from iqrat_cli.null.kinship.people import ABSENT
from iqrat_cli.stats.relatives.relationships import Relationships
from iqrat_cli.text import shown

# KING's lower bounds for each degree, as relatedness: twice the kinship coefficient.
TWINS, FIRST_DEGREE, SECOND_DEGREE, FOURTH_DEGREE = 0.708, 0.354, 0.177, 0.044
LARGEST_ENTRY = 4
_ROUNDING = 0.0021  # of kinship coefficients with three decimals


class Pairs(NamedTuple):
    """`one` and `other` are rows of the cohort, or ABSENT. `lines` are for messages."""

    one: Indices
    other: Indices
    relatedness: Floats
    are_related: Flags
    are_sibs: Flags
    lines: Indices

    @staticmethod
    def joined(parts: Sequence["Pairs"]) -> "Pairs":
        empty = [np.empty(0, kind) for kind in (np.intp, np.intp, float, bool, bool, np.intp)]
        return Pairs(*map(np.concatenate, zip(empty, *parts, strict=True)))

    def take(self, chosen: Indices | Flags) -> "Pairs":
        return Pairs._make(column[chosen] for column in self)

    def renumbered(self, rows: Indices) -> "Pairs":
        return self._replace(one=rows[self.one], other=rows[self.other])


def merge_pairs(
    files: Sequence[tuple[str, Pairs]], samples: Sequence[str]
) -> tuple[Relationships, int]:
    """Each related pair once, and the number that have someone who is not analysed."""
    pairs = Pairs.joined([own for _, own in files])
    file_of = np.repeat(np.arange(len(files)), [len(own.one) for _, own in files])
    first, second = np.minimum(pairs.one, pairs.other), np.maximum(pairs.one, pairs.other)
    n_skipped = int((pairs.are_related & (first == ABSENT)).sum())
    order = np.lexsort((pairs.relatedness, second, first))
    order = order[first[order] != ABSENT]
    keys = first[order] * len(samples) + second[order]
    starts = np.flatnonzero(np.diff(keys, prepend=-1))
    lowest, highest = order[starts], order[np.flatnonzero(np.diff(keys, append=-1))]
    kept = pairs.are_related[highest]
    differ = kept & (pairs.relatedness[highest] - pairs.relatedness[lowest] > _ROUNDING)
    if differ.any():
        early, late = sorted((lowest[differ][0], highest[differ][0]))
        raise InputError(
            files[file_of[late]][0],
            f"the pair {shown(samples[first[late]])} and {shown(samples[second[late]])} has two "
            f"values: a kinship of {pairs.relatedness[late] / 2:.4g} here, and of "
            f"{pairs.relatedness[early] / 2:.4g} in {display_name(files[file_of[early]][0])}, "
            f"line {pairs.lines[early]}.",
            "Keep one value for each pair.",
            place=f"line {pairs.lines[late]}",
        )
    are_sibs = np.logical_or.reduceat(pairs.are_sibs[order], starts)[kept]
    chosen = highest[kept]
    own = first[chosen], second[chosen], pairs.relatedness[chosen], are_sibs
    return Relationships(len(samples), *own), n_skipped


def bad_entry(path: str, place: str, value: float) -> InputError:
    return InputError(
        path,
        f"{value:g} is not a relatedness from -{LARGEST_ENTRY} to {LARGEST_ENTRY}.",
        "Give a matrix of twice the kinship coefficient, with no value missing.",
        place=place,
    )
