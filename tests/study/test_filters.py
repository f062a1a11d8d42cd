"""Each filter must equal a plain scan of a cohort that was cut down beforehand."""

import json
from dataclasses import replace

import numpy as np
import pysam
import pytest
from scipy import stats

from tests.cohorts import SmallCohort, scan_folder
from tests.commands import VCF, assert_same_ps, inputs, iqrat, iqrat_process
from tests.genotypes.vcf_files import record, vcf_text

COHORT = SmallCohort.simulate(11, n=120)
N, M = COHORT.genotypes.shape


@pytest.fixture
def folder(tmp_path):
    failing = '##FILTER=<ID=low,Description="">'
    filters = ["PASS", ".", "low"]
    return COHORT.write(tmp_path / "whole", header=[failing], filter=lambda j: filters[j % 3])


def listing(folder, lines):
    (folder / "list.txt").write_text("".join(f"{line}\n" for line in lines))
    return folder / "list.txt"


def only_variants(kept):
    return replace(COHORT, genotypes=np.where(kept, COHORT.genotypes, 0))


def check(folder, options, cut_down):
    """Returns the filtered run's sidecar."""
    output = folder / "results.tsv"
    finished = scan_folder(folder, "--trait", "y", "-o", output, *options)
    assert finished.code == 0, finished.err
    expected = scan_folder(cut_down.write(folder.parent / "cut"), "--trait", "y")
    assert output.read_text() == expected.table
    return json.loads((folder / "results.tsv.json").read_text())


@pytest.mark.parametrize("layout", ["{0}", "fam {0}", "fam\t{0}\t0\t0\t1\t-9", "{0},withdrawn"])
@pytest.mark.parametrize(("option", "reason"), [("--keep", "not_kept"), ("--remove", "removed")])
def test_sample_lists(folder, layout, option, reason):
    kept = np.arange(N) % 4 > 0
    listed = COHORT.ids[kept == (option == "--keep")]
    path = listing(folder, [layout.format(each) for each in ["IID", *listed, "stranger"]])
    assert check(folder, [option, path], COHORT.take(kept))["samples"][reason] == 30


def test_a_list_of_strangers_is_noticed(folder):
    path = listing(folder, ["nobody"])
    assert 'It has "nobody"; they are "s0"' in scan_folder(folder, "--keep", path).error
    assert "names none of the samples" in scan_folder(folder, "--remove", path).err
    assert (
        'It has "nobody". The genotypes have 1:1:A:G'
        in scan_folder(folder, "--extract", path).error
    )
    assert "--exclude names none" in scan_folder(folder, "--exclude", path).err


def test_sample_call_rate(folder):
    kept = np.isnan(COHORT.genotypes).sum(axis=1) <= 1  # 79 of 80 is exactly on the threshold
    sidecar = check(folder, ["--min-sample-call-rate", 79 / 80], COHORT.take(kept))
    assert sidecar["samples"]["low_call_rate"] == N - kept.sum() > 0
    one_gene = scan_folder(folder, "--min-sample-call-rate", 79 / 80, "--gene", "G1").rows[0]
    assert one_gene["n"] == str(kept.sum())


def test_sample_call_rate_is_refused_on_a_pipe(folder):
    piped = (folder / "genotypes.vcf").read_bytes()
    arguments = ["scan", "-", *inputs(folder), "--min-sample-call-rate", 0.9]
    assert "needs a first pass" in iqrat_process(*arguments, input=piped).error


@pytest.mark.parametrize("name", ["v{0}", "1:{1}:A:G", "chr1:{1}:G:A", "1:{1}_a/g", "1-{1}-A-G"])
@pytest.mark.parametrize(
    ("option", "reason"), [("--extract", "not_extracted"), ("--exclude", "excluded")]
)
def test_variant_lists(folder, name, option, reason):
    kept = np.arange(M) % 5 > 1
    listed = np.flatnonzero(kept == (option == "--extract"))
    path = listing(folder, [name.format(j, j + 1) for j in listed])
    assert check(folder, [option, path], only_variants(kept))["variants"][reason] == 32


def test_a_table_is_no_list_of_variants(folder):
    path = listing(folder, ["1 v0 0 1 A G"])
    assert "list.txt, line 1" in scan_folder(folder, "--exclude", path).error


def test_pass_only(folder):
    sidecar = check(folder, ["--pass-only"], only_variants(np.arange(M) % 3 < 2))
    assert sidecar["variants"]["not_pass"] == M // 3


def test_min_mac(folder):
    mac = np.minimum(np.nansum(COHORT.genotypes, axis=0), np.nansum(2 - COHORT.genotypes, axis=0))
    sidecar = check(folder, ["--min-mac", 3], only_variants(mac >= 3))
    assert sidecar["variants_by_trait"]["y"]["low_mac"] == np.isin(mac, [1, 2]).sum()


