import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from iqrat_cli.commands import explain
from iqrat_cli.report.page_names import page_folder
from tests.cohorts import SmallCohort
from tests.commands import inputs, iqrat, iqrat_process, parse_table
from tests.paths import EXAMPLE

GENES = ["genotypes.vcf", "--genes", "genes.bed"]
TABLES = ["--pheno", "phenotypes.tsv", "--covar", "covariates.tsv"]


def planted():
    """G1 shifts y, and G2 shifts z. The two traits share a design."""
    cohort = SmallCohort.simulate(5, n=300, per_gene=4, missing=0)
    rng = np.random.default_rng(6)
    genotypes = cohort.genotypes.copy()
    genotypes[:, [5, 9]] = rng.binomial(2, 0.3, (300, 2))
    y, z, flat = rng.normal(size=(3, 300))
    traits = {"flat": flat, "y": y + genotypes[:, 5], "z": z - genotypes[:, 9]}
    return replace(cohort, genotypes=genotypes, traits=traits)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(planted().write(tmp_path / "study"))
    return tmp_path / "study"


@pytest.fixture
def pages(monkeypatch):
    """What each page would show. Drawing is slow, and tested elsewhere."""
    made = {}

    def keep(explanation):
        made[explanation.result["gene"], explanation.result["trait"]] = explanation
        return {"index.html": b""}

    monkeypatch.setattr(explain, "gene_files", keep)
    return made


def scan(*options, output="results.tsv"):
    finished = iqrat("scan", *options, "-o", output)
    assert finished.code == 0, finished.err


def explained(*options):
    return iqrat("explain", *options, "--replicates", 40)


@pytest.mark.parametrize("masks", [[], ["--max-maf", "0.05,0.5", "--omnibus"]])
def test_each_hit_gets_the_scans_numbers_from_one_fit(folder, pages, masks):
    scan(*GENES, *TABLES, "--effects", *masks)
    finished = explained("results.tsv")
    assert re.findall(r"Fitting the null model of (\d)", finished.err) == ["2"]
    assert sorted(each.name for each in (folder / "results.tsv.genes").iterdir()) == [
        "G1.y",
        "G2.z",
    ]
    table = parse_table((folder / "results.tsv").read_text())
    rows = {(row["gene"], row["trait"]): row for row in table}  # `combined` comes last
    for key, page in pages.items():
        assert np.exp(page.log_p) == pytest.approx(float(rows[key]["p"]), rel=1e-5, abs=0)
        assert np.exp(page.result["p_shape"]) == pytest.approx(float(rows[key]["p_shape"]), 1e-5)
        assert page.result["shape"] == rows[key]["shape"]
        for name in ("beta", "se", "beta_q90"):
            assert page.result[name] == pytest.approx(float(rows[key][name]), rel=1e-5)


def test_a_page_is_the_same_from_the_table_as_from_the_inputs(folder):
    scan(*GENES, *TABLES, output="results.tsv.gz")
    chosen = ["--gene", "G2", "--trait", "z"]
    assert explained("results.tsv.gz", *chosen, "-o", "pages").code == 0
    assert explained(*GENES, *TABLES, *chosen, "-o", "one").code == 0
    for name in ("index.html", "variants.tsv", "quantile_effects.tsv"):
        assert (folder / "pages/G2.z" / name).read_text() == (folder / "one" / name).read_text()


def test_named_genes_need_not_be_significant(folder, pages):
    scan(*GENES, *TABLES, "--trait", "flat")
    assert "no gene is significant" in explained("results.tsv").err
    assert explained("results.tsv", "--gene", "G0,G3").code == 0
    assert sorted(each.name for each in (folder / "results.tsv.genes").iterdir()) == ["G0", "G3"]
    assert "no gene is named" in explained("results.tsv", "--gene", "G9").error
    assert "It has flat" in explained("results.tsv", "--trait", "y").error


