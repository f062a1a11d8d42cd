"""Gather genes from files that cannot seek, in one merged pass over them."""

import heapq
from collections import defaultdict, deque
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing
from typing import NamedTuple

from iqrat_cli.block import Calls
from iqrat_cli.chromosomes import chrom_order
from iqrat_cli.errors import InputError
from iqrat_cli.genome import Variant
from iqrat_cli.genotypes.assemble import Found, Hand
from iqrat_cli.genotypes.files import FilePool, GenotypeFile
from iqrat_cli.genotypes.request import Request
from iqrat_cli.genotypes.source import SampleMap, Wanted
from iqrat_cli.genotypes.sweep import Sweep, by_chromosome

Gathered = tuple[int, list[Found]]


class _Step(NamedTuple):
    """A stream's next variant, and the requests that want it. With none, it marks progress."""

    found: Found
    takers: Sequence[int]

    @property
    def variant(self) -> Variant:
        return self.found.calls.variant


_Stream = Generator[_Step, None, None]


class _Ledger:
    """The variants of the requests in hand, and which requests are finished."""

    def __init__(self, requests: Sequence[Request], n_samples: int) -> None:
        self.requests = requests
        self.chromosomes = by_chromosome(requests)
        self._finished = bytearray(len(requests))
        self._in_hand: dict[int, Hand] = defaultdict(lambda: Hand(n_samples))

    def check_open(self, index: int, path: str, variant: Variant) -> None:
        if self._finished[index]:
            raise InputError(
                path,
                f"the records are not sorted: chromosome {variant.chrom} comes back to position "
                f"{variant.pos} after the genes there were read.",
                "Sort every file, with the chromosomes in one order (bcftools sort), "
                "or index the files (bcftools index). If they are not human, give --autosomes N.",
            )

    def record(self, step: _Step) -> None:
        for index in step.takers:
            self.check_open(index, step.found.path, step.variant)
            self._in_hand[index].add(step.found)

    def finish(self, indices: Sequence[int]) -> Iterator[Gathered]:
        for index in indices:
            if not self._finished[index]:
                self._finished[index] = True
                hand = self._in_hand.pop(index, None)
                yield index, hand.found if hand else []


class _Selector:
    """The `wanted` of one stream, which runs a step ahead of the merge."""

    def __init__(self, path: str, ledger: _Ledger) -> None:
        self._path = path
        self._ledger = ledger
        self._chrom: str | None = None
        self._sweep: Sweep | None = None
        self._takers: dict[Variant, deque[list[int]]] = defaultdict(deque)

    def __call__(self, variant: Variant) -> bool:
        # The merge hears only of accepted variants, so the first past a gene's end is one too.
        progressed = self._move_to(variant)
        takers = []
        for index in self._sweep.spanning if self._sweep else ():
            request = self._ledger.requests[index]
            if request.locus.holds(variant.pos):
                self._ledger.check_open(index, self._path, variant)
                if request.wanted(variant):
                    takers.append(index)
        if takers or progressed:
            self._takers[variant].append(takers)
            return True
        return False

    def step(self, calls: Calls) -> _Step:
        waiting = self._takers[calls.variant]
        takers = waiting.popleft()
        if not waiting:
            del self._takers[calls.variant]
        return _Step(Found(self._path, calls), takers)

    def _move_to(self, variant: Variant) -> bool:
        """Whether the variant lies past the end of a request, or starts a run of positions."""
        if variant.chrom == self._chrom:
            if self._sweep is None:
                return False
            if variant.pos >= self._sweep.pos:
                return bool(self._sweep.advance(variant.pos))
        self._chrom = variant.chrom
        chromosome = self._ledger.chromosomes.get(variant.chrom)
        self._sweep = Sweep(chromosome) if chromosome else None
        if self._sweep:
            self._sweep.skip_to(variant.pos)
        return True


def gather_in_one_pass(
    pool: FilePool, files: Mapping[GenotypeFile, SampleMap], requests: Sequence[Request]
) -> Generator[Gathered, None, None]:
    """Each request's index once, with its variants, as soon as every stream has passed it."""
    ledger = _Ledger(requests, next(iter(files.values())).n_rows)
    streams = [
        _steps(pool, file, samples, ledger, wait_closed=file.reopenable and len(files) > 1)
        for file, samples in files.items()
    ]
    try:
        merge = _Merge(streams, ledger)
        yield from merge.run()
    finally:
        for stream in streams:
            stream.close()
    yield from ledger.finish(range(len(requests)))


class _Merge:
    """Takes one chromosome at a time, from all the streams that stand at it."""

    def __init__(self, streams: Sequence[_Stream], ledger: _Ledger) -> None:
        self._streams = streams
        self._ledger = ledger
        self._heads: dict[str, list[tuple[int, int, _Step]]] = defaultdict(list)

    def run(self) -> Iterator[Gathered]:
        for number in range(len(self._streams)):
            self._read_head(number)
        while self._heads:
            yield from self._chromosome(min(self._heads, key=chrom_order))

    def _chromosome(self, chrom: str) -> Iterator[Gathered]:
        heads = self._heads[chrom]
        chromosome = self._ledger.chromosomes.get(chrom)
        sweep = Sweep(chromosome) if chromosome else None
        while heads:
            pos, number, step = heapq.heappop(heads)
            if sweep and pos > sweep.pos:
                yield from self._ledger.finish(sweep.advance(pos))
            self._ledger.record(step)
            self._read_head(number)
        del self._heads[chrom]
        # Requests that were never reached stay open, as for a PAR2 that follows Y.
        if sweep:
            yield from self._ledger.finish(sweep.spanning)

    def _read_head(self, number: int) -> None:
        step = next(self._streams[number], None)
        if step is not None:
            heapq.heappush(self._heads[step.variant.chrom], (step.variant.pos, number, step))


def _steps(
    pool: FilePool, file: GenotypeFile, samples: SampleMap, ledger: _Ledger, wait_closed: bool
) -> _Stream:
    if wait_closed:
        # Show where the file starts, and keep it closed until the merge gets there.
        with closing(read_whole(pool, file, lambda _: True, samples)) as opening:
            first = next(opening, None)
        if first is None:
            return
        first = Calls(first.variant, None, first.values[:0].copy())
        yield _Step(Found(file.path, first), ())
    selector = _Selector(file.path, ledger)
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
