"""Several genotype files, read as one."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import cached_property, partial
from itertools import chain, repeat

import numpy as np

from iqrat_cli.block import Calls, GenotypeBlock
from iqrat_cli.chromosomes import plain_chrom
from iqrat_cli.errors import InputError, IqratError
from iqrat_cli.families import SampleIds
from iqrat_cli.genome import Locus, Variant
from iqrat_cli.genotypes.assemble import BlockAssembler, FileCalls, GeneBuffer
from iqrat_cli.genotypes.files import Contigs, FilePool, GenotypeFile
from iqrat_cli.genotypes.one_pass import gather_in_one_pass, read_whole
from iqrat_cli.genotypes.source import ReadOptions, Request, SampleMap, Wanted

Loader = Callable[[], GenotypeBlock]
_ContigsOf = Mapping[str, Sequence[tuple[GenotypeFile, str]]]  # by canonical chromosome

QUICK_PASS_BYTES = 1 << 23


def open_genotypes(paths: Sequence[str], options: ReadOptions) -> "Genotypes":
    """Open genotype files of any mix of formats. A path may be "-" or a pipe."""
    if not paths:
        raise IqratError("no genotype file was given.", "Name at least one.")
    pool = FilePool(options)
    try:
        for path in paths:
            pool.add(path)
    except BaseException:
        pool.close()
        raise
    return Genotypes(pool)


class Genotypes:
    """A cohort's genotype files. `samples` is their union, in order of first appearance."""

    def __init__(self, pool: FilePool) -> None:
        self._pool = pool
        self.chromosomes = pool.chromosomes
        self.paths = tuple(file.path for file in pool.files)
        everyone = tuple(dict.fromkeys(chain.from_iterable(pool.sample_lists)))
        self.samples = SampleIds.among(everyone, pool.families.family_of)
        self.seekable = all(file.seekable for file in pool.files)
        self.unindexed = tuple(file.path for file in pool.files if not file.seekable)
        self.pipes = tuple(file.path for file in pool.files if not file.reopenable)
        self._mapped: tuple[Sequence[str], dict[GenotypeFile, SampleMap]] | None = None

    def __enter__(self) -> "Genotypes":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._pool.close()

    def contigs(self) -> Contigs:
        """Chromosomes that hold records, with their first and last positions where known.

        Complete from the start if `seekable`, else once `gather` has ended.
        """
        merged: dict[str, tuple[int, int] | None] = {}
        for file in self._pool.files:
            for contig, span in file.contigs.items():
                chrom = self.chromosomes(contig)
                known = merged.get(chrom, span)
                merged[chrom] = known and span and (min(known[0], span[0]), max(known[1], span[1]))
        return merged

    def gather(
        self, requests: Sequence[Request], samples: Sequence[str]
    ) -> Iterator[tuple[int, Loader]]:
        """Each request's index once, with a loader to call once, on any thread.

        `samples` are the IDs of the blocks' rows. Files that can seek are read by the loaders,
        and the others here, in one pass. If all can seek, the indices come in order.
        """
        maps = self._sample_maps(samples)
        blocks = _BlockReader(self._pool, self._seekable_contigs, maps, len(samples))
        if self.seekable:
            return ((i, partial(blocks.read, request, ())) for i, request in enumerate(requests))
        streamed = {file: rows for file, rows in maps.items() if not file.seekable}
        return self._stream(streamed, requests, blocks)

    def estimate_variants(self, locus: Locus) -> int:
        total = 0
        for file, own in _parts(self._seekable_contigs, locus):
            with self._pool.borrow(file) as source:
                total += source.estimate_variants(own)
        return total

    @property
    def sites_are_quick_to_list(self) -> bool:
        """Whether a pass over every site costs too little to be worth avoiding."""
        slow = [file.path for file in self._pool.files if not file.has_site_table]
        return not self.pipes and sum(map(os.path.getsize, slow)) <= QUICK_PASS_BYTES

    def visit_sites(self, visit: Callable[[Variant], object]) -> None:
        """Show every variant, without decoding its calls. This uses a pipe up."""

        def visit_and_decline(variant: Variant) -> bool:
            visit(variant)
            return False

        for _, variants in self.each_file(visit_and_decline):
            next(variants, None)

    def watch_pipes(self, visit: Callable[[Variant], None]) -> None:
        """Show each pipe's variants as they pass, in a gene or not."""
        self._pool.watch = visit

    def settle_chromosomes(self, gene_contigs: Iterable[str] = ()) -> None:
        """Fix what each contig's name means. A file with no index may take a first pass for it."""
        numbers = self.chromosomes.numbered if self.chromosomes.is_presumed_human else {}
        genes_are_in_doubt = any(plain_chrom(contig) in numbers for contig in gene_contigs)
        for file in self._pool.files:
            declared = set(file.declared_contigs)
            has_twins = len(set(map(plain_chrom, declared))) < len(declared)
            in_doubt = has_twins or genes_are_in_doubt or (numbers and not declared)
            if in_doubt and file.reopenable and not file.seekable:
                next(read_whole(self._pool, file, lambda _: False, _everyone(file)), None)
        self.chromosomes.settle()

    def spelled_contigs(self) -> Contigs:
        return {name: span for file in self._pool.files for name, span in file.contigs.items()}

    @cached_property
    def _seekable_contigs(self) -> _ContigsOf:
        found = defaultdict(list)
        for file in self._pool.files:
            for contig in file.contigs if file.seekable else ():
                found[self.chromosomes(contig)].append((file, contig))
        return found

    def check_samples(self, samples: Sequence[str]) -> None:
        """Refuse now, not after the null is fitted, a file that lacks an analysed sample."""
        self._pool.families.check_null_model(samples)
        self._sample_maps(samples)

    def each_file(self, wanted: Wanted) -> Iterator[tuple[tuple[str, ...], Iterator[Calls]]]:
        """Each file's own samples, and its variants in them. This uses a pipe up."""
        for file in self._pool.files:
            with closing(read_whole(self._pool, file, wanted, _everyone(file))) as variants:
                yield file.samples, variants

    def first_variant(self) -> Variant | None:
        """An example for a message. A pipe's is known only once it has been read."""
        if not self.pipes:
            for _, variants in self.each_file(lambda _: True):
                if calls := next(variants, None):
                    return calls.variant
        return next(filter(None, (file.first_variant for file in self._pool.files)), None)

    def _stream(
        self,
        files: dict[GenotypeFile, SampleMap],
        requests: Sequence[Request],
        blocks: "_BlockReader",
    ) -> Iterator[tuple[int, Loader]]:
        with closing(gather_in_one_pass(self._pool, files, requests)) as gathered:
            for index, found in gathered:
                yield index, partial(blocks.read, requests[index], found)

    def _sample_maps(self, samples: Sequence[str]) -> dict[GenotypeFile, SampleMap]:
        if self._mapped is None or self._mapped[0] is not samples:
            self._mapped = samples, self._map_samples(samples)
        return self._mapped[1]

    def _map_samples(self, samples: Sequence[str]) -> dict[GenotypeFile, SampleMap]:
        row_of = dict(zip(samples, range(len(samples)), strict=True))
        if len(row_of) < len(samples):
            raise ValueError("the analysed samples must be distinct")
        by_list: dict[int, SampleMap] = {}
        for file in self._pool.files:
            if id(file.samples) not in by_list:
                by_list[id(file.samples)] = _sample_map(file, row_of)
        return {file: by_list[id(file.samples)] for file in self._pool.files}


