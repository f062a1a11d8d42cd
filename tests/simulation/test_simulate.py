from collections import Counter

import numpy as np
import pysam
import pytest
from scipy import stats

from tests.commands import VCF, inputs, iqrat, parse_table
from tests.genotypes.vcf_files import record, vcf_text


def simulate(folder, *options):
    finished = iqrat("simulate", "-o", folder, *options)
    assert finished.code == 0, finished.err
    return parse_table((folder / "truth.tsv").read_text())


@pytest.mark.parametrize("name", [None, "cosi_haplotypes.vcf.gz"])
def test_a_scan_finds_the_causal_gene(tmp_path, request, name):
    pool = ["--haplotypes", request.getfixturevalue("reference") / name] if name else []
    truth = simulate(tmp_path, "--genes", 30, "--effect", 2, "--causal-common", 1, *pool)
    rows = iqrat("scan", tmp_path / "genotypes.vcf.gz", *inputs(tmp_path)).rows
    assert len(rows) == 30
    assert {min(rows, key=lambda row: float(row["p"]))["gene"]} == {row["gene"] for row in truth}


def test_the_truth_explains_the_trait(tmp_path):
    options = ["--model", "location-scale", "--error", "t2", "--protective", 0.5, "--effect", 3]
    truth = {row["variant"]: row for row in simulate(tmp_path, "--causal-genes", 3, *options)}
    shift, scale = np.zeros(1000), np.ones(1000)
    with pysam.VariantFile(tmp_path / "genotypes.vcf.gz") as vcf:
        for site in vcf:
            if row := truth.get(f"{site.chrom}:{site.pos}:{':'.join(site.alleles)}"):
                dosages = np.array([sum(call["GT"]) for call in site.samples.values()])
                shift += dosages * float(row["effect"])
                scale += dosages * float(row["scale_effect"])
    y, c = (
        np.loadtxt(tmp_path / name, skiprows=1, usecols=1)
        for name in ("phenotypes.tsv", "covariates.tsv")
    )
    assert stats.kstest((y - 1 - 1.2 * c - shift) / scale, stats.t(2).cdf).pvalue > 1e-3


def test_a_seed_fixes_the_files_and_sites_share_only_the_truth(tmp_path):
    def files(name, *options):
        simulate(tmp_path / name, "--samples", 50, *options)
        return {path.name: path.read_bytes() for path in (tmp_path / name).iterdir()}

    first, site = files("a", "--site", 1), files("c", "--site", 2, "--samples", 3000)
    assert files("b", "--site", 1) == first
    assert {name for name in first if site[name] == first[name]} == {"truth.tsv", "genes.bed"}
    assert simulate(tmp_path / "d", "--model", "null") == []


@pytest.mark.parametrize(
    ("call", "last", "phrase"),
    [
        ("0/1", 9000, "at 1:1: a heterozygous call is unphased"),
        (".|1", 9000, "missing"),
        ("0|1", 3000, "too short"),
    ],
)
def test_a_pool_that_will_not_do_is_refused(tmp_path, call, last, phrase):
    lines = [record("1", pos, [call] + ["0/0"] * 20) for pos in (1, last)]
    (tmp_path / "pool.vcf").write_text(vcf_text(lines))
    assert (
        phrase
        in iqrat("simulate", "-o", tmp_path / "out", "--haplotypes", tmp_path / "pool.vcf").error
    )
    assert not (tmp_path / "out").exists()


def test_a_truncated_pool_is_refused(tmp_path):
    (tmp_path / "pool.vcf.gz").write_bytes(VCF.read_bytes()[:200_000])
    assert "truncated" in iqrat("power", "--haplotypes", tmp_path / "pool.vcf.gz").error


def test_relatives_ancestries_and_a_floor(tmp_path):
    options = ["--model", "null", "--genes", 1, "--samples", 3000, "--related", 0.4]
    simulate(tmp_path, *options, "--ancestries", 3, "--ancestry-shift", 4, "--floor", 0.1)
    pairs, traits, covariates = (
        parse_table((tmp_path / name).read_text().lstrip("#"))
        for name in ("kinship.kin0", "phenotypes.tsv", "covariates.tsv")
    )
    kinds = Counter((row["KINSHIP"], row["IBS0"] == "0") for row in pairs)
    assert kinds == {
        ("0.25", True): 100,
        ("0.25", False): 100,
        ("0.125", False): 200,
        ("0.0625", False): 200,
    }
    y = np.array([float(row["y"]) for row in traits])
    ancestry = np.array([row["ancestry"] for row in covariates])
    assert (y == y.min()).sum() == 300
    shift = np.median(y[ancestry == "A3"]) - np.median(y[ancestry == "A1"])
    assert shift == pytest.approx(4, abs=0.35)
