"""The kinds of family that a simulated population is made of."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from iqrat_cli.arrays import Floats, Indices

FOUNDER = (-1, -1)
_GENERATIONS = 8


@dataclass(frozen=True, eq=False)
class Family:
    """`parents` is people × 2, and parents come before their children.

    Identical twins are one person, sampled twice.
    """

    parents: Indices
    sampled: Indices

    @classmethod
    def of(cls, n_founders: int, couples: list[tuple[int, int]], sampled: list[int]) -> "Family":
        return cls(np.array([FOUNDER] * n_founders + couples), np.array(sampled))

    @cached_property
    def generation(self) -> Indices:
        generation = np.zeros(len(self.parents), dtype=np.intp)
        for person in np.flatnonzero(self.parents[:, 0] >= 0):
            generation[person] = generation[self.parents[person]].max() + 1
        return generation

    @cached_property
    def relatedness(self) -> Floats:
        """Twice the kinship of all its people, by the tabular method."""
        table = np.eye(len(self.parents))
        for person in np.flatnonzero(self.generation):
            mother, father = self.parents[person]
            earlier = (table[mother, :person] + table[father, :person]) / 2
            table[person, :person] = table[:person, person] = earlier
            table[person, person] += table[mother, father] / 2
        return table

    @cached_property
    def household(self) -> Indices:
        """A person's number: of the eldest full sib, or a founder's own."""
        _, eldest, couple = np.unique(self.parents, axis=0, return_index=True, return_inverse=True)
        return np.where(self.generation > 0, eldest[couple.ravel()], np.arange(len(self.parents)))


_SINGLE = Family.of(1, [], [0])
_SIBS = Family.of(2, [(0, 1)] * 2, [2, 3])
_PARENT_AND_CHILD = Family.of(2, [(0, 1)], [0, 2])
_HALF_SIBS = Family.of(3, [(0, 1), (0, 2)], [3, 4])
_COUSINS = Family.of(4, [(0, 1), (0, 1), (2, 4), (3, 5)], [6, 7])
_SHARES = {
    "pairs": {_SIBS: 1 / 6, _PARENT_AND_CHILD: 1 / 6, _HALF_SIBS: 1 / 3, _COUSINS: 1 / 3},
    "sibships": {Family.of(2, [(0, 1)] * 4, [2, 3, 4, 5]): 1.0},
    "twins": {Family.of(1, [], [0, 0]): 1.0},
}


def draw_families(
    rng: np.random.Generator, kind: str, n_related: int, n_samples: int, n_pedigrees: int
) -> dict[Family, int]:
    """How many there are of each family. Whoever is left over is single."""
    if kind == "pedigree":
        size = n_related // n_pedigrees
        counts = {_draw_pedigree(rng, size): 1 for _ in range(n_pedigrees if size else 0)}
    else:
        counts = {
            family: int(round(n_related * share, 6) // len(family.sampled))
            for family, share in _SHARES[kind].items()
        }
    counts[_SINGLE] = n_samples - sum(len(each.sampled) * n for each, n in counts.items())
    return {family: count for family, count in counts.items() if count}


def _draw_pedigree(rng: np.random.Generator, size: int) -> Family:
    """Each generation pairs off at random, and each child of the next picks a couple."""
    parents = np.full((size, 2), -1)
    generations = np.array_split(np.arange(size), max(min(_GENERATIONS, size // 2), 1))
    for elders, children in pairwise(generations):
        couples = rng.permutation(elders)[: len(elders) // 2 * 2].reshape(-1, 2)
        parents[children] = rng.choice(couples, len(children))
    return Family(parents, np.arange(size))
