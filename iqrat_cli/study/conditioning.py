"""Adds known variants to the covariates."""

import logging
from collections import defaultdict
from collections.abc import Set

from iqrat_cli.block import Calls, SpilledCalls, alt_dosages
from iqrat_cli.chromosomes import chrom_order
from iqrat_cli.cohort import Cohort
from iqrat_cli.cohort.transform import with_variant_covariates
from iqrat_cli.errors import InputError
from iqrat_cli.genes.listed_sets import places_of
from iqrat_cli.genes.name_finder import NameFinder, Naming, siblings_among
from iqrat_cli.genes.named_lines import read_variant_list
from iqrat_cli.genes.variant_names import has_plain_id
from iqrat_cli.genome import Locus, Variant, variant_name
from iqrat_cli.genotypes import Genotypes, Request
from iqrat_cli.study.coverage import describe_a_variant
from iqrat_cli.study.first_pass import choose_route, naming_of, refuse_pipes
from iqrat_cli.text import read_lines, shown

log = logging.getLogger(__name__)

_Chosen = dict[Variant, Calls | SpilledCalls]


def condition_on(path: str, genotypes: Genotypes, naming: Naming, cohort: Cohort) -> Cohort:
    refuse_pipes(genotypes, "--condition")
    lines = list(read_lines(path))
    if not naming.ids.are_known:  # a first pass of its own must not change how genes are matched
        naming = naming_of(genotypes)
        choose_route(genotypes, naming.ids, always_look_up=False)
    while True:
        names = read_variant_list(path, naming.ids, lines)
        chosen, lacking = _read_variants(names, genotypes, naming, cohort)
        if naming.ids.are_known or (names and not lacking and all(map(has_plain_id, chosen))):
            break
        naming.ids.look_up()
    if not names:
        raise InputError(path, "it lists no variant.", "Give one on each line.")
    if lacking:  # a signal that stayed would be taken for an independent one
        raise InputError(
            path,
            f"the genotypes lack the variant {shown(min(lacking))}. "
            f"{describe_a_variant(genotypes)}",
            "Correct it, give the file that holds it too, or take it off the list.",
        )
    dosages = {}
    for variant in sorted(chosen, key=lambda each: (chrom_order(each.chrom), each[1:5])):
        name = variant_name(variant)
        name += f" ({variant.id})" * (name in dosages)
        dosages[name] = alt_dosages(chosen[variant], len(cohort.samples))
    log.info("Conditioning on %d variant(s).", len(dosages))
    return with_variant_covariates(cohort, dosages)


def _read_variants(
    names: Set[str], genotypes: Genotypes, naming: Naming, cohort: Cohort
) -> tuple[_Chosen, Set[str]]:
    """The named variants, and the names that found none."""
    intervals = defaultdict(list)
    for places in places_of(sorted(names), naming).values():
        for chrom, pos in places:
            intervals[chrom].append((pos - 1, pos))
    finder = NameFinder(names, naming)
    requests = [
        Request(Locus.covering(chrom, own), lambda variant: bool(finder.find(variant)))
        for chrom, own in intervals.items()
    ]
    chosen, lacking = {}, set(names)
    for _, load in genotypes.gather(requests, cohort.samples) if requests else ():
        nearby = {calls.variant: calls for calls in load().calls}
        siblings = siblings_among(nearby)
        for variant, calls in nearby.items():
            if found := finder.find(variant, siblings[variant.pos, variant.id]):
                chosen[variant] = calls
                lacking.difference_update(found)
    return chosen, lacking
