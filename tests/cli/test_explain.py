import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.cohorts import SmallCohort, scan_folder
from tests.commands import VCF, inputs, iqrat, parse_table

COHORT = SmallCohort.simulate(61, n=300, missing=0)


def table(folder, name):
    return parse_table((folder / name).read_text())


def explain(folder, *options):
    arguments = [
        folder / "genotypes.vcf",
        *inputs(folder),
        "--replicates",
        40,
        "-o",
        folder / "page",
    ]
    return iqrat("explain", *arguments, *options)


@pytest.mark.parametrize(
    ("gene", "trait", "lower_half_moves"),
    [("STK35", "sim_upper_tail", False), ("PDYN", "sim_shift", True)],
)
def test_the_example_genes_act_where_they_were_simulated_to(
    tmp_path, gene, trait, lower_half_moves
):
    options = ["--gene", gene, "--trait", trait, "--replicates", 100, "-o", tmp_path]
    assert "index.html" in iqrat("explain", VCF, *inputs(), *options).err
    shape = "shift" if lower_half_moves else "upper tail"
    assert f"Shape: {shape}." in (tmp_path / "index.html").read_text()
    effects = {
        float(row["tau"]): float(row["p"].replace("NA", "nan"))
        for row in table(tmp_path, "quantile_effects.tsv")
    }
    assert len(effects) == 99
    assert effects[0.85] < 0.01
    assert (
        np.median([p for tau, p in effects.items() if 0.1 <= tau <= 0.5]) < 0.01
    ) == lower_half_moves


def test_p_without_a_variant_is_that_of_a_scan_that_excludes_it(tmp_path):
    folder, chosen = COHORT.write(tmp_path), ["--gene", "G1", "--trait", "other"]
    assert explain(folder, *chosen).code == 0
    for variant in table(folder / "page", "variants.tsv")[::4]:
        (folder / "list").write_text(variant["variant"])
        assert (
            scan_folder(folder, *chosen, "--exclude", folder / "list").rows[0]["p"]
            == variant["p_without"]
        )


def test_the_burden_is_the_weighted_sum_of_minor_alleles(tmp_path):
    frequency = COHORT.genotypes[:, :20].mean(axis=0) / 2
    minor = np.where(frequency > 0.5, 2 - COHORT.genotypes[:, :20], COHORT.genotypes[:, :20])
    maf = minor.mean(axis=0) / 2
    burden = minor @ np.where(
        maf > 600**-0.5, stats.beta.pdf(maf, 0.5, 0.5), stats.beta.pdf(maf, 1, 25)
    )
    noise = np.random.default_rng(1).normal(0, 1e-4, 300)
    folder = replace(COHORT, traits={"y": 3 * burden + noise}).write(tmp_path)
    assert explain(folder, "--gene", "G0", "--burden", "all").code == 0
    assert float(table(folder / "page", "quantile_effects.tsv")[49]["beta"]) == pytest.approx(
        3, abs=1e-4
    )


def test_a_gene_with_two_carriers_gets_a_page_and_no_stale_file(tmp_path):
    folder = replace(COHORT, genotypes=np.eye(300, 2)).write(tmp_path)
    chosen = ["--gene", "G0", "--trait", "y"]
    assert explain(folder, *chosen, "--threshold", 3).code == 0
    assert (folder / "page" / "risk.tsv").exists()
    assert explain(folder, *chosen).code == 0
    assert not (folder / "page" / "risk.tsv").exists()
    assert "too few" in (folder / "page" / "index.html").read_text().lower()
    assert "no common variant" in explain(folder, *chosen, "--burden", "common").error


def test_variants_in_perfect_ld_share_a_row_and_are_removed_together(tmp_path):
    first, second = np.random.default_rng(2).binomial(2, 0.3, (2, 300)).astype(float)
    nearly = np.r_[(first[0] + 1) % 3, first[1:]]
    genotypes = np.column_stack([first, second, 2 - first, nearly, first])
    folder = replace(COHORT, genotypes=genotypes).write(tmp_path)
    chosen = ["--gene", "G0", "--trait", "y"]
    assert explain(folder, *chosen).code == 0
    assert len(table(folder / "page", "variants.tsv")) == 5
    rows = (folder / "page" / "index.html").read_text().split("<tr>")
    (row,) = [row for row in rows if "and 2 in perfect LD" in row]
    assert re.findall(r"<b>(v.)</b>", row) == ["v0", "v2", "v4"]
    (folder / "list").write_text("v0\nv2\nv4\n")
    without = scan_folder(folder, *chosen, "--exclude", folder / "list").rows[0]["p"]
    assert f"<td>{float(without):.3g}</td>" in row


def test_variants_with_no_outside_frequency_are_warned_of(tmp_path):
    folder = COHORT.write(tmp_path)
    (folder / "aaf").write_text("".join(f"v{j} 0.001\n" for j in range(17)))
    options = ["--gene", "G0", "--trait", "y", "--max-maf", 0.01, "--frequencies", folder / "aaf"]
    assert "--frequencies lacks 3 of the 20 variants" in explain(folder, *options).err


def test_what_cannot_be_explained_is_refused(tmp_path):
    folder = COHORT.write(tmp_path)
    options = ["--gene", "pdyn2", "--trait", "sim_shift", "-o", tmp_path / "x"]
    assert "Did you mean PDYN" in iqrat("explain", VCF, *inputs(), *options).error
    assert "Name one with --trait" in explain(folder, "--gene", "G0").error
    assert (
        "no variant to test"
        in explain(folder, "--gene", "G0", "--trait", "y", "--min-mac", 999).error
    )
    assert explain(folder).code == 2
