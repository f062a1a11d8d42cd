import math
import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.text import Text

from iqrat_cli.posthoc.findings import (
    Band,
    BurdenFindings,
    Contrast,
    Explanation,
    LinkedVariants,
    QuantileEffects,
)
from iqrat_cli.report import gene_figures
from iqrat_cli.report.gene_headline import estimates, headline, shape_sentence, significance
from iqrat_cli.report.gene_page import FILE_NAMES, gene_files
from iqrat_cli.report.gene_summary import burden_sentence, contrast_sentences
from iqrat_cli.report.gene_tables import gene_tables
from iqrat_cli.report.gene_variants import most_influential

TAU = np.arange(1, 100) / 100
SCORES = ("wilcoxon", "normal", "lehmann", "inverse_lehmann")
UPPER = np.maximum(TAU - 0.7, 0) * 5
NOTHING = np.full(99, np.nan)


def band(estimate, margin=0.2):
    estimate = np.atleast_1d(estimate)
    return Band(estimate, estimate - margin, estimate + margin)


def explanation(effect=UPPER, se=0.1, gene="GENE1", trait="LDL"):
    labels = ("lowest quartile", "highest quartile")
    curves = Contrast(TAU, labels, (500, 510), band(4 * TAU), band(4 * TAU + effect), band(effect))
    risks = (band(each, 0.03) for each in (0.1, 0.25, 0.15))
    variants = [
        {"gene": gene, "mask": "all", "trait": trait, "variant": f"1:{100 + i}:A:C", "maf": 0.1}
        | {"group": "rare" if i else "common", "weight": 1.0, "p_without": math.log(10) * (i - 9)}
        | {"id": f"rs{i}", "counted_allele": "C"}
        | {f"z_{name}": i + k / 4 for k, name in enumerate(SCORES)}
        for i in range(3)
    ]
    log_p = math.log(2.5) - 400 * math.log(10)
    return Explanation(
        result={"gene": gene, "trait": trait, "mask": "all", "chrom": "1", "start": 99, "end": 2000}
        | {"n": 2000, "p": log_p, "driver": "rare", "shape": "upper_tail", "p_shape": -9.0},
        test="iQRAT",
        log_p=log_p,
        n_masks=1,
        n_genes=100,
        n_driving=2,
        variants=variants,
        linked=[LinkedVariants([each], each["p_without"]) for each in variants],
        score_names=SCORES,
        covariates=("age",),
        burden="rare",
        burden_was_chosen=False,
        n_carriers=900,
        trait_sd=1.5,
        is_transformed=False,
        replicates=1000,
        findings=BurdenFindings(
            False,
            curves,
            replace(curves, sizes=None),
            Contrast(np.array([3.5]), labels, (500, 510), *risks),
            ("A note.",),
        ),
        effects=QuantileEffects(TAU, effect, se + 0 * TAU, np.full(99, 0.01), 0.3, 0.05),
    )


def shaped(shape, *betas):
    """The shift, and the effects at the three quantiles, each with a standard error of 0.1."""
    result = explanation().result | {"shape": shape}
    for suffix, beta in zip(("", "_q10", "_q50", "_q90"), betas, strict=True):
        result |= {f"beta{suffix}": beta, f"se{suffix}": 0.1}
    return replace(explanation(), result=result)


def rows(table):
    header, *lines = (line.split("\t") for line in table.decode().splitlines())
    return [dict(zip(header, line, strict=True)) for line in lines]


@pytest.mark.parametrize(
    ("shape", "betas", "words"),
    [
        ("upper_tail", (0.1, 0, 0, 1), "higher LDL, mainly in its upper tail."),
        ("upper_tail", (0.1, 0, 0, -1), "lower LDL, mainly in its upper tail."),
        ("lower_tail", (0, -1, 0, 0.3), "lower LDL, mainly in its lower tail."),
        ("lower_tail", (0, math.nan, 0, 0), "is associated with LDL, mainly in its lower tail."),
        ("spread", (0, -1, 0, 1), "wider spread"),
        ("spread", (0, 1, 0, -1), "narrower spread"),
        ("shift", (-0.5, -0.4, -0.5, 0.1), "lower LDL, with no clear sign of more than a shift."),
        ("shift", (0.19, 0.1, 0.1, 0.1), "is associated with LDL, with no clear sign"),
        # The driver may go against the rest of its gene.
        ("shift", (0.3, -1, -1, -1), "is associated with LDL, with no clear sign"),
        (None, (2, math.nan, math.nan, math.nan), "higher LDL. The data cannot show"),
    ],
)
def test_the_headline_has_the_shape_and_only_a_clear_direction(shape, betas, words):
    assert words in headline(shaped(shape, *betas))


