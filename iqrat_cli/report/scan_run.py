"""A sidecar in a reader's words: the command, and what it used and left out.

A report is meant to be sent on, so files are named without their folders.
"""

import json
import os
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

from iqrat_cli.option_kinds import MASKS, declared_in, flag_of
from iqrat_cli.results.sidecar import Sidecar, TraitRecord
from iqrat_cli.study.options import StudyOptions

Lines = list[tuple[str, int | str]]

_SAMPLES = {
    "used": "Analysed",
    "in_genotypes": "In the genotypes",
    "in_phenotypes": "In the table of traits",
    "in_covariates": "In the table of covariates",
    "not_in_genotypes": "Left out: no genotypes",
    "not_in_phenotypes": "Left out: not in the table of traits",
    "not_in_covariates": "Left out: not in the table of covariates",
    "not_in_null": "Left out: not in the saved null model",
    "not_kept": "Left out by --keep",
    "removed": "Left out by --remove",
    "low_call_rate": "Left out: too many missing calls",
    "missing_covariate": "Left out: a covariate is missing",
    "missing_trait": "Left out: every trait is missing",
    "missing_prediction": "Left out: no polygenic prediction",
}
_RELATIVES = {
    "pairs": "Related pairs",
    "skipped": "Pairs with someone not analysed",
    "largest_family": "People in the largest family",
}
_GENES = {
    "total": "Chosen",
    "tested": "Tested",
    "not_named": "Left out by --gene",
    "other_chrom": "Left out by --chrom",
}
_ROWS = {
    "ok": "Tested",
    "no_variants": "Untested: no variants",
    "too_many_variants": "Untested: above --max-variants",
}
_VARIANTS = {
    "in_genes": "In the chosen genes",
    "not_extracted": "Left out by --extract",
    "excluded": "Left out by --exclude",
    "not_pass": "Left out by --pass-only",
    "in_no_mask": "Left out: in no mask",
    "no_weight": "Left out: no weight",
    "zero_weight": "Left out: a weight of zero",
    "too_many_variants": "Left out: in a gene above --max-variants",
}
_LISTED = {"total": "Listed", "not_in_genotypes": "Not found in the genotypes"}
_VARIANTS_OF_TRAIT = {
    "tested": "Variants tested",
    "low_call_rate": "Variants with too many missing calls",
    "no_variance": "Variants that do not vary",
    "low_mac": "Variants below --min-mac",
    "low_info": "Variants below --min-info",
    "above_max_maf": "Variants too common for any mask",
    "in_other_group": "Variants left out by --only",
    "explained_by_covariates": "Variants that the covariates explain",
}
_LIKENESS = {
    "heritability": "Heritability, as fitted",
    "first_degree": "Extra correlation of first-degree relatives",
    "sibs": "Extra correlation of siblings",
    "twins": "Extra correlation of identical twins",
}


def command_line(sidecar: Sidecar | None) -> str:
    """A command that gives this table, less the options at their defaults. Empty if unknown."""
    if not sidecar or not sidecar.command or not sidecar.options:
        return ""
    options = dict(sidecar.options)
    options.pop("rank_normal_traits", None)  # a record of meta's, and no option
    studies = [each.path for each in sidecar.inputs if each.role == "study"]
    files = _listed(options.pop("genotypes", studies))
    words = ["iqrat", sidecar.command, *(os.path.basename(str(path)) for path in files)]
    defaults = json.loads(json.dumps({each.name: each.default for each in fields(StudyOptions)}))
    for name, value in options.items():
        if value not in (None, []) and value != defaults.get(name, False):
            words += _spell(name, value)
    if shard := sidecar.shard:
        words += ["--shard", f"{shard.number}/{shard.total}"]
    return shlex.join(words)


def _spell(name: str, value: Any) -> list[str]:
    flag, declared = flag_of(name), declared_in(StudyOptions).get(name)
    if value is True:
        return [flag]
    if declared and declared.kind.is_file:
        values = [os.path.basename(str(path)) for path in _listed(value)]
    elif declared and declared.kind is MASKS:
        try:
            values = MASKS.spell(value)
        except (TypeError, ValueError):  # a sidecar does not check its options' types
            values = _listed(value)
    else:
        values = [
            ",".join(
                str(each).removesuffix(".0") if isinstance(each, float) else str(each)
                for each in _listed(value)
            )
        ]
    return [word for each in values for word in (flag, str(each))]


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def is_rank_normal(sidecar: Sidecar | None) -> bool:
    """Whether the scan, or the fit of its saved null, took the traits out of their own units."""
    records = (sidecar.options, (sidecar.fit or {}).get("options")) if sidecar else ()
    return any(isinstance(own, dict) and own.get("transform") == "rank-normal" for own in records)


def count_tables(sidecar: Sidecar) -> Iterator[tuple[str, Lines]]:
    """Titled groups of labelled counts. Zeros are left out."""
    relatives = {key: n for key, n in (sidecar.kinship or {}).items() if key != "dense"}
    for title, counts, labels in (
        ("Samples", sidecar.samples, _SAMPLES),
        ("Relatives", relatives, _RELATIVES),
        ("Genes", sidecar.genes, _GENES),
        ("Rows of the table", sidecar.rows_by_status or {}, _ROWS),
        ("Variants", sidecar.variants, _VARIANTS),
        ("Variants in the set or annotation files", sidecar.listed_variants, _LISTED),
    ):
        if lines := _labelled(counts, labels):
            yield title, lines
    for name, trait in sidecar.traits.items():
        variants = _labelled(sidecar.variants_by_trait.get(name, {}), _VARIANTS_OF_TRAIT)
        yield f"Trait {name}", _trait_lines(trait) + variants


def _trait_lines(trait: TraitRecord) -> Lines:
    lines: Lines = [("Samples", trait.n)]
    if trait.studies:
        lines.append(("Studies", trait.studies))
    if trait.covariates is not None:
        lines.append(("Covariates", ", ".join(trait.covariates) or "none"))
    fitted = {key: f"{value:.3f}" for key, value in (trait.likeness or {}).items()}
    return lines + _labelled(fitted, _LIKENESS)


def _labelled(counts: Mapping[str, int | str], labels: dict[str, str]) -> Lines:
    """In the labels' order. A count that a later iqrat has added comes last, under its own name."""
    named = labels | {
        key: key.replace("_", " ").capitalize() for key in counts if key not in labels
    }
    return [(label, counts[key]) for key, label in named.items() if counts.get(key)]
