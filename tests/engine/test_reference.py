"""Whole scans against an independent dense implementation with exact tails."""

import gzip
import shutil
import subprocess

import pysam.bcftools
import pytest

from tests.commands import VCF, assert_same_p, inputs, iqrat, iqrat_process, parse_table
from tests.paths import DATA, EXAMPLE

FORMS = ["indexed vcf", "vcf", "bcf", "pipe"]


def scan_as(form, vcf, options, tmp_path):
    if form == "pipe":
        return iqrat_process("scan", "-", *options, input=gzip.decompress(vcf.read_bytes()))
    path = vcf
    if form == "vcf":
        path = shutil.copy(vcf, tmp_path)
    elif form == "bcf":
        path = tmp_path / "genotypes.bcf"
        path.write_bytes(pysam.bcftools.view("-Ob", str(vcf)))
        pysam.bcftools.index(str(path))
    elif form == "bgen" and vcf == VCF:
        path = EXAMPLE / "genotypes.bgen"
    elif form == "bgen":
        path = tmp_path / "genotypes.bgen"
        export = ["--export", "bgen-1.2", "ref-first", "--out", tmp_path / "genotypes"]
        subprocess.run(["plink2", "--vcf", vcf, *export], check=True, capture_output=True)
    return iqrat("scan", path, *options)


def assert_matches(rows, expected_file):
    expected = {(row["gene"], row["trait"]): row for row in parse_table(expected_file.read_text())}
    tested = {(row["gene"], row["trait"]): row for row in rows if row["status"] == "ok"}
    assert tested.keys() == expected.keys()
    for key, row in tested.items():
        assert_same_p(row, expected[key], within=1e-3)
        for count in ("n", "n_variants", "n_common", "n_rare"):
            assert row[count] == expected[key][count]


@pytest.mark.parametrize("form", [*FORMS, "bgen"])
def test_chromosome_20(form, tmp_path):
    rows = scan_as(form, VCF, [*inputs(), "--classical"], tmp_path).rows
    assert len(rows) == 62 * 3
    assert_matches(rows, DATA / "chr20_expected.tsv")


@pytest.mark.parametrize("form", [*FORMS, pytest.param("bgen", marks=pytest.mark.external)])
def test_the_r_packages_example(form, reference, tmp_path):
    folder = reference / "r_package"
    options = [*inputs(folder, covar=None), "--covariates", "c", "--classical"]
    rows = scan_as(form, folder / "genotypes.vcf.gz", options, tmp_path).rows
    assert_matches(rows, folder / "expected.tsv")
