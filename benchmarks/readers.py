"""Time our PGEN and BGEN decoders beside pgenlib and the `bgen` package.

Every reader turns each gene into the carriers of its variants, among the analysed samples, and
must agree with ours. Opening a file is not timed.
"""

import argparse
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import bgen
import numpy as np
import pgenlib
from exome_cohort import ExomeCohort

from iqrat_cli.block import Calls, alt_dosages
from iqrat_cli.genome import Locus
from iqrat_cli.genotypes.bgen import batch
from iqrat_cli.genotypes.formats import open_source
from iqrat_cli.genotypes.plink.library import _non_zero
from iqrat_cli.genotypes.source import ReadOptions, SampleMap
from iqrat_cli.jit import kernel

NO_NATIVE = "BGEN, iqrat without `native.py`"


class Gene(NamedTuple):
    locus: Locus
    records: range


Reader = Callable[[Gene], list[Calls]]


def ours(path: Path, samples: SampleMap) -> Reader:
    source = open_source(str(path), ReadOptions())
    return lambda gene: list(source.fetch(gene.locus, lambda _: True, samples))


def with_pgenlib(path: Path, samples: SampleMap) -> Reader:
    """Sparse reads where a record allows them, and one mapping of samples for the whole gene."""
    source, reader = open_source(str(path), ReadOptions()), pgenlib.PgenReader(bytes(path))
    counts = np.zeros(-(-len(samples.rows) // 8) * 8, dtype=np.int8)

    def carriers(record: int) -> tuple[np.ndarray, np.ndarray]:
        if reader.has_sparse(record):
            return reader.read_sparse8(record)
        reader.read(record, counts)
        listed, values = _non_zero(counts)
        return listed.copy(), values.astype(np.int8)

    def read(gene: Gene) -> list[Calls]:
        variants = []  # from our .pvar table, which either decoder needs
        list(source.fetch(gene.locus, variants.append, samples))
        listed, copies = zip(*map(carriers, gene.records), strict=True)
        rows = samples.rows.take(np.concatenate(listed))
        values = np.concatenate(copies).astype(np.float32)
        values[values < 0] = np.nan
        spans = pairwise(accumulate(map(len, listed), initial=0))
        return [Calls(v, rows[a:b], values[a:b]) for v, (a, b) in zip(variants, spans, strict=True)]

    return read


def with_bgen(path: Path, samples: SampleMap) -> Reader:
    """The package has no sparse read, so a kernel lists the carriers of its dosages."""
    reader = bgen.BgenReader(str(path))
    rows, values = np.empty_like(samples.rows), np.empty(samples.n_rows, dtype=np.float32)

    def calls(record: int) -> Calls:
        size = _list_carriers(reader[record].alt_dosage, samples.rows, rows, values)
        return Calls(None, rows[:size].copy(), values[:size].copy())

    return lambda gene: list(map(calls, gene.records))


@kernel
def _list_carriers(dosages, row_of, rows, values):
    size = 0
    words = dosages.view(np.uint64)
    for group in range(len(dosages) // 8):
        if words[4 * group] | words[4 * group + 1] | words[4 * group + 2] | words[4 * group + 3]:
            for sample in range(8 * group, 8 * group + 8):
                rows[size], values[size] = row_of[sample], dosages[sample]
                size += dosages[sample] != 0
    return size


READERS = {
    "PGEN, iqrat": ("pgen", ours),
    "PGEN, pgenlib": ("pgen", with_pgenlib),
    "BGEN, iqrat": ("bgen", ours),
    NO_NATIVE: ("bgen", ours),
    "BGEN, `bgen`": ("bgen", with_bgen),
}


def inflating_as(name: str):
    def unreachable(_, compression):
        return int(compression), 0, 0

    patch = mock.patch.object(batch._ThreadMemory, "inflater", unreachable)
    return patch if name == NO_NATIVE else nullcontext()


def seconds(readers: list[Reader], genes: list[Gene]) -> tuple[float, float]:
    """Wall and CPU time, with a thread for each reader."""
    waiting = iter(sorted(genes, key=lambda gene: -len(gene.records)))
    wall, cpu = time.perf_counter(), time.process_time()
    with ThreadPoolExecutor(len(readers)) as pool:
        list(pool.map(lambda read: sum(len(read(gene)) for gene in waiting), readers))
    return time.perf_counter() - wall, time.process_time() - cpu


def genes_of(cohort: ExomeCohort) -> list[Gene]:
    lines = map(str.split, (cohort.folder / "genes.bed").read_text().splitlines())
    spans = pairwise(accumulate(cohort.gene_sizes(), initial=0))
    return [
        Gene(Locus(chrom, (int(start),), (int(end),)), range(*span))
        for (chrom, start, end, _), span in zip(lines, spans, strict=True)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the simulated cohort is kept")
    parser.add_argument("--genes", type=int, default=20, help="how many of the 60 to read")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    cohort = ExomeCohort(options.folder)
    genes, n = genes_of(cohort)[: options.genes], cohort.n_samples
    samples = SampleMap(np.random.default_rng(0).permutation(n).astype(np.int32), n)
    readers = {
        name: [make(cohort.genotypes(suffix), samples) for _ in range(2)]
        for name, (suffix, make) in READERS.items()
    }
    expected = readers["PGEN, iqrat"][0](genes[0])
    for name, pair in readers.items():
        with inflating_as(name):
            for read in pair:
                for found, right in zip(read(genes[0]), expected, strict=True):
                    a, b = alt_dosages(found, n), alt_dosages(right, n)
                    assert np.allclose(a, b, atol=1e-6, equal_nan=True), name
    runs = {(name, threads): [] for name in readers for threads in (1, 2)}
    for _ in range(options.repeats):  # in turns, so that a drift in speed meets all alike
        for (name, threads), own in runs.items():
            with inflating_as(name):
                own.append(seconds(readers[name][:threads], genes))
    n_variants = genes[-1].records.stop
    print(f"Microseconds a variant, of {n_variants:,}: wall time (CPU time)\n")
    print("| Reader | One thread | Two threads |\n|---|---|---|")
    for name in readers:
        medians = (np.median(runs[name, threads], axis=0) * 1e6 / n_variants for threads in (1, 2))
        print(f"| {name} |", *(f"{wall:.1f} ({cpu:.1f}) |" for wall, cpu in medians))


if __name__ == "__main__":
    main()
