"""Gather genes from files that cannot seek, in one merged pass over them."""

import heapq
from bisect import bisect_left
from collections import defaultdict, deque
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing
from itertools import accumulate
from typing import NamedTuple

from iqrat_cli.block import Calls
from iqrat_cli.chromosomes import chrom_order
from iqrat_cli.errors import InputError
from iqrat_cli.genome import Variant
from iqrat_cli.genotypes.assemble import FileCalls, GeneBuffer
from iqrat_cli.genotypes.files import FilePool, GenotypeFile
from iqrat_cli.genotypes.source import Request, SampleMap, Wanted

Gathered = tuple[int, list[FileCalls]]


class ChromosomeRequests:
    """The indices of one chromosome's requests, in order of their starts."""

    def __init__(self, requests: Sequence[Request], indices: Sequence[int]) -> None:
        self.indices = sorted(indices, key=lambda index: requests[index].locus.start)
        self.starts = [requests[index].locus.start for index in self.indices]
        self.ends = [requests[index].locus.end for index in self.indices]
        self.furthest_ends = list(accumulate(self.ends, max))


def by_chromosome(requests: Sequence[Request]) -> dict[str, ChromosomeRequests]:
    indices = defaultdict(list)
    for index, request in enumerate(requests):
        indices[request.locus.chrom].append(index)
    return {chrom: ChromosomeRequests(requests, found) for chrom, found in indices.items()}


class Sweep:
    """A position that moves up one chromosome, and the requests whose span covers it."""

    def __init__(self, chromosome: ChromosomeRequests) -> None:
        self.pos = 0
        self._chromosome = chromosome
        self._n_started = 0
        self._ends: dict[int, int] = {}

    @property
    def spanning(self) -> list[int]:
        return list(self._ends)

    def advance(self, pos: int) -> list[int]:
        """Move up to `pos`. Returns the requests newly left behind, even those jumped over."""
        chromosome = self._chromosome
        self.pos = pos
        n_started = bisect_left(chromosome.starts, pos, self._n_started)
        if n_started > self._n_started:
            new = slice(self._n_started, n_started)
            self._ends.update(zip(chromosome.indices[new], chromosome.ends[new], strict=True))
            self._n_started = n_started
        passed = [index for index, end in self._ends.items() if end < pos]
        for index in passed:
            del self._ends[index]
        if len(passed) > len(self._ends):  # A dict stays as slow to walk as at its largest.
            self._ends = dict(self._ends.items())
        return passed

    def skip_to(self, pos: int) -> None:
        """Begin at `pos`, without visiting the requests that end before it."""
        self._n_started = bisect_left(self._chromosome.furthest_ends, pos)
        self.advance(pos)


class _NextVariant(NamedTuple):
    """A stream's next variant, and the requests that want it. With none, it marks progress."""

    found: FileCalls
    wanted_by: Sequence[int]

    @property
    def variant(self) -> Variant:
        return self.found.calls.variant


_Stream = Generator[_NextVariant, None, None]


class _OpenRequests:
    """The variants gathered so far for each request, and which requests are finished."""

    def __init__(self, requests: Sequence[Request], n_samples: int) -> None:
        self.requests = requests
        self.chromosomes = by_chromosome(requests)
        self._finished = bytearray(len(requests))
        self._buffers: dict[int, GeneBuffer] = defaultdict(lambda: GeneBuffer(n_samples))

    def check_open(self, index: int, path: str, variant: Variant) -> None:
        if self._finished[index]:
            raise InputError(
                path,
                f"the records are not sorted: chromosome {variant.chrom} comes back to position "
                f"{variant.pos} after the genes there were read.",
                "Sort every file, with the chromosomes in one order (bcftools sort), "
                "or index the files (bcftools index). If they are not human, give --autosomes N.",
            )

    def record(self, step: _NextVariant) -> None:
        for index in step.wanted_by:
            self.check_open(index, step.found.path, step.variant)
            self._buffers[index].add(step.found)

    def finish(self, indices: Sequence[int]) -> Iterator[Gathered]:
        for index in indices:
            if not self._finished[index]:
                self._finished[index] = True
                buffer = self._buffers.pop(index, None)
                yield index, buffer.found if buffer else []


