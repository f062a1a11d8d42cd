import math
import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.text import Text

from iqrat_cli.posthoc.findings import Band, BurdenFindings, Contrast, Explanation, QuantileEffects
from iqrat_cli.report import gene_figures
from iqrat_cli.report.gene_page import FILE_NAMES, gene_files
from iqrat_cli.report.gene_summary import burden_sentence, finding_sentences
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
        | {f"z_{name}": i + k / 4 for k, name in enumerate(SCORES)}
        for i in range(3)
    ]
    return Explanation(
        {"gene": gene, "trait": trait, "mask": "all", "chrom": "1", "n": 2000}
        | {"p": math.log(2.5) - 400 * math.log(10)},
        variants,
        SCORES,
        ("age",),
        "rare",
        False,
        900,
        1.5,
        1000,
        BurdenFindings(
            False,
            curves,
            replace(curves, sizes=None),
            Contrast(np.array([3.5]), labels, (500, 510), *risks),
            ("A note.",),
        ),
        QuantileEffects(TAU, effect, se + 0 * TAU, np.full(99, 0.01), 0.3, 0.05),
    )


def rows(table):
    header, *lines = (line.split("\t") for line in table.decode().splitlines())
    return [dict(zip(header, line, strict=True)) for line in lines]


@pytest.mark.parametrize(
    ("effect", "se", "words"),
    [
        (UPPER, 0.1, "higher LDL in the upper tail only"),
        (-UPPER, 0.1, "lower LDL in the upper tail only"),
        (-UPPER[::-1], 0.1, "lower LDL in the lower tail only"),
        (UPPER + 0.1, 0.01, "upper tail; elsewhere the effect is slight"),
        (TAU, 0.1, "mainly in the upper tail, fading"),
        (0 * TAU + 0.5, 0.1, "higher LDL, shifted throughout its range."),
        (-1 - TAU, 0.1, "lower LDL, shifted throughout its range, more so in the upper tail"),
        (TAU - 0.5, 0.1, "wider spread"),
        (0.5 - TAU, 0.1, "narrower spread"),
        (0 * TAU, 0.1, "no clear effect on the middle or either tail"),
        # A few significant levels are no finding.
        (np.where(abs(TAU - 0.9) < 0.015, 0.35, 0), 0.1, "no clear effect on the middle"),
        # A shift that is measured well in one tail alone is no tail effect.
        (0 * TAU + 0.5, np.where(TAU > 0.8, 0.1, 1), "do not settle"),
        (np.where(TAU > 0.3, UPPER, np.nan), 0.1, "too few estimates to judge the lower tail"),
        (0 * TAU, np.where(abs(TAU - 0.5) < 0.2, 0.1, np.nan), "effect on the middle of LDL."),
        (NOTHING, 0.1, "cannot show where"),
    ],
)
def test_the_first_sentence_says_where_the_effect_lies(effect, se, words):
    assert words in finding_sentences(explanation(effect, se))[0]


def test_curves_stand_in_for_missing_coefficients():
    assert "upper tail only" in finding_sentences(replace(explanation(), effects=None))[0]


def test_a_reading_of_the_raw_curves_is_called_unadjusted():
    findings = replace(explanation().findings, adjusted_curves=None)
    where, size, _ = finding_sentences(replace(explanation(), effects=None, findings=findings))
    assert where.endswith("not adjusted for covariates.")
    assert size.endswith("not adjusted for covariates.")


def test_sizes_and_risks_are_given_with_their_intervals():
    _, size, risk = finding_sentences(explanation())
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
    assert most_influential(explanation())[0]["variant"] == "1:102:A:C"


def test_the_page_links_every_file_and_keeps_names_as_text(caplog):
    files = gene_files(explanation(gene="<script>", trait=r"$\oops{$ 身長"))
    assert caplog.text.count("font lacks") == 1
    page = files["index.html"].decode()
    assert set(files) == set(FILE_NAMES)
    links = set(re.findall(r'(?:href|src)="([^"]*)"', page))
    assert links - {"data:,"} == set(files) - {"index.html"}
    assert "<script" not in page
    for words in ("&lt;script&gt;", "post-hoc analyses of a selected gene", "A note.", "2.5e-400"):
        assert words in page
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
