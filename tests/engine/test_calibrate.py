"""--calibrate and --extended, as the commands take them."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.cohorts import SmallCohort, scan_folder
from tests.commands import VCF, assert_same_ps, inputs, iqrat, p_columns, parse_table
from tests.paths import EXAMPLE
from tests.stats.plain_extended_test import plain_extended_test

COHORT = SmallCohort.simulate(71, n=301, per_gene=30)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return COHORT.write(tmp_path_factory.mktemp("cohort"))


@pytest.mark.parametrize("option", ["--calibrate", "--extended"])
def test_each_trait_of_a_scan_matches_the_plain_twin(folder, option):
    covariates = np.column_stack(list(COHORT.covariates.values()))
    rows = scan_folder(folder, option).rows
    assert len(rows) == 8
    for row in rows:
        genotypes = COHORT.genotypes[:, int(row["start"]) : int(row["end"])]
        trait = COHORT.traits[row["trait"]]
        expected = plain_extended_test(genotypes, trait, covariates, option == "--extended")
        assert {name: float(row[name]) for name in expected} == pytest.approx(expected, rel=1e-4)


def test_only_the_extended_test_adds_columns(folder):
    plain, calibrated, extended = (
        scan_folder(folder, "--classical", *option).rows[0]
        for option in ([], ["--calibrate"], ["--extended"])
    )
    assert list(plain) == list(calibrated)
    assert [name for name in extended if name not in plain] == ["p_s_joint", "p_b_joint"]
    for name in ("p_skat_c", "p_burden_c", "n_variants", "mac"):
        assert plain[name] == calibrated[name] == extended[name]
    assert calibrated["p_s_common"] == extended["p_s_common"] != plain["p_s_common"]


def test_threads_and_row_order_change_no_byte(folder, tmp_path):
    shuffled = COHORT.take(np.random.default_rng(1).permutation(301)).write(tmp_path)
    expected = scan_folder(folder, "--extended", "--threads", 1).table
    assert scan_folder(shuffled, "--extended", "--calibrate", "--threads", 3).table == expected


def test_formats_agree():
    options = [*inputs(), "--extended", "--gene", "STK35,PDYN,AVP"]
    from_bgen = iqrat("scan", EXAMPLE / "genotypes.bgen", *options).rows
    assert_same_ps(from_bgen, iqrat("scan", VCF, *options).rows)


def test_rare_variants_get_extra_scores_in_every_mask(folder):
    options = ["--only", "rare", "--extra-scores", "quantile:0.9", "--max-maf", "0.01,0.03"]
    for option, given in (("--calibrate", False), ("--extended", True)):
        rows = scan_folder(folder, option, *options).rows
        assert "combined" in {row["mask"] for row in rows}
        for row in rows:
            *_, extra = p_columns(row)
            assert (row["p_s_lehmann"] != "NA") == (row[extra] != "NA") == given


def test_a_gene_with_nothing_to_test(folder):
    rows = scan_folder(folder, "--extended", "--min-mac", 1000).rows
    assert {(row["status"], row["p_s_joint"]) for row in rows} == {("no_variants", "NA")}


def test_a_rare_tail_effect_is_found_and_explained(tmp_path):
    rng = np.random.default_rng(2)
    genotypes = np.zeros((301, 30))
    genotypes[np.arange(24), np.arange(24) // 4] = 1
    genotypes[:, 29] = rng.binomial(2, 0.3, 301)
    y = rng.normal(size=301) + 8 * (np.arange(301) < 24) * (np.arange(301) % 2)
    folder = replace(COHORT, genotypes=genotypes, traits={"y": y}).write(tmp_path)
    (plain,), (extended,) = (scan_folder(folder, *each).rows for each in ([], ["--extended"]))
    assert float(extended["p"]) < 1e-6 < float(plain["p"])
    assert extended["best_score"] == "lehmann"
    assert int(extended["lead_variant"].split(":")[1]) <= 6
    page = [folder / "genotypes.vcf", *inputs(folder), "--gene", "G0", "-o", folder / "page"]
    assert iqrat("explain", *page, "--extended", "--replicates", 40).code == 0
    assert "<th>Joint</th>" in (folder / "page" / "index.html").read_text()


def test_a_lone_variants_z_is_that_of_its_gene(tmp_path):
    folder = replace(COHORT, per_gene=1, genotypes=COHORT.genotypes[:, :12]).write(tmp_path)
    output = ["-o", tmp_path / "out.tsv", "--write-variants", tmp_path / "variants.tsv"]
    assert scan_folder(folder, "--extended", "--trait", "y", *output).code == 0
    genes = {row["gene"]: row for row in parse_table((tmp_path / "out.tsv").read_text())}
    variants = parse_table((tmp_path / "variants.tsv").read_text())
    assert len(variants) > 8
    for row in variants:
        p = stats.chi2.sf(float(row["z_lehmann"]) ** 2, 1)
        assert p == pytest.approx(float(genes[row["gene"]]["p_s_lehmann"]), rel=1e-4)
    assert json.loads((tmp_path / "out.tsv.json").read_text())["options"]["extended"]


def test_power_takes_both_options():
    options = ["--samples", 200, "--replicates", 10, "--alpha", 0.05, "--causal-common", 0]
    tests = [row["test"] for row in iqrat("power", *options, "--extended").rows]
    assert {"p_s_joint", "p_b_joint", "p_skat_c"} < set(tests)
    assert len(iqrat("power", *options, "--calibrate").rows) == len(tests) - 2
    refused = iqrat("power", *options, "--calibrate", "--asymptotic")
    assert (refused.code, refused.out) == (2, "")
    assert "--asymptotic is the limit" in refused.err
