"""Turns genes that are lists of variants into sets with a place on the genome."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from iqrat_cli.genes.listing import Listing
from iqrat_cli.genes.name_finder import Naming
from iqrat_cli.genes.sets import VariantSet, genome_order
from iqrat_cli.genes.variant_names import Place, spelled_by
from iqrat_cli.genome import Locus

log = logging.getLogger(__name__)

# Reading across a gap this short is quicker than seeking past it.
_BRIDGED_GAP = 2000


@dataclass(frozen=True)
class ListedGene:
    members: Listing
    declared: Place | None  # where the file says that the gene is
    annotated: bool = False  # whether `members` has categories
    weighted: bool = False

    @property
    def name(self) -> str:
        return self.members.gene

    @property
    def contig(self) -> str | None:
        """As the file spells it, if it does."""
        place = self.declared or spelled_by(self.members.first_name)
        return place[0] if place else None


def first_unplaced(genes: Sequence[ListedGene]) -> str | None:
    """A name that spells no place, and so can only be found as an ID."""
    return next((name for g in genes for name in g.members.names() if not spelled_by(name)), None)


def places_of(names: Sequence[str], naming: Naming) -> dict[str, list[Place]]:
    """Where each name's records are, or else where it says, if it does."""
    places = naming.ids.places(names) if naming.ids.are_known else {}
    for name in names if len(places) < len(names) else ():
        if name not in places and (spelled := spelled_by(name)):
            places[name] = [(naming.chromosomes(spelled.contig), spelled.pos)]
    return places


def place_listed(genes: Sequence[ListedGene], naming: Naming) -> list[VariantSet]:
    """One set for each gene and chromosome, spanning its variants, in genome order."""
    sets: list[VariantSet] = []
    nowhere: list[str] = []
    split: list[str] = []
    for gene in genes:
        sets.extend(own := _sets_of(gene, naming))
        if len(own) != 1:
            (split if own else nowhere).append(gene.name)
    if nowhere:
        log.warning(
            "%d gene(s), such as %s, get no row: the genotypes have none of their variants, and "
            "the names give no position.",
            *(len(nowhere), nowhere[0]),
        )
    if split:
        log.warning(
            "%d set(s), such as %s, lie on several chromosomes. Each is split, with a row for each "
            "chromosome and no joint test.",
            *(len(split), split[0]),
        )
    return sorted(sets, key=genome_order)


def _sets_of(gene: ListedGene, naming: Naming) -> list[VariantSet]:
    positions = defaultdict(list)
    for places in places_of(gene.members.names(), naming).values():
        for chrom, pos in places:
            positions[chrom].append(pos)
    declared = naming.chromosomes(gene.declared[0]) if gene.declared else None
    if declared and gene.declared and not positions:
        positions[declared].append(gene.declared[1])
    return [
        VariantSet(
            gene.name,
            gene.declared[0] if gene.declared and chrom == declared else chrom,
            _around(chrom, sorted(own)),
            members=gene.members,
            annotations=gene.members if gene.annotated else None,
            weighted=gene.weighted,
        )
        for chrom, own in positions.items()
    ]


def _around(chrom: str, positions: list[int]) -> Locus:
    following = [*positions[1:], positions[-1]]
    spans = (
        (max(pos - 1, 0), after if after - pos <= _BRIDGED_GAP else pos)
        for pos, after in zip(positions, following, strict=True)
    )
    return Locus.covering(chrom, spans)
