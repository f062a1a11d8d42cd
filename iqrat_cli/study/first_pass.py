"""Passes over the genotypes' sites alone, for inputs that do not say where to look."""

import logging
from contextlib import suppress

from iqrat_cli.errors import InputError, IqratError
from iqrat_cli.genes.name_finder import Naming
from iqrat_cli.genes.record_ids import RecordIds
from iqrat_cli.genes.variant_names import id_is_out_of_place
from iqrat_cli.genome import Variant
from iqrat_cli.genotypes import Genotypes
from iqrat_cli.text import shown

log = logging.getLogger(__name__)

_SITES_TO_JUDGE = 50


def refuse_pipes(genotypes: Genotypes, need: str, other_cure: str = "") -> None:
    if genotypes.pipes:
        raise InputError(
            genotypes.pipes[0],
            f"{need} needs a first pass over the genotypes, and a pipe can be read only once.",
            f"Save the genotypes as a file{other_cure}.",
        )


def naming_of(genotypes: Genotypes) -> Naming:
    ids = RecordIds(None if genotypes.pipes else genotypes.visit_sites)
    return Naming(ids, genotypes.chromosomes)


def choose_route(genotypes: Genotypes, ids: RecordIds, always_look_up: bool) -> None:
    """Take the first pass for IDs now, unless it is slow and nothing yet calls for it."""
    if always_look_up:
        refuse_pipes(genotypes, "--look-up-ids")
    if genotypes.pipes:
        genotypes.watch_pipes(ids.note)
    elif always_look_up or genotypes.sites_are_quick_to_list or _starts_out_of_place(genotypes):
        ids.look_up()


def look_up_for(name: str, genotypes: Genotypes, ids: RecordIds) -> None:
    need = f"finding a variant by an ID such as {shown(name)}"
    refuse_pipes(genotypes, need, ", or name variants as chrom:pos:ref:alt")
    log.info("Looking up variant IDs, such as %s, in the genotypes.", shown(name))
    ids.look_up()


class _EnoughSeenError(Exception):
    pass


def _starts_out_of_place(genotypes: Genotypes) -> bool:
    first: list[Variant] = []

    def note(variant: Variant) -> None:
        first.append(variant)
        if len(first) == _SITES_TO_JUDGE:
            raise _EnoughSeenError

    with suppress(_EnoughSeenError):
        genotypes.visit_sites(note)
    return any(map(id_is_out_of_place, first))


def contig_spans(genotypes: Genotypes) -> dict[str, tuple[int, int]]:
    """Each chromosome's first and last position."""
    refuse_pipes(genotypes, "--window without --genes", ", or give regions to cover with --genes")
    if not genotypes.seekable:
        genotypes.visit_sites(lambda _: None)
    spans = {chrom: span for chrom, span in genotypes.contigs().items() if span}
    if not spans:
        raise IqratError("the genotypes hold no variant.", "Check the step that wrote them.")
    return spans