def _everyone(file: GenotypeFile) -> SampleMap:
    return SampleMap(np.arange(len(file.samples), dtype=np.int32), len(file.samples))


def _sample_map(file: GenotypeFile, row_of: dict[str, int]) -> SampleMap:
    rows = np.fromiter(map(row_of.get, file.samples, repeat(-1)), np.int32, len(file.samples))
    if np.count_nonzero(rows >= 0) < len(row_of):
        present = set(file.samples)
        absent = [sample for sample in row_of if sample not in present]
        raise InputError(
            file.path,
            f"lacks {len(absent):,} of the {len(row_of):,} analysed samples, "
            f"such as {', '.join(absent[:3])}.",
            "Scan files with different samples in separate runs.",
        )
    return SampleMap(rows, len(row_of))


class _BlockReader:
    """Completes a request's block from the files that can seek."""

    def __init__(
        self, pool: FilePool, contigs: _ContigsOf, maps: dict[GenotypeFile, SampleMap], n_rows: int
    ) -> None:
        self._pool = pool
        self._maps = maps
        self._n_rows = n_rows
        self._assembler = BlockAssembler(n_rows)
        self._contigs = contigs

    def read(self, request: Request, streamed: Sequence[FileCalls]) -> GenotypeBlock:
        buffer = GeneBuffer(self._n_rows)
        for file, locus in _parts(self._contigs, request.locus):
            with self._pool.borrow(file) as source:
                for calls in source.fetch(locus, request.wanted, self._maps[file]):
                    buffer.add(FileCalls(file.path, calls))
        return self._assembler.block([*streamed, *buffer.found])


def _parts(contigs: _ContigsOf, locus: Locus) -> Iterator[tuple[GenotypeFile, Locus]]:
    """Each file that may hold some of the locus, with the locus in that file's spelling."""
    for file, contig in contigs.get(locus.chrom, ()):
        span = file.contigs[contig]
        if span is None or (locus.start < span[1] and span[0] <= locus.end):
            yield file, Locus(contig, locus.starts, locus.ends)
