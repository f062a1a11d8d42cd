"""Choose among the transcripts that CSQ or ANN lists for one allele."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from iqrat_cli.genome import Consequence

_IMPACTS = ("HIGH", "MODERATE", "LOW", "MODIFIER")
# Ensembl's order of severity, with SnpEff's own terms beside their nearest.
_TERMS = """
    transcript_ablation exon_loss_variant splice_acceptor_variant splice_donor_variant stop_gained
    frameshift_variant stop_lost start_lost transcript_amplification feature_elongation
    feature_truncation disruptive_inframe_insertion conservative_inframe_insertion
    inframe_insertion disruptive_inframe_deletion conservative_inframe_deletion inframe_deletion
    missense_variant protein_altering_variant initiator_codon_variant splice_donor_5th_base_variant
    splice_region_variant splice_donor_region_variant splice_polypyrimidine_tract_variant
    incomplete_terminal_codon_variant start_retained_variant stop_retained_variant
    synonymous_variant coding_sequence_variant mature_miRNA_variant
    5_prime_UTR_premature_start_codon_gain_variant 5_prime_UTR_variant 3_prime_UTR_variant
    non_coding_transcript_exon_variant intron_variant NMD_transcript_variant
    non_coding_transcript_variant coding_transcript_variant upstream_gene_variant
    downstream_gene_variant
""".split()  # noqa: SIM905


class Transcript(NamedTuple):
    """One entry of CSQ or ANN."""

    consequence: Consequence
    is_canonical: bool = False
    weight: str = ""  # the subfield that --weight-field names, as written


def choose_transcripts(entries: Sequence[Transcript], choice: str) -> Sequence[Transcript]:
    if choice == "canonical":  # An entry without a gene, such as an enhancer's, is no transcript.
        return [each for each in entries if each.is_canonical or not each.consequence.genes]
    return _worst_of_each_gene(entries) if choice == "worst" else entries


def _worst_of_each_gene(entries: Sequence[Transcript]) -> list[Transcript]:
    """Name by name, since one symbol can have several IDs, as in VEP's merged cache."""
    ranks = [_rank(each.consequence.categories) for each in entries]
    worst: dict[str, tuple[int, int]] = {}
    for entry, rank in zip(entries, ranks, strict=True):
        for gene in entry.consequence.genes:
            worst[gene] = min(rank, worst.get(gene, rank))
    chosen = []
    for entry, rank in zip(entries, ranks, strict=True):
        genes = tuple(gene for gene in entry.consequence.genes if worst[gene] == rank)
        if genes or not entry.consequence.genes:
            chosen.append(entry._replace(consequence=entry.consequence._replace(genes=genes)))
    return chosen


@lru_cache(maxsize=4096)
def _rank(categories: tuple[str, ...]) -> tuple[int, int]:
    """Lower is worse. The impact comes first, so that it places terms which are not listed."""
    impact, term = (
        next((rank for rank, name in enumerate(order) if name in categories), len(order))
        for order in (_IMPACTS, _TERMS)
    )
    return impact, term