def test_min_info_is_mach_r2_among_the_traits_samples(folder):
    rng = np.random.default_rng(1)
    dosages = (0.6 + rng.uniform(0.3, 1, M) * (rng.binomial(2, 0.3, (N, M)) - 0.6)).round(3)
    lines = [record("1", j + 1, list(map(str, dosages[:, j])), keys="DS") for j in range(M)]
    (folder / "genotypes.vcf").write_text(vcf_text(lines))
    rows = scan_folder(folder, "--min-info", 0.5).rows
    for trait, values in COHORT.traits.items():
        own = dosages[~np.isnan(values)]
        kept = own.var(axis=0) / (own.mean(axis=0) * (1 - own.mean(axis=0) / 2)) >= 0.5
        found = [int(row["n_variants"]) for row in rows if row["trait"] == trait]
        assert found == kept.reshape(4, -1).sum(axis=1).tolist()


def test_genes_by_name_and_chromosome(folder):
    whole = scan_folder(folder).rows
    with (folder / "genes.bed").open("a") as bed:
        bed.write("X\t0\t9\tFAR\n")
    assert scan_folder(folder, "--chrom", "chr1").rows == whole
    chosen = scan_folder(folder, "--gene", "G3,FAR", "--gene", "G0", "--chrom", 1)
    assert chosen.rows == [row for row in whole if row["gene"] in ("G0", "G3")]
    assert "left out: 2 not named, 1 other chrom" in chosen.err
    assert "Did you mean FAR?" in scan_folder(folder, "--gene", "farr").error
    assert "They are on 1, X" in scan_folder(folder, "--chrom", 2).error


def test_rank_normal_transform(folder, tmp_path):
    rounded = replace(COHORT, traits={"other": COHORT.traits["other"].round(1)})
    ranks = stats.rankdata(rounded.traits["other"], nan_policy="omit")
    normal = stats.norm.ppf((ranks - 0.5) / np.isfinite(ranks).sum())
    expected = scan_folder(replace(COHORT, traits={"other": normal}).write(folder), "--classical")
    found = scan_folder(rounded.write(tmp_path), "--classical", "--transform", "rank-normal")
    assert_same_ps(found.rows, expected.rows)


def test_a_gene_past_the_limit_is_skipped_and_the_scan_goes_on(folder):
    whole = scan_folder(folder).rows
    with (folder / "genes.bed").open("a") as bed:
        bed.write("1\t0\t21\tHUGE\n")
    finished = scan_folder(folder, "--max-variants", 20)
    huge = [(row["status"], row["p"]) for row in finished.rows if row["gene"] == "HUGE"]
    assert huge == [("too_many_variants", "NA")] * 2
    assert [row for row in finished.rows if row["gene"] != "HUGE"] == whole
    assert "HUGE has 21. Raise --max-variants" in finished.err


def test_a_chromosome_lost_to_the_call_rate_is_a_warning_that_keep_cures(folder):
    males = COHORT.covariates["sex"] == 1
    calls = np.where(males, (np.arange(N) % 3 == 0).astype(int).astype(str), ".")
    with (folder / "genotypes.vcf").open("a") as vcf, (folder / "genes.bed").open("a") as bed:
        vcf.write(record("Y", 5, calls.tolist()) + "\n")
        bed.write("chrY\t0\t9\tSRY\n")
    assert "chromosome Y: the call rate drops 1 of its 1" in scan_folder(folder).err
    assert scan_folder(folder, "--min-sample-call-rate", 1).rows[0]["n"] == str(
        (~np.isnan(COHORT.genotypes)).all(axis=1).sum()
    )
    kept = scan_folder(folder, "--keep", listing(folder, COHORT.ids[males]), "--gene", "SRY")
    assert kept.rows[0]["mac"] == str(2 * (calls == "1").sum())


def test_a_dry_run_says_what_would_be_used_and_writes_nothing(folder, tmp_path):
    with (folder / "genes.bed").open("a") as bed:
        bed.write("chr7\t0\t9\tFAR\n1\t500\t600\tBEYOND\n")
    indexed = pysam.tabix_index(str(folder / "genotypes.vcf"), preset="vcf")
    said = iqrat("scan", indexed, *inputs(folder), "--dry-run", "-o", tmp_path / "results").table
    for phrase in ("120 used", "y (n = 120)", "age, sex", "Genes:      6", "chr7", "1 gene(s) lie"):
        assert phrase in said
    assert list(tmp_path.iterdir()) == [folder]


def test_a_dry_run_fails_as_the_scan_would(folder):
    assert (
        "no sample ID"
        in iqrat("scan", VCF, *inputs(pheno=folder / "phenotypes.tsv"), "--dry-run").error
    )
    assert (
        "build" in iqrat("scan", VCF, *inputs(genes=listing(folder, ["20 0 9"])), "--dry-run").error
    )
    assert "DS" in scan_folder(folder, "--dry-run", "--field", "DS").error
    assert "cannot be written" in scan_folder(folder, "--dry-run", "-o", folder / "no" / "x").error
