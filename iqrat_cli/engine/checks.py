"""Checks on a whole scan: warnings, and errors where its inputs did not fit together."""

import logging
from dataclasses import dataclass, field

from iqrat_cli.engine.call_quality import CARRIERS_ONLY, FAILED_FT, HARD_CALLED
from iqrat_cli.engine.tally import Tally
from iqrat_cli.errors import IqratError
from iqrat_cli.genes.masks import CategoryMask, check_categories
from iqrat_cli.stats.inflation import describe_factors
from iqrat_cli.stats.sums.summarise import Fate
from iqrat_cli.study.coverage import describe_a_variant, no_overlap, none_found
from iqrat_cli.study.opening import Study

log = logging.getLogger(__name__)

_GENES_SHOWN = 5
_INFLATED = 1.1
_MEDIAN_MARGIN = 4.57  # 1.96 standard errors of an inflation factor, times the root of the genes
_TRANSCRIPTS = {
    "any": "every transcript",
    "canonical": "each gene's canonical transcript",
    "worst": "each gene's transcripts with the worst consequence",
}


@dataclass(frozen=True)
class InputFacts:
    """What the checks need to know of the inputs. A shard stores it, for `merge`."""

    no_overlap: str
    a_variant: str
    listing: str | None  # the path of the sets or annotations
    extract: list[str] | None  # a path, and one of the names in it
    weights: list[str] | None
    excludes: bool
    vcf_categories: list[str]  # those that masks seek in the VCF's own annotations
    transcripts: str = "any"
    weight_field: str | None = None
    traits: list[str] = field(default_factory=list)
    has_kinship: bool = False
    frequencies: list[str] | None = None


def gather_input_facts(study: Study, tally: Tally) -> InputFacts:
    listing, rules = study.genes[0].members or study.genes[0].annotations, study.rules
    options = study.options
    masks = [] if options.anno_file or options.group_file else rules.masks
    found_nothing = (
        not tally.totals["accepted"] or tally.totals["lacking"] == tally.totals["listed"] > 0
    )
    found_nothing |= bool(rules.frequencies) and not tally.totals["with_frequency"]
    return InputFacts(
        no_overlap=str(no_overlap(study.genes, study.genotypes)),
        a_variant=describe_a_variant(study.genotypes) if found_nothing else "",
        listing=listing.path if listing else None,
        extract=[options.extract, rules.sites.first_extracted] if options.extract else None,
        weights=[str(options.weights), rules.weights.first_name] if rules.weights else None,
        excludes=bool(options.exclude),
        vcf_categories=sorted({category for mask in masks for category in mask.categories}),
        transcripts=options.transcripts,
        weight_field=options.weight_field,
        traits=[trait.name for trait in study.cohort.traits],
        has_kinship=study.cohort.kinship_counts is not None,
        frequencies=[str(options.frequencies), rules.frequencies.first_name]
        if rules.frequencies
        else None,
    )


def check_whole_scan(tally: Tally, facts: InputFacts) -> None:
    _check_lists_were_found(tally, facts)
    sought = CategoryMask("", frozenset(facts.vcf_categories))
    check_categories([sought], set(tally.categories), "the VCF's annotation")
    _check_weights_were_found(tally, facts)
    _check_frequencies_were_found(tally, facts)
    _say_which_transcripts(facts)
    _warn_of_idle_filters(tally)
    _warn_of_losses(tally)
    _warn_of_inflation(tally, facts)


def _warn_of_inflation(tally: Tally, facts: InputFacts) -> None:
    factors = tally.inflation(facts.traits)
    if not (inflated := {trait: each for trait, each in factors.items() if each > _INFLATED}):
        return
    advice = (
        "--kinship was used, so check that it lists all relatives, and that the covariates "
        "cover ancestry and batches"
        if facts.has_kinship
        else "If some samples are related, give --kinship; and check that the covariates "
        "cover ancestry and batches"
    )
    log.warning(
        "the inflation factor is above %s, so p-values may be too small: %s. %s. A polygenic "
        "trait raises it too, and chance moves it by about %.2f either way.",
        *(_INFLATED, describe_factors(inflated), advice),
        _MEDIAN_MARGIN / tally.totals["genes_tested"] ** 0.5,
    )