def test_no_shape_is_named_above_the_threshold():
    passing, failing = (
        replace(shaped("upper_tail", 1, 0, 0, 1), log_p=math.log(p)) for p in (4.9e-4, 5.1e-4)
    )
    assert "upper tail" in headline(passing)
    assert headline(failing) == "GENE1 is not significantly associated with LDL."
    assert significance(failing) == "above the threshold for 100 genes, 0.0005."
    assert "tail" not in shape_sentence(failing)


def test_effects_come_with_intervals_and_name_their_variants():
    assert estimates(shaped("shift", 0.5, math.nan, -1, 0)) == {
        "all 3 variants": [("As a shift", "+0.50 (0.30 to 0.70)")],
        "the 2 rare variants": [
            ("At the 10th percentile", "too few data"),
            ("At the median", "−1.00 (−1.20 to −0.80)"),
            ("At the 90th percentile", "0.00 (−0.20 to 0.20)"),
        ],
    }


def test_a_tail_of_few_carriers_takes_its_direction_from_their_own_shift():
    few = shaped("upper_tail", 1.4, math.nan, 0.1, math.nan)
    assert "higher LDL, mainly in its upper tail" in headline(replace(few, n_driving=3))
    assert "higher" not in headline(few)


def test_a_reading_of_the_raw_curves_is_called_unadjusted():
    findings = replace(explanation().findings, adjusted_curves=None)
    size, _ = contrast_sentences(replace(explanation(), findings=findings))
    assert size.endswith("not adjusted for covariates.")


def test_sizes_and_risks_are_given_with_their_intervals():
    size, risk = contrast_sentences(explanation())
    assert "+1.00 (0.80 to 1.20) at its 90th percentile" in size
    assert "3.5 is 25% (burden's highest quartile) against 10% (burden's lowest quartile)" in risk
    assert "+15.0 (12.0 to 18.0) percentage points" in risk


def test_the_choice_of_burden_is_explained():
    assert "2 rare variants, since that group has the smaller" in burden_sentence(explanation())
    chosen = replace(explanation(), burden="all", burden_was_chosen=True)
    assert "3 variants, as asked with --burden all" in burden_sentence(chosen)


def test_tables_hold_the_findings():
    tables = gene_tables(explanation())
    effect = rows(tables["quantile_effects.tsv"])[89]
    assert effect == {"tau": "0.9", "beta": "1", "se": "0.1", "p": "0.01"}
    curve = rows(tables["quantile_curves.tsv"])[89]
    assert (curve["lower_burden"], curve["higher_burden_ci_high"]) == ("3.6", "4.8")
    assert rows(tables["risk.tsv"])[0]["difference_ci_low"] == "0.12"
    assert [row["p_without"] for row in rows(tables["variants.tsv"])] == ["1e-09", "1e-08", "1e-07"]


def test_the_variant_whose_removal_costs_most_comes_first():
    assert most_influential(explanation())[0].variants[0]["variant"] == "1:102:A:C"


def test_the_page_links_every_file_and_keeps_names_as_text(caplog):
    files = gene_files(explanation(gene="<script>", trait=r"$\oops{$ 身長"))
    assert caplog.text.count("font lacks") == 1
    page = files["index.html"].decode()
    assert set(files) == set(FILE_NAMES)
    links = set(re.findall(r'(?:href|src)="([^"]*)"', page))
    assert links - {"data:,"} == set(files) - {"index.html"}
    assert "<script" not in page
    for words in (
        "&lt;script&gt;",
        "post-hoc analyses of a selected gene",
        "A note.",
        "1:100–2,000",
    ):
        assert words in page
    assert page.index("2.5e-400") < page.index("Effect (95%") < page.index("post-hoc")
    assert files["risk.png"].startswith(b"\x89PNG")
    assert files["risk.pdf"].startswith(b"%PDF")


def test_missing_parts_are_said_and_their_tables_have_a_header_alone():
    findings = BurdenFindings(True, None, None, None, ())
    files = gene_files(replace(explanation(), findings=findings, effects=None))
    assert files["quantile_effects.tsv"] == b"tau\tbeta\tse\tp\n"
    assert files["quantile_curves.tsv"].count(b"\n") == 1
    assert "risk.tsv" not in files
    assert [name for name in files if name.endswith(".png")] == ["variants.png"]
    assert files["index.html"].count(b"could not be estimated") == 4
    assert b"carriers are compared with non-carriers" in files["index.html"]


def test_one_curve_is_drawn_when_the_other_has_too_few_samples():
    figure = gene_figures.quantile_curves(explanation(NOTHING))
    texts = [text.get_text() for text in figure.findobj(Text)]
    assert "Burden's highest quartile (n = 510): too few samples" in texts
    np.testing.assert_array_equal(figure.axes[0].lines[0].get_ydata(), 4 * TAU)
