"""Checks that a study's options fit together, and translates them for the code that opens it.

It imports numba, so commands import it only once they run.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import click
from click.core import ParameterSource

from iqrat_cli.chromosomes import Chromosomes
from iqrat_cli.cohort import TableOptions
from iqrat_cli.commands.fit import SavedNull
from iqrat_cli.genotypes import ReadOptions
from iqrat_cli.null.predictions.pred_list import PredList
from iqrat_cli.stats.method import Method
from iqrat_cli.study.cohort import Files, FitInputs, GenotypeInputs
from iqrat_cli.study.gene_sets import SetOptions
from iqrat_cli.study.opening import StudyInputs
from iqrat_cli.study.samples import SampleOptions
from iqrat_cli.study.variant_rules import MaskOptions, SiteOptions

Given = Mapping[str, Any]

FIT_OPTIONS = (
    *("pheno", "covar", "covariates", "categorical", "id_column", "missing", "transform"),
    *("condition", "pred", "keep", "remove", "min_sample_call_rate", "extra_scores"),
)
_EXCLUSIVE = (
    ("genes", "set_list", "group_file"),
    ("window", "set_list", "group_file"),
    ("anno_file", "group_file"),
    ("anno_file", "window"),
)
_NEEDS_ONE_OF = {
    "exons": ("genes",),
    "flank": ("genes",),
    "anno_file": ("mask_def", "mask"),
    "weights_col": ("weights", "anno_file"),
}
_NAME_VARIANTS = (
    "extract",
    "exclude",
    "set_list",
    "group_file",
    "anno_file",
    "weights",
    "look_up_ids",
)


def fit_command_inputs(given: Given) -> tuple[GenotypeInputs, FitInputs]:
    if not given["pheno"]:
        raise click.UsageError("Give the traits with --pheno.")
    for name in ("condition", "min_sample_call_rate", "sample"):
        if given[name] and not given["genotypes"]:
            raise click.UsageError(f"{flag(name)} needs GENOTYPES.")
    if given["chrom"] and not given["pred"]:
        raise click.UsageError("--chrom needs --pred; without it, one fit serves every chromosome.")
    genotypes = GenotypeInputs(given["genotypes"], _reading(given))
    inputs = _fit_inputs(given, genotypes.reading.chromosomes)
    _check_one_pipe(genotypes.files() + inputs.files())
    return genotypes, inputs


def study_inputs(given: Given) -> StudyInputs:
    _check_sets(given)
    has_masks = bool(given["mask"] or given["mask_def"])
    reading = replace(
        _reading(given),
        annotations=has_masks and not (given["anno_file"] or given["group_file"]),
        weight_field=given["weight_field"],
        transcripts=given["transcripts"],
        pass_only=given["pass_only"],
        needs_quality=given["min_info"] > 0,
    )
    inputs = StudyInputs(
        genotypes=GenotypeInputs(given["genotypes"], reading),
        null=_saved_null(given) if given["null"] else _fit_inputs(given, reading.chromosomes),
        sites=SiteOptions(given["extract"], given["exclude"], given["pass_only"]),
        sets=SetOptions(
            genes=given["genes"],
            set_list=given["set_list"],
            group_file=given["group_file"],
            window=given["window"],
            exons=given["exons"],
            flank=given["flank"],
            anno_file=given["anno_file"],
            anno_weights_col=None if given["weights"] else given["weights_col"],
            names_variants=any(given[name] for name in _NAME_VARIANTS),
            look_up_ids=given["look_up_ids"],
            only_chroms=given["chrom"],
            only_genes=given["gene"],
        ),
        masks=MaskOptions(
            mask_def=given["mask_def"],
            masks=tuple(mask for several in given["mask"] for mask in several),
            max_maf=given["max_maf"],
            weights=given["weights"],
            weights_col=given["weights_col"],
        ),
    )
    _check_one_pipe(inputs.files())
    return inputs


def method(given: Given) -> Method:
    return Method(
        min_call_rate=given["min_call_rate"],
        min_mac=given["min_mac"],
        min_info=given["min_info"],
        classical=given["classical"],
        beta_common=given["beta_common"],
        beta_rare=given["beta_rare"],
        maf_cutoff=given["maf_cutoff"],
        only=given["only"],
        max_maf=max(given["max_maf"], default=Method.max_maf),
        calibrate=given["calibrate"],
        extended=given["extended"],
    )


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _reading(given: Given) -> ReadOptions:
    return ReadOptions(
        given["sample"],
        given["ref"] == "first",
        given["field"],
        chromosomes=Chromosomes(given["autosomes"]),
    )


def _fit_inputs(given: Given, chromosomes: Chromosomes) -> FitInputs:
    if not given["pheno"]:
        raise click.UsageError("Give the traits with --pheno, or a saved model with --null.")
    return FitInputs(
        tables=TableOptions(
            pheno=given["pheno"],
            covar=given["covar"],
            traits=given["trait"],
            covariates=given["covariates"],
            categorical=given["categorical"],
            id_column=given["id_column"],
            missing=given["missing"],
            pred=PredList(given["pred"], chromosomes) if given["pred"] else None,
        ),
        samples=SampleOptions(given["keep"], given["remove"], given["min_sample_call_rate"]),
        rank_normal=given["transform"] == "rank-normal",
        condition=given["condition"],
        extra_scores=given["extra_scores"],
    )


def _saved_null(given: Given) -> SavedNull:
    source = click.get_current_context().get_parameter_source
    if used := [flag(name) for name in FIT_OPTIONS if source(name) is ParameterSource.COMMANDLINE]:
        raise click.UsageError(
            f"{', '.join(used)} would change the fit, which --null has fixed. "
            "Give such options to iqrat fit."
        )
    return SavedNull(given["null"], given["trait"])


def _check_one_pipe(files: Files) -> None:
    piped = [role for role, path in files if path == "-"]
    if len(piped) > 1:
        raise click.UsageError(f"Only one input can be standard input, not {' and '.join(piped)}.")


def _check_sets(given: Given) -> None:
    if not any(given[name] for name in ("genes", "set_list", "group_file", "window")):
        raise click.UsageError("Say what to test: --genes, --set-list, --group-file or --window.")
    for names in _EXCLUSIVE:
        if len(used := [flag(name) for name in names if given[name]]) > 1:
            raise click.UsageError(f"{' and '.join(used)} cannot be used together.")
    for name, needed in _NEEDS_ONE_OF.items():
        if given[name] and not any(given[other] for other in needed):
            raise click.UsageError(f"{flag(name)} needs {' or '.join(map(flag, needed))}.")
