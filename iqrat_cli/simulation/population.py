"""Samples with relatives and ancestries, whose genotypes and traits descend through pedigrees."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from iqrat_cli.arrays import Bytes, Floats, Indices
from iqrat_cli.simulation.families import Family, draw_families
from iqrat_cli.simulation.pool import HaplotypeRegion
from iqrat_cli.stats.relatives.relationships import Relationships

_DRIFT_SHAPE = 0.2  # of each haplotype's gamma weight; the smaller, the more rare variants drift
_PRIVATE_SHARE = 0.5
_TILTED_SITES = 3


@dataclass(frozen=True)
class PopulationDesign:
    """A family has one ancestry, so each ancestry has a deep pedigree of its own."""

    related: float = 0.0  # the share of the samples
    families: str = "pairs"  # or sibships, twins or pedigree
    ancestries: int = 1


class Population:
    """`family` and `ancestry` number each sample's, from 0. Some people are not sampled."""

    def __init__(self, counts: dict[Family, int], n_ancestries: int, place: Indices) -> None:
        """The samples, taken family by family, get the numbers in `place`."""
        self.n_samples, self._n_ancestries = len(place), n_ancestries
        self._samples_of: dict[Family, Indices] = {}  # copies × members
        parts, n_people, n_families, n_placed = [], 0, 0, 0
        self._person = np.empty(len(place), dtype=np.intp)
        for kind, count in counts.items():
            size = len(kind.parents)
            starts = n_people + size * np.arange(count)[:, None]
            samples = place[n_placed : n_placed + count * len(kind.sampled)].reshape(count, -1)
            self._samples_of[kind] = samples
            self._person[samples] = starts + kind.sampled
            parts.append(
                (
                    (starts[:, :, None] + kind.parents).reshape(-1, 2),  # a founder's are not used
                    np.tile(kind.generation, count),
                    np.tile(kind.relatedness.diagonal(), count),
                    (starts + kind.household).ravel(),
                    np.repeat(n_families + np.arange(count), size),
                )
            )
            n_people, n_families = n_people + count * size, n_families + count
            n_placed += samples.size
        parents, generation, self._variance, household, family = map(
            np.concatenate, zip(*parts, strict=True)
        )
        self._founders, *later = (
            np.flatnonzero(generation == each) for each in range(generation.max() + 1)
        )
        self._births = [(children, parents[children].T) for children in later]
        self._founders_of = [
            self._founders[family[self._founders] % n_ancestries == each]
            for each in range(n_ancestries)
        ]
        self._household: Indices = household[self._person]
        self.family: Indices = family[self._person]
        self.ancestry: Indices = self.family % n_ancestries

    @classmethod
    def draw(
        cls, rng: np.random.Generator, n_samples: int, design: PopulationDesign
    ) -> "Population":
        """Relatives are scattered among the samples."""
        n_related = round(design.related * n_samples)
        counts = draw_families(rng, design.families, n_related, n_samples, design.ancestries)
        place = rng.permutation(n_samples) if n_related else np.arange(n_samples)
        return cls(counts, design.ancestries, place)

    @cached_property
    def pairs(self) -> Relationships:
        """Every two samples with an ancestor in common, however distant."""
        parts = []
        for kind, samples in self._samples_of.items():
            table = kind.relatedness[np.ix_(kind.sampled, kind.sampled)]
            one, other = np.nonzero(np.triu(table, 1))
            ends = samples[:, one].ravel(), samples[:, other].ravel()
            relatedness = np.tile(table[one, other], len(samples))
            parts.append((np.minimum(*ends), np.maximum(*ends), relatedness))
        first, second, relatedness = map(np.concatenate, zip(*parts, strict=True))
        order = np.lexsort((second, first))
        first, second = first[order], second[order]
        are_sibs = self._household[first] == self._household[second]
        return Relationships(self.n_samples, first, second, relatedness[order], are_sibs)

    def dense(self) -> Floats:
        """Twice the kinship. The diagonal is 1 plus the inbreeding."""
        matrix, pairs = np.diag(self._variance[self._person]), self.pairs
        matrix[pairs.first, pairs.second] = matrix[pairs.second, pairs.first] = pairs.relatedness
        return matrix

    def draw_genotypes(self, rng: np.random.Generator, region: HaplotypeRegion) -> Bytes:
        """Sites × samples. A gene is too short to recombine."""
        held = np.empty((2, len(self._variance)), dtype=np.intp)
        n_haplotypes = region.alleles.shape[1]
        if self._n_ancestries == 1:
            held[:, self._founders] = rng.integers(n_haplotypes, size=(2, len(self._founders)))
        else:
            shares = _draw_haplotype_shares(rng, region, self._n_ancestries)
            for founders, own in zip(self._founders_of, shares, strict=True):
                held[:, founders] = rng.choice(n_haplotypes, (2, len(founders)), p=own)
        for children, parents in self._births:
            held[:, children] = held[rng.integers(2, size=parents.shape), parents]
        first, second = held[:, self._person]
        return region.alleles.take(first, axis=1) + region.alleles.take(second, axis=1)

    def draw_polygenic(self, rng: np.random.Generator) -> Floats:
        """Normal, with the covariance `dense()`: of variance 1, but for inbreeding."""
        values = rng.normal(size=len(self._variance))
        for children, parents in self._births:
            segregation = np.sqrt(1 - self._variance[parents].sum(axis=0) / 4)
            values[children] = values[parents].mean(axis=0) + segregation * values[children]
        return values[self._person]

    def draw_household(self, rng: np.random.Generator) -> Floats:
        """Standard Normal, and the same for full sibs and for twins."""
        return rng.normal(size=len(self._variance))[self._household]

    def draw_tau(
        self, rng: np.random.Generator, heritability: float, shared_environment: float = 0.0
    ) -> Floats:
        """Uniform for each sample. The two shares of variance are those of Φ⁻¹(τ)."""
        own = max(1 - heritability - shared_environment, 0.0)
        liability = (
            heritability**0.5 * self.draw_polygenic(rng)
            + shared_environment**0.5 * self.draw_household(rng)
            + own**0.5 * rng.normal(size=self.n_samples)
        )
        tau = ndtr(liability / np.sqrt(1 + heritability * (self._variance[self._person] - 1)))
        return np.clip(tau, 2.0**-53, 1 - 2.0**-53)


def _draw_haplotype_shares(
    rng: np.random.Generator, region: HaplotypeRegion, n_ancestries: int
) -> Floats:
    """Ancestries × haplotypes.

    Weights of single haplotypes average out over a common variant's many. So whole lineages are
    weighted too: the carriers of a few variants, drawn by frequency.
    """
    n_haplotypes = region.alleles.shape[1]
    weights = rng.gamma(_DRIFT_SHAPE, size=(n_ancestries, n_haplotypes))
    is_abroad = rng.integers(n_ancestries, size=n_haplotypes) != np.arange(n_ancestries)[:, None]
    weights[is_abroad & (rng.random(n_haplotypes) < _PRIVATE_SHARE)] = np.finfo(float).tiny
    sites = rng.choice(len(region.maf), _TILTED_SITES, p=region.maf / region.maf.sum())
    weights *= np.exp(rng.normal(size=(n_ancestries, _TILTED_SITES)) @ region.alleles[sites])
    shares: Floats = weights / weights.sum(axis=1, keepdims=True)
    return shares
