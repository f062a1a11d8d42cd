import json
import math

import numpy as np
import pytest

import iqrat_cli
from iqrat_cli.null.file import open_null
from tests import step1
from tests.commands import assert_same_ps, inputs, iqrat
from tests.paths import DATA


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sibships")
    design = ["--related", 1, "--families", "sibships", "--heritability", 0.9]
    assert iqrat("simulate", "--model", "null", "--genes", 150, *design, "-o", folder).code == 0
    return folder


def scan(folder, *options, **replaced):
    files = inputs(folder, **{"kinship": folder / "kinship.kin0"} | replaced)
    return iqrat("scan", folder / "genotypes.vcf.gz", *files, "--classical", *options)


def mean_statistic(rows, column):
    """2 under the null."""
    return np.mean([-2 * math.log(float(row[column])) for row in rows])


@pytest.mark.parametrize("column", ["p_s_normal", "p_skat_c"])
def test_kinship_takes_out_the_inflation(folder, column):
    assert mean_statistic(scan(folder, kinship=None).rows, column) > 3.5
    assert mean_statistic(scan(folder).rows, column) == pytest.approx(2, abs=0.5)


def test_a_saved_null_carries_the_fit_and_the_sidecar_describes_it(folder, tmp_path):
    files = inputs(folder, genes=None, kinship=folder / "kinship.kin0")
    assert iqrat("fit", *files, "-o", tmp_path / "null").code == 0
    saved = scan(
        folder, "-o", tmp_path / "t", pheno=None, covar=None, kinship=None, null=tmp_path / "null"
    )
    assert (tmp_path / "t").read_text() == scan(folder).table
    sidecar = json.loads((tmp_path / "t.json").read_text())
    assert sidecar["kinship"] == {"pairs": 1500, "skipped": 0, "largest_family": 4}
    likeness = sidecar["traits"]["y"]["likeness"]
    assert likeness["heritability"] / 2 + likeness["first_degree"] == pytest.approx(0.45, abs=0.1)
    assert "pairs: 1,500; largest family: 4" in saved.err
    assert "y: heritability" in saved.err


def test_no_related_pair_changes_no_byte(folder, tmp_path):
    (tmp_path / "none").write_text("ID1 ID2 HetHet IBS0 Kinship\nsim1 sim2 0.1 0.1 0.001\n")
    assert scan(folder, kinship=tmp_path / "none").table == scan(folder, kinship=None).table


def test_a_trait_with_its_own_missing_samples_is_fitted_among_those_left(folder, tmp_path):
    header, *lines = (folder / "phenotypes.tsv").read_text().splitlines()
    gappy = [f"{line}\t{line.split()[1] if row % 3 else 'NA'}" for row, line in enumerate(lines)]
    (tmp_path / "pheno").write_text("\n".join([f"{header}\tgappy", *gappy]) + "\n")
    both = scan(folder, "--chrom", 1, pheno=tmp_path / "pheno").rows
    assert_same_ps(
        both[1::2], scan(folder, "--chrom", 1, "--trait", "gappy", pheno=tmp_path / "pheno").rows
    )


def test_python_takes_it_too(folder):
    tables = {"pheno": folder / "phenotypes.tsv", "covar": folder / "covariates.tsv"}
    frame = iqrat_cli.scan(
        folder / "genotypes.vcf.gz",
        **tables,
        genes=folder / "genes.bed",
        kinship=folder / "kinship.kin0",
        chrom=1,
    )
    expected = [float(row["p"]) for row in scan(folder, "--chrom", 1).rows]
    assert frame["p"].tolist() == pytest.approx(expected, rel=1e-5)


def test_each_chromosome_is_fitted_after_its_prediction(tmp_path):
    folder = step1.write_study(tmp_path / "study", ("1", "2"))
    pairs = "".join(f"s_{k} s_{k + 1} 0.25\n" for k in range(0, 70, 2))
    (folder / "kin").write_text(f"ID1 ID2 Kinship\n{pairs}")
    assert step1.scan(folder, "-o", folder / "t", kinship=folder / "kin").code == 0
    fitted = json.loads((folder / "t.json").read_text())["likeness_by_chromosome"]
    assert {chrom: list(traits) for chrom, traits in fitted.items()} == {
        c: ["height", "ldl"] for c in "12"
    }
    assert step1.fit(folder, "--chrom", "1,2", "--kinship", folder / "kin").code == 0
    assert step1.scan(folder, **step1.saved(folder)).table == (folder / "t").read_text()


def test_format_version_3_opens_whole():
    with open_null(str(DATA / "formats" / "null-v3.iqrat")) as null:
        (fit,), (trait,) = null.fits, null.cohort.traits
    assert np.mean(trait.values == trait.values.min()) == pytest.approx(0.5, abs=0.01)
    assert (fit.bands.max(), len(fit.residuals), null.cohort.kinship_counts["pairs"]) == (
        1,
        120,
        180,
    )
    assert "heritability" in fit.likeness
