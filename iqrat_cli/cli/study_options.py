"""The options that describe a study."""

from typing import Any

import click

from iqrat_cli.cli.options import CALIBRATION, Section, columns_option, file_option, list_option
from iqrat_cli.cli.values import (
    FREQUENCY,
    SHARE,
    BetaShape,
    MaskDefinition,
    Number,
    ScoreName,
    Window,
)

tables = Section(
    "Traits and covariates",
    file_option("--pheno", help="A table of sample IDs and traits."),
    file_option("--covar", help="A table of sample IDs and covariates."),
    columns_option("--trait", help="Traits to test. Default: all but the IDs and covariates."),
    columns_option(
        "--covariates",
        help="Covariates to use, from --covar, or from --pheno without it. "
        "PC{1:10} is PC1 to PC10. Default: all of --covar.",
    ),
    columns_option("--categorical", help="Covariates to take as levels, even if they are numbers."),
    click.option("--id-column", metavar="NAME", help="The tables' column of sample IDs."),
    list_option("--missing", metavar="CODE", help="More codes for a missing value, such as -9."),
    click.option(
        "--transform",
        type=click.Choice(["none", "rank-normal"]),
        default="none",
        help="Rank-normalise each trait, to match another analysis. The test does not need it.",
    ),
    file_option("--condition", help="Variants to add to the covariates, one on each line."),
    file_option(
        "--pred",
        help="The _pred.list of regenie's step 1. Adjusts each chromosome for the polygenic "
        "prediction from the others, which allows for relatives and adds power.",
    ),
)
saved_null = Section(
    "Traits and covariates",
    file_option("--null", help="A null model from iqrat fit, in place of --pheno and its options."),
)
sets = Section(
    "Genes",
    file_option("--genes", help="A BED file (chromosome, start, end, name), or a GTF or GFF3."),
    click.option("--exons", is_flag=True, help="Take a GTF's or GFF3's exons, not gene bodies."),
    click.option(
        "--flank",
        type=click.IntRange(0, 10**9),
        default=0,
        metavar="BP",
        help="Widen each region on both sides.",
    ),
    click.option(
        "--window",
        type=Window(),
        metavar="SIZE[,STEP]",
        help="Test sliding windows: over the regions of --genes, or else everywhere.",
    ),
    file_option("--set-list", help="regenie's sets of variants, in place of --genes."),
    file_option("--group-file", help="SAIGE's groups of variants, in place of --genes."),
    list_option("--chrom", help="Only the genes on these chromosomes, such as 1-5,X."),
    list_option("--gene", help="Only these genes."),
)
masks = Section(
    "Masks and weights",
    click.option(
        "--mask",
        type=MaskDefinition(),
        multiple=True,
        metavar="NAME=A,B",
        help="Test the variants of these categories, from --anno-file, --group-file, or else "
        "the VCF's CSQ or ANN. Repeat it for several masks.",
    ),
    file_option("--anno-file", help="regenie's annotations: variant, gene, category."),
    file_option("--mask-def", help="regenie's masks: a name and its categories on each line."),
    list_option(
        "--max-maf", each=FREQUENCY, metavar="X,Y", help="Test each mask at each of these cut-offs."
    ),
    click.option(
        "--transcripts",
        type=click.Choice(["any", "canonical", "worst"]),
        default="any",
        show_default=True,
        help="Which of a variant's transcripts in CSQ or ANN decide its categories.",
    ),
    file_option(
        "--weights", help="A variant and its functional weight on each line; or CADD's table."
    ),
    click.option(
        "--weights-col",
        metavar="COLUMN",
        help="The weights' column of --weights, or else of --anno-file: a name, or a number.",
    ),
    click.option(
        "--weight-field",
        metavar="INFO_KEY",
        help="Functional weights from the VCF: an INFO key, or a subfield of CSQ.",
    ),
    click.option(
        "--beta-common",
        type=BetaShape(),
        default="0.5,0.5",
        show_default=True,
        help="The Beta density that weights common variants by frequency.",
    ),
    click.option(
        "--beta-rare", type=BetaShape(), default="1,25", show_default=True, help="And rare ones."
    ),
    click.option(
        "--maf-cutoff",
        type=FREQUENCY,
        metavar="X",
        help="A variant above this frequency is common. Default: 1/sqrt(2n).",
    ),
    click.option("--only", type=click.Choice(["rare", "common"]), help="Keep one group."),
)
reading = Section(
    "Genotypes",
    file_option(
        "--sample",
        help="A BGEN's sample file. Default: the IDs inside, else the .sample beside.",
    ),
    click.option(
        "--ref",
        type=click.Choice(["first", "last"]),
        default="first",
        show_default=True,
        help="Which of a BGEN's alleles is REF.",
    ),
    click.option(
        "--field",
        type=click.Choice(["GT", "DS", "HDS", "GP"]),
        help="What to read from a VCF or BCF. Default: GT, and DS where there is no GT.",
    ),
    click.option(
        "--autosomes",
        type=click.IntRange(1, 1000),
        metavar="N",
        help="Chromosomes 1 to N are autosomes. Default: 22, unless the inputs show otherwise.",
    ),
)
sample_filters = Section(
    "Sample filters",
    file_option("--keep", help="Only these samples: an ID, or FID and IID, on each line."),
    file_option("--remove", help="Not these samples."),
    click.option(
        "--min-sample-call-rate",
        type=SHARE,
        default=0.0,
        metavar="X",
        help="Drop samples called at less than this share of the variants. Takes a first pass.",
    ),
)
variant_filters = Section(
    "Variant filters",
    file_option("--extract", help="Only these variants, by ID or as chrom:pos:ref:alt."),
    file_option("--exclude", help="Not these variants."),
    click.option(
        "--look-up-ids",
        is_flag=True,
        help="Take a first pass for the records' IDs, even where names seem to be in place.",
    ),
    click.option(
        "--pass-only",
        is_flag=True,
        help="Only variants whose FILTER, and calls whose FT, is PASS or empty.",
    ),
    click.option(
        "--min-call-rate",
        type=SHARE,
        default=0.85,
        show_default=True,
        metavar="X",
        help="Drop variants called in less than this share of a trait's samples.",
    ),
    click.option(
        "--min-mac",
        type=Number(min=0),
        default=0.0,
        metavar="X",
        help="Drop variants with fewer minor alleles among a trait's samples.",
    ),
    click.option(
        "--min-info",
        type=SHARE,
        default=0.0,
        metavar="X",
        help="Drop variants with a lower imputation quality: MaCH r2 among a trait's samples.",
    ),
    click.option(
        "--max-variants",
        type=click.IntRange(min=1),
        default=20_000,
        show_default=True,
        metavar="N",
        help="Give a larger gene the status too_many_variants, and go on.",
    ),
)
tests = Section(
    "Tests",
    click.option("--classical", is_flag=True, help="Add the mean-based p_skat_c and p_burden_c."),
    *CALIBRATION,
)
scores = Section(
    "Tests",
    list_option(
        "--extra-scores",
        each=ScoreName(),
        help="More post-hoc columns: normal_scale, half_normal_scale, trimmed_lehmann:D, "
        "trimmed_inverse_lehmann:D, quantile:T.",
    ),
)


def whole_study(command: Any) -> Any:
    """All that `scan` and `explain` share."""
    inputs = (tables, saved_null, sets, masks, reading)
    for section in reversed((*inputs, sample_filters, variant_filters, tests, scores)):
        command = section(command)
    return command
