"""Notices genes that the genotypes do not reach, and the usual reasons why."""

import logging
from collections.abc import Mapping, Sequence

from iqrat_cli.chromosomes import plain_chrom
from iqrat_cli.errors import InputError, IqratError
from iqrat_cli.genes import VariantSet
from iqrat_cli.genome import variant_name
from iqrat_cli.genotypes import Genotypes
from iqrat_cli.text import shown

log = logging.getLogger(__name__)

_SHOWN = 5
_END_OF_PAR1 = 2_699_520  # in GRCh37; it is later in GRCh38


def genes_off_contig(genes: Sequence[VariantSet], genotypes: Genotypes) -> list[VariantSet]:
    contigs = genotypes.contigs()
    return [gene for gene in genes if gene.locus.chrom not in contigs]


def check_contigs(genes: Sequence[VariantSet], genotypes: Genotypes) -> None:
    """Call once the genotypes' contigs are known."""
    lost = genes_off_contig(genes, genotypes)
    if len(lost) == len(genes):
        if members := genes[0].members:
            raise none_found(members.path, members.first_name, describe_a_variant(genotypes))
        raise no_overlap(genes, genotypes)
    if lost:
        log.warning(
            "%d of %d genes are on contigs that the genotypes lack, and get the status "
            "no_variants: %s.",
            len(lost),
            len(genes),
            describe_contigs(dict.fromkeys(gene.chrom for gene in lost)),
        )


def warn_if_pooled_wrongly(genes: Sequence[VariantSet], genotypes: Genotypes) -> None:
    """PLINK's 25 is the ends of the human X, and its 23 the rest."""
    starts = {
        plain_chrom(name): span[0] for name, span in genotypes.spelled_contigs().items() if span
    }
    if "25" not in starts or not genotypes.chromosomes.is_presumed_human:
        return
    on_23 = [starts.get("23", _END_OF_PAR1)]
    if any(plain_chrom(gene.chrom) == "25" for gene in genes):
        on_23 += [gene.locus.end for gene in genes if plain_chrom(gene.chrom) == "23"]
    if min(on_23) < _END_OF_PAR1:
        log.warning(
            "chromosomes 23 and 25 are both read as the human X, yet 23 has variants or genes "
            "where only 25 should. If they are autosomes, their genes' results are wrong: give "
            "the number of autosomes with --autosomes N."
        )


def no_overlap(genes: Sequence[VariantSet], genotypes: Genotypes) -> IqratError:
    spans: dict[str, tuple[int, int]] = {}
    for gene in genes:
        start, end = spans.get(gene.chrom, (gene.locus.start, 0))
        spans[gene.chrom] = min(start, gene.locus.start), max(end, gene.locus.end)
    return IqratError(
        "no gene holds any variant.\n"
        f"The genes lie on {describe_contigs(spans)}.\n"
        f"The genotypes lie on {describe_contigs(genotypes.contigs())}.",
        "Check that both use the same genome build and contig names.",
    )


def none_found(path: str, listed: str, a_variant: str) -> InputError:
    return InputError(
        path,
        "none of the variants that it lists is among the genes' variants in the genotypes.\n"
        f"It has {shown(listed)}. {a_variant}",
        "Name variants by their IDs in the genotypes, or as chrom:pos:ref:alt in the same build.",
    )


def describe_a_variant(genotypes: Genotypes) -> str:
    variant = genotypes.first_variant()
    if variant is None:
        return "The genotypes hold no variant."
    its_id = "no ID" if variant.id == "." else f"the ID {shown(variant.id)}"
    return f"The genotypes have {variant_name(variant)}, with {its_id}."


def describe_contigs(contigs: Mapping[str, tuple[int, int] | None]) -> str:
    first = [
        f"{chrom}:{span[0]}-{span[1]}" if span else chrom
        for chrom, span in list(contigs.items())[:_SHOWN]
    ]
    more = f" and {len(contigs) - _SHOWN:,} more" if len(contigs) > _SHOWN else ""
    return (", ".join(first) or "no contig") + more