def test_merged_shards_of_a_saved_null_are_explained_from_elsewhere(folder, pages, monkeypatch):
    shutil.copytree(EXAMPLE, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    assert iqrat("fit", *inputs(genes=None), "--trait", "sim_shift", "-o", "null.iqrat").code == 0
    (folder / "out").mkdir()
    options = ["genotypes.vcf.gz", "--genes", "genes.bed", "--gene", "PDYN,PSMF1"]
    for part in "12":
        scan(*options, "--null", "null.iqrat", "--shard", f"{part}/2", output=f"{part}.tsv")
    assert iqrat("merge", "1.tsv", "2.tsv", "-o", "out/all.tsv").code == 0
    # A file of the same name in the working directory must not be taken.
    monkeypatch.chdir(SmallCohort.simulate(1).write(folder.parent / "other"))
    finished = explained("../study/out/all.tsv")
    assert (finished.code, list(pages)) == (0, [("PDYN", "sim_shift")])
    assert "Fitting" not in finished.err
    assert "The table has" not in finished.err


def test_a_window_is_explained(folder, pages):
    scan("genotypes.vcf", *TABLES, "--window", 4, "--trait", "y")
    assert explained("results.tsv").code == 0
    assert list(pages) == [("1:4-8", "y")]


def test_a_changed_file_is_refused_and_a_moved_one_can_be_named(folder, pages):
    scan(*GENES, *TABLES, "--trait", "y")
    shutil.copy("phenotypes.tsv", "kept.tsv")
    (folder / "phenotypes.tsv").write_text((folder / "kept.tsv").read_text().replace("1", "2"))
    assert "phenotypes.tsv: this is not what the scan read" in explained("results.tsv").error
    shutil.move("genotypes.vcf", "moved.vcf")
    assert "genotypes.vcf: no such file" in explained("results.tsv", "--pheno", "kept.tsv").error
    assert not pages
    assert explained("results.tsv", "moved.vcf", "--pheno", "kept.tsv").code == 0
    assert list(pages) == [("G1", "y")]


def test_a_p_value_that_is_not_the_tables_is_pointed_out(folder, pages):
    scan(*GENES, *TABLES, "--trait", "y")
    sidecar = json.loads((folder / "results.tsv.json").read_text())
    sidecar["options"]["extended"] = True
    (folder / "results.tsv.json").write_text(json.dumps(sidecar))
    assert "The table has p = " in explained("results.tsv").err
    assert "The table has p = " in pages["G1", "y"].cautions[0]


def test_the_released_sidecar_gives_its_options(tmp_path, pages, monkeypatch):
    monkeypatch.chdir(EXAMPLE.parent)
    options = ["--gene", "PDYN", "--trait", "sim_shift", "-o", tmp_path]
    finished = explained("tests/data/formats/results-v1.tsv", *options)
    assert "The table has" not in finished.err
    assert "p_skat_c" in pages["PDYN", "sim_shift"].result


def test_what_cannot_be_explained_from_a_table_is_refused(folder):
    scan(*GENES, *TABLES)
    for options in (["--omnibus"], ["--keep", "list"], ["--threshold", 1], ["results.tsv"]):
        assert explained("results.tsv", *options).code == 2
    assert "Name the table" in explained("results.tsv.json").error
    assert "not a result table" in explained("absent.tsv").err
    shutil.copy("results.tsv", "bare.tsv")
    assert "without a matching bare.tsv.json" in explained("bare.tsv").error
    piped = ["scan", *GENES, "--pheno", "-", "-o", "piped.tsv"]
    assert iqrat_process(*piped, input=(folder / "phenotypes.tsv").read_bytes()).code == 0
    assert "read --pheno from a pipe" in explained("piped.tsv").error
    assert iqrat("meta", "results.tsv", "piped.tsv", "-o", "meta.tsv").code == 0
    assert "from iqrat meta" in explained("meta.tsv").error


def test_page_folders_are_safe_and_stay_apart():
    assert (page_folder("HLA-A", None), page_folder("LPL", "LDL")) == ("HLA-A", "LPL.LDL")
    odd = [page_folder(name) for name in ("a/b", "a:b", "a_b", "..", "é" * 300, "è" * 300)]
    assert len(set(odd)) == 6
    assert all(re.fullmatch(r"\w[\w.-]{0,250}", name, re.ASCII) for name in odd)
