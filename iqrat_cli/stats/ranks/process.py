"""Integrate score functions over the regression rank-score process, a chunk of τ at a time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from iqrat_cli.arrays import Floats
from iqrat_cli.errors import IqratError
from iqrat_cli.stats.ranks import simplex
from iqrat_cli.stats.ranks.scores import Score
from iqrat_cli.stats.ranks.simplex import Bands, Samples, Screen, Segments, Vertex

Result = TypeVar("Result")

_CHUNK_PIVOTS = 8192
_BAND_RATIO = 4
_PIVOTS_PER_SAMPLE = 100  # a walk takes 1.5 to 10, so one that takes this many is cycling
_JITTER_GROWTH = (1.0, 1e2, 1e4)
_TIED_PIVOTS = 0.01
_STRAIN = 1 / 500  # the screen has failed if fewer pivots than this share of n need a full pass
_THINNEST_AXIS = 1e-10
_DISTINCT_AXIS = 1e-2


@dataclass(frozen=True)
class Integrals:
    values: Floats  # samples × scores
    met_ties: bool  # the jitter, not the trait, decided many of the pivots


class Chunk(NamedTuple):
    """The segments between successive `taus`. The next chunk overwrites them."""

    segments: Segments
    taus: Floats
    pivots: int
    ties: int


class _LostError(Exception):
    pass


class Process:
    """Walks any trait on one orthonormal basis, intercept first. Each thread needs its own."""

    def __init__(self, basis: Floats) -> None:
        self.n, self.q = basis.shape
        self.bands = _empty_bands(basis)
        self.design = self.bands.design[:, : self.n]

    def integrate(self, trait: Floats, jitter: Floats, scores: Sequence[Score]) -> Integrals:
        """b = −∫ φ da for trait + jitter."""

        def add_up(chunks: Iterator[Chunk]) -> Integrals:
            totals, pivots, ties = np.zeros((self.n, len(scores))), 0, 0
            for chunk in chunks:
                areas = np.column_stack([score.antiderivative(chunk.taus) for score in scores])
                simplex.accumulate(chunk.segments, np.diff(areas, axis=0), totals)
                pivots, ties = pivots + chunk.pivots, ties + chunk.ties
            return Integrals(totals, ties > _TIED_PIVOTS * pivots)

        return self.follow(trait, jitter, add_up)

    def follow(
        self, trait: Floats, jitter: Floats, reader: Callable[[Iterator[Chunk]], Result]
    ) -> Result:
        """Show `reader` the walk. If rounding defeats it, start again with a wider jitter."""
        for growth in _JITTER_GROWTH:
            with suppress(_LostError):
                return reader(self._chunks(trait, growth * jitter))
        raise IqratError(
            "the quantile regression cannot be computed: rounding errors swamp it.",
            "Look for extreme values in the trait and the covariates, and correct or remove them.",
        )

    def _chunks(self, trait: Floats, jitter: Floats) -> Iterator[Chunk]:
        samples, vertex = _below_all_samples(trait, jitter, self.q)
        screen = self._first_screen()
        rows = min(_CHUNK_PIVOTS, 4 * self.n)
        segments = Segments(
            np.zeros(rows + 1), np.empty((rows, self.q), np.int64), np.empty((rows, self.q))
        )
        tiny = 10 * float(np.abs(jitter).mean())
        pivots_left = _PIVOTS_PER_SAMPLE * (self.n + self.q**2)
        while pivots_left > 0:
            status, count, pivots, ties, full_passes = simplex.walk(
                samples, vertex, self.bands, screen, segments, tiny
            )
            if status == simplex.LOST:
                break
            taus = segments.taus[: count + 1]
            if status == simplex.FINISHED:
                taus[-1] = 1.0
            yield Chunk(segments, taus, pivots, ties)
            if status == simplex.FINISHED:
                return
            taus[0] = taus[-1]
            pivots_left -= pivots
            if pivots < (full_passes - 4) * self.n * _STRAIN:
                self._fit_metric(screen)
        raise _LostError

    def _first_screen(self) -> Screen:
        n_bands, weights = len(self.bands.sizes), _round_weights(self.q)
        return Screen(
            metric=np.diag(weights),
            reach=np.sqrt(np.einsum("ki,ki,k->i", self.design, self.design, weights**-2)),
            radii=np.zeros(n_bands),
            drifts=np.zeros((n_bands, self.q)),
            moves=np.zeros((4 * self.q + 64, self.q)),
        )

    def _fit_metric(self, screen: Screen) -> None:
        """Shape the screen like the plane's latest moves. Any metric is exact; this one is quick.

        Where one sex is still among a trait's zeros and the other is past them, the plane moves
        a million times further in one direction than in the rest, and no round bound holds long.
        """
        weights = _round_weights(self.q)
        _, lengths, axes = np.linalg.svd(screen.moves * weights, full_matrices=False)
        if not lengths[0] > 0:
            return
        lengths = np.maximum(lengths / lengths[0], _THINNEST_AXIS)
        for k in range(1, self.q):  # a few moves show the orders of magnitude, and no more
            if lengths[k] > lengths[k - 1] * _DISTINCT_AXIS:
                lengths[k] = lengths[k - 1]
        screen.metric[:] = axes / lengths[:, None] * weights
        squares = np.zeros(self.n)
        for axis, length in zip(axes, lengths, strict=True):
            squares += (length * axis / weights @ self.design) ** 2
        screen.reach[:] = np.sqrt(squares)


def _round_weights(q: int) -> Floats:
    """The intercept moves steadily and the slopes only wander, so they are weighed apart."""
    return np.array([1.0] + [2.0] * (q - 1))


def _below_all_samples(trait: Floats, jitter: Floats, q: int) -> tuple[Samples, Vertex]:
    """A flat plane through the lowest sample. The first q − 1 pivots tilt it to a vertex."""
    lowest = np.argmin(trait - trait.min() + jitter)
    sides = np.ones(len(trait))
    sides[lowest] = 0.0
    basics = np.full(q, -1, np.int64)
    basics[0] = lowest
    samples = Samples(trait, jitter, sides, slots=np.arange(len(trait), dtype=np.int64))
    return samples, Vertex(basics, duals=np.ones(q), edges=np.empty((q, q)), plane=np.empty(q))


def _empty_bands(basis: Floats) -> Bands:
    n, q = basis.shape
    smallest = 12 * q + 32
    depth = max(round(np.log(n / smallest) / np.log(_BAND_RATIO)), 0)
    # A band has room for twice its usual size.
    rooms = [2 * int(n * (smallest / n) ** (level / depth)) for level in range(1, depth + 1)]
    starts = np.cumsum([0, n, *rooms], dtype=np.int64)
    design = np.empty((q, starts[-1]))
    np.multiply(basis.T, np.sqrt(n), out=design[:, :n])
    design[0] = 1.0
    return Bands(
        starts=starts,
        sizes=np.array([n] + [0] * depth, np.int64),
        members=np.arange(starts[-1], dtype=np.int64),
        design=design,
        sides=np.empty(starts[-1]),
        gaps=np.empty(starts[-1]),
        rates=np.empty(starts[-1]),
    )
