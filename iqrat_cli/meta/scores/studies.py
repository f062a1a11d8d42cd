"""Proves that score files can be combined, and lists their traits and genes."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

from iqrat_cli.chromosomes import Chromosomes, chromosomes_of_results
from iqrat_cli.errors import InputError, IqratError
from iqrat_cli.genes.choice import on_chromosomes, with_names
from iqrat_cli.genes.sets import VariantSet, genome_order
from iqrat_cli.genome import Locus
from iqrat_cli.meta.agreement import check_same_genes
from iqrat_cli.meta.scores.options import ScoreOptions
from iqrat_cli.results.score_file import ScoreFile
from iqrat_cli.text import shown
from iqrat_cli.text.names import rejoin_names

log = logging.getLogger(__name__)

ONCE = "Give each study once."


class Genes(NamedTuple):
    chosen: list[VariantSet]  # in genome order
    indices: dict[tuple[str, str], dict[int, int]]  # by name and chromosome: each study's own
    chromosomes: Chromosomes
    left_out: dict[str, int]

    def indices_of(self, gene: VariantSet) -> dict[int, int]:
        return self.indices[gene.name, gene.locus.chrom]


def check_studies(studies: Sequence[ScoreFile]) -> None:
    seen: dict[str, ScoreFile] = {}
    for study in studies:
        if study.sidecar.shard:
            cause = "this is one shard of a scan, not a study."
            raise InputError(study.path, cause, "Join the shards with `iqrat merge`.")
        if (first := seen.setdefault(study.identity, study)) is not study:
            raise InputError(study.path, f"this is the same study as {first.path}.", ONCE)


def choose_traits(studies: Sequence[ScoreFile], words: Sequence[str]) -> list[str]:
    names = [list(study.sidecar.traits) for study in studies]
    _refuse_loners(studies, names, "trait")
    every = list(dict.fromkeys(name for own in names for name in own))
    chosen = list(dict.fromkeys(rejoin_names(words, set(every)))) or every
    if unknown := [name for name in chosen if name not in every]:
        cause = f"--trait: no study has {shown(unknown[0])}."
        raise IqratError(cause, f"They have {', '.join(every[:30])}.")
    for study, own in zip(studies, names, strict=True):
        if lacking := [name for name in chosen if name not in own]:
            listed = ", ".join(lacking[:5]) + ", …" * (len(lacking) > 5)
            other = next(each for each in studies if lacking[0] in each.sidecar.traits)
            log.warning("%s has no trait %s, which %s has.", study.path, listed, other.path)
    return chosen


def choose_genes(studies: Sequence[ScoreFile], options: ScoreOptions) -> Genes:
    """A gene spans its place in every study. The first to have a chromosome spells it."""
    chromosomes = chromosomes_of_results(
        (study.sidecar.autosomes, (gene.chrom for gene in study.genes)) for study in studies
    )
    _refuse_loners(studies, [[gene.name for gene in study.genes] for study in studies], "gene")
    check_same_genes(
        [
            (study.path, [(g.name, g.canonical_chrom, g.start, g.end) for g in study.genes])
            for study in studies
        ]
    )
    indices: dict[tuple[str, str], dict[int, int]] = {}
    spellings: dict[str, str] = {}
    for number, study in enumerate(studies):
        for index, gene in enumerate(study.genes):
            indices.setdefault((gene.name, gene.canonical_chrom), {})[number] = index
            spellings.setdefault(gene.canonical_chrom, gene.chrom)
    every = []
    for (name, chrom), own in indices.items():
        entries = [studies[number].genes[index] for number, index in own.items()]
        start, end = min(each.start for each in entries), max(each.end for each in entries)
        every.append(VariantSet(name, spellings[chrom], Locus(chrom, (start,), (end,))))
    named = with_names(sorted(every, key=genome_order), options.gene)
    chosen = on_chromosomes(named, options.chrom, chromosomes)
    left_out = {"not_named": len(every) - len(named), "other_chrom": len(named) - len(chosen)}
    return Genes(chosen, indices, chromosomes, left_out)


def _refuse_loners(studies: Sequence[ScoreFile], names: list[list[str]], kind: str) -> None:
    for number in reversed(range(len(studies)) if len(studies) > 1 else ()):
        others = [other for other in range(len(studies)) if other != number]
        if all(set(names[number]).isdisjoint(names[other]) for other in others):
            raise InputError(
                studies[number].path,
                f"it has no {kind} in common with another study: it has {shown(names[number][0])}, "
                f"and {studies[others[0]].path} has {shown(names[others[0]][0])}.",
                f"Name the {kind}s alike in every study. To join parts of one scan, use "
                "`iqrat merge`.",
            )
