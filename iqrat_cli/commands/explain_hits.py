"""Chooses the rows of a result table that get a page."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

from iqrat_cli.errors import IqratError
from iqrat_cli.genes.choice import full_name
from iqrat_cli.report.scan_summary import summarise
from iqrat_cli.results.reader import Results
from iqrat_cli.text import shown
from iqrat_cli.text.names import match_names

log = logging.getLogger(__name__)


class Hit(NamedTuple):
    gene: str
    chrom: str
    start: int
    trait: str
    log_p: float
    n_genes: int  # tested for this trait


def choose_hits(results: Results, genes: Sequence[str], traits: Sequence[str]) -> list[Hit]:
    """The genes that are named, or else those that the report calls significant."""
    scan, names, chroms = summarise(results), results.text("gene"), results.text("chrom")
    starts, known = results.positions("start").tolist(), set(names)
    named = {name if name in known else full_name(name, known) for name in genes}
    traits = _known_traits(traits, [trait.name for trait in scan.traits])
    hits: dict[tuple[str, str], Hit] = {}
    for trait in scan.traits:
        if trait.name not in traits:
            continue
        significant = trait.rows[: trait.n_bonferroni]
        for row in [row for row in trait.rows if names[row] in named] if named else significant:
            log_p = float(scan.log_p["p"][row])
            hit = Hit(names[row], chroms[row], starts[row], trait.name, log_p, len(trait.rows))
            if (first := hits.setdefault((hit.gene, hit.trait), hit)) != hit:
                log.warning(
                    "several genes are named %s. The page for %s is of the one on %s, which has "
                    "the smallest p-value.",
                    *(hit.gene, hit.trait, first.chrom),
                )
    if untested := named - {gene for gene, _ in hits}:
        raise IqratError(
            f"--gene: the scan has no p-value for {min(untested)}.",
            "The table's column status says why.",
        )
    return list(hits.values())


def _known_traits(asked: Sequence[str], known: list[str]) -> Sequence[str]:
    names = match_names(asked, known)
    if unknown := [name for name in names if name not in known]:
        raise IqratError(
            f"--trait: the table has no trait {shown(unknown[0])}.",
            f"It has {', '.join(known[:10])}.",
        )
    return names or known
