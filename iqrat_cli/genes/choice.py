"""Keeps the genes that `--chrom` and `--gene` ask for."""

import difflib
import logging
import re
from collections.abc import Sequence

from iqrat_cli.chromosomes import Chromosomes
from iqrat_cli.errors import IqratError
from iqrat_cli.genes.sets import VariantSet
from iqrat_cli.text import shown
from iqrat_cli.text.names import chromosomes_in

log = logging.getLogger(__name__)

_SYMBOL_AND_ID = re.compile(r"(.+)\((.+)\)")


def on_chromosomes(
    genes: list[VariantSet], chroms: Sequence[str], chromosomes: Chromosomes
) -> list[VariantSet]:
    if not chroms:
        return genes
    present = {gene.locus.chrom: gene.chrom for gene in genes}
    chroms = [
        each
        for chrom in chroms
        for each in ([chrom] if chromosomes(chrom) in present else chromosomes_in(chrom))
    ]
    empty = ", ".join(chrom for chrom in chroms if chromosomes(chrom) not in present)
    wanted = set(map(chromosomes, chroms))
    if wanted.isdisjoint(present):
        raise IqratError(
            f"--chrom: none of the genes is on {empty}.",
            f"They are on {', '.join(list(present.values())[:30])}.",
        )
    if empty:
        log.warning("--chrom: none of the genes is on %s.", empty)
    return [gene for gene in genes if gene.locus.chrom in wanted]


def with_names(genes: list[VariantSet], names: Sequence[str]) -> list[VariantSet]:
    if not names:
        return genes
    known = {gene.name for gene in genes}
    wanted = {name if name in known else _full_name(name, known) for name in names}
    return [gene for gene in genes if gene.name in wanted]


def _full_name(name: str, known: set[str]) -> str:
    """The one gene such as `APOE(ENSG00000130203)` that has this symbol or ID."""
    by_part: dict[str, list[str]] = {}
    for full in sorted(known):
        found = _SYMBOL_AND_ID.fullmatch(full)
        for part in set(found.groups()) if found else [full]:
            by_part.setdefault(part, []).append(full)
    if name not in by_part:
        spelled = {each.upper(): each for each in by_part}
        close = [spelled[each] for each in difflib.get_close_matches(name.upper(), spelled)]
        cure = f"Did you mean {' or '.join(close)}?" if close else "Check the gene file."
        raise IqratError(f"--gene: no gene is named {shown(name)}.", cure)
    if len(by_part[name]) > 1:
        either = " or ".join(by_part[name][:5])
        raise IqratError(f"--gene: {shown(name)} could be {either}.", "Give the whole name.")
    return by_part[name][0]
