"""From a gene file to variant sets."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain

from iqrat_cli.errors import InputError
from iqrat_cli.genes.bed import read_bed
from iqrat_cli.genes.gtf import is_gff, read_gff
from iqrat_cli.genes.sets import Settle, VariantSet, gather, settle_by_genes_alone
from iqrat_cli.text import read_lines

_LINES_TO_JUDGE = 200


def read_genes(
    path: str, exons: bool = False, settle: Settle = settle_by_genes_alone
) -> list[VariantSet]:
    """The genes of a BED, GTF or GFF3 file, in genome order. The file is read once."""
    lines = (each for each in read_lines(path) if each[1].strip())
    head: list[tuple[int, str]] = []
    sample: list[str] = []
    for number, line in lines:
        head.append((number, line))
        if line.startswith("##FASTA") or len(sample) == _LINES_TO_JUDGE:
            break
        if not line.startswith("#"):
            sample.append(line)
    if is_gff(sample):
        regions = read_gff(path, chain(head, lines), sample, exons)
    else:
        regions = read_bed(path, chain(head, lines), exons)
    with _collector_paused():
        genes = gather(regions, settle)
    if not genes:
        cure = "Give a BED file (chromosome, start, end and name), a GTF or a GFF3."
        raise InputError(path, "it holds no genes.", cure)
    return genes


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A genome's exons are a million small objects, which it would walk again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