def _check_lists_were_found(tally: Tally, facts: InputFacts) -> None:
    lacking, listed = tally.totals["lacking"], tally.totals["listed"]
    if facts.listing and lacking and (lacking == listed or not tally.variants["in_genes"]):
        raise none_found(facts.listing, tally.first_lacking, facts.a_variant)
    if not tally.variants["in_genes"]:
        raise IqratError(facts.no_overlap)
    if facts.extract and tally.variants["not_extracted"] == tally.variants["in_genes"]:
        raise none_found(facts.extract[0], facts.extract[1], facts.a_variant)
    if lacking:
        log.warning(
            "the genotypes lack %d of the %d variants listed for these genes, such as %s; or have "
            "them outside the gene's regions.",
            *(lacking, listed, tally.first_lacking),
        )
    if facts.excludes and not tally.variants["excluded"]:
        log.warning("--exclude names none of the genes' variants. Check how it spells them.")


def _check_weights_were_found(tally: Tally, facts: InputFacts) -> None:
    if not tally.variants["no_weight"]:
        return
    if tally.totals["accepted"]:
        log.warning("%d variant(s) have no weight, and are left out.", tally.variants["no_weight"])
    elif facts.weights:
        raise none_found(facts.weights[0], facts.weights[1], facts.a_variant)
    else:
        raise IqratError("none of the genes' variants has a weight.", "Check where they come from.")


def _check_frequencies_were_found(tally: Tally, facts: InputFacts) -> None:
    found, lacking = tally.totals["with_frequency"], tally.totals["without_frequency"]
    if not (facts.frequencies and lacking):
        return
    if not found:
        raise none_found(facts.frequencies[0], facts.frequencies[1], facts.a_variant)
    log.warning(
        "--frequencies lacks %d of the genes' %d variants, which are left out of the --max-maf "
        "masks. To keep those that a reference panel has never seen, list them with frequency 0.",
        *(lacking, lacking + found),
    )


def _say_which_transcripts(facts: InputFacts) -> None:
    choice = f"{_TRANSCRIPTS[facts.transcripts]} (--transcripts {facts.transcripts})"
    if facts.vcf_categories:
        log.info("Masks take the categories of %s.", choice)
    elif facts.transcripts != "any" and not facts.weight_field:
        log.warning("--transcripts does nothing here, since no mask uses the VCF's annotations.")


def _warn_of_idle_filters(tally: Tally) -> None:
    if failed := sum(counts.get(FAILED_FT, 0) for counts in tally.quality.values()):
        log.warning(
            "%d call(s) fail their own filter, FORMAT/FT, and are used all the same. "
            "--pass-only makes them missing.",
            failed,
        )
    if chroms := [chrom for chrom in tally.fates if _share(tally, chrom, HARD_CALLED) == 1]:
        log.warning(
            "--min-info cannot judge imputation quality on chromosome(s) %s, where only hard calls "
            "were read. Give dosages, or choose the well-imputed variants with --extract.",
            ", ".join(chroms),
        )


def _share(tally: Tally, chrom: str, kind: str) -> float:
    """Of the chromosome's variants whose calls were read."""
    return tally.quality.get(chrom, {}).get(kind, 0) / max(sum(tally.fates[chrom][0]), 1)


def _warn_of_losses(tally: Tally) -> None:
    if tally.too_large:
        largest = sorted(tally.too_large.items(), key=lambda gene: -gene[1])[:_GENES_SHOWN]
        log.warning(
            "%d gene(s) are not tested, and get the status too_many_variants: %s. "
            "Raise --max-variants, or choose fewer variants.",
            len(tally.too_large),
            ", ".join(f"{name} has {count:,}" for name, count in largest),
        )
    merged = [chrom for chrom in tally.fates if _share(tally, chrom, CARRIERS_ONLY) > 0.5]
    if merged:
        log.warning(
            "chromosome(s) %s: most variants have carriers and missing calls, but no call that is "
            "homozygous reference (0/0), so a test can only compare carriers with carriers. If "
            "single-sample files were merged, merge them again with `bcftools merge -0`, or call "
            "the samples jointly.",
            ", ".join(merged),
        )
    for chrom, fates in tally.fates.items():
        lost, seen = max(own[Fate.LOW_CALL_RATE] for own in fates), sum(fates[0])
        if 2 * lost > seen and chrom not in merged:
            log.warning(
                "chromosome %s: the call rate drops %d of its %d variants. If only some samples "
                "have it, as with Y, scan it apart with --keep; or lower --min-call-rate.",
                *(chrom, lost, seen),
            )
    if not tally.totals["genes_tested"]:
        log.warning("no variant is left to test. Check the filters, and the samples.")
