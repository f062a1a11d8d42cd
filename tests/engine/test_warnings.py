"""Where the test's limits may not hold, or inputs only partly fit, the log says so."""

from dataclasses import replace

import numpy as np
import pytest

from tests.cohorts import SmallCohort, scan_folder
from tests.genotypes.vcf_files import record, vcf_text

COHORT = SmallCohort.simulate(51, n=200)
Y = COHORT.traits["y"] - np.median(COHORT.traits["y"])


@pytest.mark.parametrize(
    ("trait", "warned"),
    [
        (np.maximum(Y, np.quantile(Y, 0.9)), True),
        (np.where(np.abs(Y) > np.quantile(np.abs(Y), 0.9), Y, 0), True),
        (Y.round(), False),
        (np.exp(3 * Y), False),
    ],
    ids=["an atom at the end", "an atom in the middle", "rounded", "skewed"],
)
def test_a_large_atom(tmp_path, trait, warned):
    finished = scan_folder(replace(COHORT, traits={"y": trait}).write(tmp_path), covar=None)
    assert ("share one value" in finished.err) == warned


def test_calibration_leaves_no_warning(tmp_path):
    folder = replace(COHORT, traits={"y": np.maximum(Y, np.quantile(Y, 0.8))}).write(tmp_path)
    assert scan_folder(folder, "--maf-cutoff", 0.01, covar=None).err.count("--calibrate") == 2
    assert "warning" not in scan_folder(folder, "--maf-cutoff", 0.01, "--calibrate").err
    assert "warning" not in scan_folder(folder, "--extended", covar=None).err


def test_a_null_that_walked_through_an_atom_asks_to_be_refitted(tmp_path, monkeypatch):
    folder = replace(COHORT, traits={"y": np.maximum(Y, 0)}).write(tmp_path)
    monkeypatch.setattr("iqrat_cli.stats.ranks.fit.has_atom", lambda _: False)
    assert "Refit it with iqrat fit" in scan_folder(folder, "--calibrate").err


@pytest.mark.parametrize("covariate", COHORT.covariates)
@pytest.mark.parametrize(
    ("trait", "warned"),
    [
        (np.maximum(Y, np.quantile(Y, 0.1)), True),
        (np.minimum(Y, np.quantile(Y, 0.9)), True),
        (np.where(np.abs(Y) > np.median(np.abs(Y)), Y, 0), True),
        (np.maximum(Y, np.quantile(Y, 0.02)), False),
        ((2 * Y / Y.std()).round(), False),
    ],
    ids=["a floor", "a ceiling", "an atom in the middle", "a slight floor", "rounded"],
)
def test_an_atom_under_any_kind_of_covariate(tmp_path, trait, warned, covariate):
    folder = replace(COHORT, traits={"y": trait}).write(tmp_path)
    finished = scan_folder(folder, "--calibrate", "--covariates", covariate)
    assert ("ranked within strata" in finished.err) == warned


def test_many_levels_for_few_samples(tmp_path):
    folder = replace(COHORT, covariates={"plate": np.arange(200) // 5}).write(tmp_path)
    assert "39 covariate columns are many" in scan_folder(folder, "--categorical", "plate").err
    assert "warning" not in scan_folder(folder).err
    assert "warning" not in scan_folder(folder, "--categorical", "plate", "--calibrate").err


def test_a_cut_off_that_is_low_for_the_smallest_trait(tmp_path):
    folder = COHORT.write(tmp_path)
    assert "--maf-cutoff is below" in scan_folder(folder, "--maf-cutoff", 0.051).err
    assert "warning" not in scan_folder(folder, "--maf-cutoff", 0.051, "--trait", "y").err


def test_annotations_that_match_only_in_part(tmp_path):
    folder = COHORT.write(tmp_path)
    (folder / "anno").write_text("v1 G0 lof\nv404 G0 lof\n")
    (folder / "sets").write_text("G0 1 1 v1,v2\n")
    masks = ["--anno-file", folder / "anno", "--mask", "lof=lof"]
    assert "no line for 3 of the 4 genes" in scan_folder(folder, *masks).err
    assert scan_folder(folder, *masks, "--gene", "G2").rows[0]["status"] == "no_variants"
    listed = scan_folder(folder, *masks, "--set-list", folder / "sets", genes=None)
    assert "lack 1 of the 3 variants listed for these genes, such as v404" in listed.err


@pytest.mark.parametrize("ids", ["chr1_5_AT_GT;chr1_5_AT_A", "1:5:AT:GT"])
@pytest.mark.parametrize(("option", "mac"), [("--extract", "3"), ("--exclude", "7")])
def test_an_id_that_spells_out_one_allele_names_no_other(tmp_path, ids, option, mac):
    folder = COHORT.write(tmp_path)
    calls = ["0/1"] * 3 + ["0/2"] * 7 + ["0/0"] * 190
    (folder / "genotypes.vcf").write_text(vcf_text([record("1", 5, calls, "AT", "GT,A", name=ids)]))
    (folder / "list").write_text("1:5:AT:GT\n")
    assert scan_folder(folder, option, folder / "list").rows[0]["mac"] == mac
