"""Gives each gene the null model of its chromosome, and holds one such model at a time."""

import logging
from collections.abc import Callable, Sequence

from iqrat_cli.block import GenotypeBlock
from iqrat_cli.engine.analysis import Analysis
from iqrat_cli.errors import InputError, IqratError
from iqrat_cli.genes import VariantSet
from iqrat_cli.genotypes import Genotypes
from iqrat_cli.null.by_chromosome import LocoNulls, predicted_as
from iqrat_cli.null.model import NullModel

log = logging.getLogger(__name__)

Loader = Callable[[], GenotypeBlock]


class Analyses:
    """For one thread, which hands the genes out.

    A gene with no variant gets the same row from any null. So a chromosome is fitted only once a
    variant of it is met, and not again for the empty genes that a pipe delivers last.
    """

    def __init__(
        self, null: NullModel | LocoNulls, prepare: Callable[[NullModel], Analysis], threads: int
    ) -> None:
        self._null = null
        self._prepare = prepare
        self._threads = threads
        self._chrom: str | None = None
        self.current = prepare(null.unadjusted() if isinstance(null, LocoNulls) else null)

    def for_gene(self, chrom: str, load: Loader) -> tuple[Analysis, Loader]:
        if isinstance(self._null, NullModel) or predicted_as(chrom) == self._chrom:
            return self.current, load
        block = load()
        if block.calls:
            del self.current  # the next fit needs its room
            self.current = self._prepare(self._null.of_chromosome(chrom, self._threads))
            self._chrom = predicted_as(chrom)
        return self.current, lambda: block


def check_predicted(nulls: LocoNulls, genes: Sequence[VariantSet], genotypes: Genotypes) -> None:
    """Refuse now, not hours into the scan, a chromosome that has variants and no predictions."""
    if clash := sorted(set(nulls.chromosomes) & set(genotypes.chromosomes.numbered)):
        raise IqratError(
            f"the null model has chromosome {clash[0]} as an autosome, and this scan does not.",
            "Give it the --autosomes of the fit.",
        )
    chroms = dict.fromkeys(gene.locus.chrom for gene in genes)
    nulls.check_chromosomes(filter(genotypes.contigs().__contains__, chroms))
    if not genotypes.seekable:
        try:
            nulls.check_chromosomes(chroms)
        except InputError as error:
            log.warning("the scan will stop if it meets a variant that it cannot test:\n%s", error)