class _Selector:
    """The `wanted` of one stream, which runs a step ahead of the merge."""

    def __init__(self, path: str, pending: _OpenRequests) -> None:
        self._path = path
        self._pending = pending
        self._chrom: str | None = None
        self._sweep: Sweep | None = None
        self._wanted_by: dict[Variant, deque[list[int]]] = defaultdict(deque)

    def __call__(self, variant: Variant) -> bool:
        # The merge hears only of accepted variants, so the first past a gene's end is one too.
        progressed = self._move_to(variant)
        wanted_by = []
        for index in self._sweep.spanning if self._sweep else ():
            request = self._pending.requests[index]
            if request.locus.holds(variant.pos):
                self._pending.check_open(index, self._path, variant)
                if request.wanted(variant):
                    wanted_by.append(index)
        if wanted_by or progressed:
            self._wanted_by[variant].append(wanted_by)
            return True
        return False

    def step(self, calls: Calls) -> _NextVariant:
        waiting = self._wanted_by[calls.variant]
        wanted_by = waiting.popleft()
        if not waiting:
            del self._wanted_by[calls.variant]
        return _NextVariant(FileCalls(self._path, calls), wanted_by)

    def _move_to(self, variant: Variant) -> bool:
        """Whether the variant lies past the end of a request, or starts a run of positions."""
        if variant.chrom == self._chrom:
            if self._sweep is None:
                return False
            if variant.pos >= self._sweep.pos:
                return bool(self._sweep.advance(variant.pos))
        self._chrom = variant.chrom
        chromosome = self._pending.chromosomes.get(variant.chrom)
        self._sweep = Sweep(chromosome) if chromosome else None
        if self._sweep:
            self._sweep.skip_to(variant.pos)
        return True


def gather_in_one_pass(
    pool: FilePool, files: Mapping[GenotypeFile, SampleMap], requests: Sequence[Request]
) -> Generator[Gathered, None, None]:
    """Each request's index once, with its variants, as soon as every stream has passed it."""
    pending = _OpenRequests(requests, next(iter(files.values())).n_rows)
    streams = [
        _steps(pool, file, samples, pending, wait_closed=file.reopenable and len(files) > 1)
        for file, samples in files.items()
    ]
    try:
        merge = _Merge(streams, pending)
        yield from merge.run()
    finally:
        for stream in streams:
            stream.close()
    yield from pending.finish(range(len(requests)))


class _Merge:
    """Takes one chromosome at a time, from all the streams that stand at it."""

    def __init__(self, streams: Sequence[_Stream], pending: _OpenRequests) -> None:
        self._streams = streams
        self._pending = pending
        self._heads: dict[str, list[tuple[int, int, _NextVariant]]] = defaultdict(list)

    def run(self) -> Iterator[Gathered]:
        for number in range(len(self._streams)):
            self._read_head(number)
        while self._heads:
            yield from self._chromosome(min(self._heads, key=chrom_order))

    def _chromosome(self, chrom: str) -> Iterator[Gathered]:
        heads = self._heads[chrom]
        chromosome = self._pending.chromosomes.get(chrom)
        sweep = Sweep(chromosome) if chromosome else None
        while heads:
            pos, number, step = heapq.heappop(heads)
            if sweep and pos > sweep.pos:
                yield from self._pending.finish(sweep.advance(pos))
            self._pending.record(step)
            self._read_head(number)
        del self._heads[chrom]
        # Requests that were never reached stay open, as for a PAR2 that follows Y.
        if sweep:
            yield from self._pending.finish(sweep.spanning)

    def _read_head(self, number: int) -> None:
        step = next(self._streams[number], None)
        if step is not None:
            heapq.heappush(self._heads[step.variant.chrom], (step.variant.pos, number, step))


def _steps(
    pool: FilePool,
    file: GenotypeFile,
    samples: SampleMap,
    pending: _OpenRequests,
    wait_closed: bool,
) -> _Stream:
    if wait_closed:
        # Show where the file starts, and keep it closed until the merge gets there.
        with closing(read_whole(pool, file, lambda _: True, samples)) as opening:
            first = next(opening, None)
        if first is None:
            return
        first = Calls(first.variant, None, first.values[:0].copy())
        yield _NextVariant(FileCalls(file.path, first), ())
    selector = _Selector(file.path, pending)
    with closing(read_whole(pool, file, selector, samples)) as accepted:
        for calls in accepted:
            yield selector.step(calls)


def read_whole(
    pool: FilePool, file: GenotypeFile, wanted: Wanted, samples: SampleMap
) -> Generator[Calls, None, None]:
    watch = None if file.reopenable else pool.watch

    def watched(variant: Variant) -> bool:
        if watch:
            watch(variant)
        return wanted(variant)

    try:
        with pool.borrow(file) as source:
            for calls in source.stream(watched if watch else wanted, samples):
                file.first_variant = file.first_variant or calls.variant
                yield calls
            file.contigs = dict(source.contigs())
    finally:
        pool.release(file)
