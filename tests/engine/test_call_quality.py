"""No filter on calls is silently idle."""

from dataclasses import replace

import numpy as np
import pytest

from iqrat_cli.engine.tally import Tally
from tests.cohorts import SmallCohort, scan_folder
from tests.commands import inputs, iqrat
from tests.genotypes.vcf_files import record, vcf_text, write_vcf

COHORT = SmallCohort.simulate(77, n=200)
N, M = COHORT.genotypes.shape


def scan(folder, cells, keys, form, *options):
    lines = [record("1", j + 1, list(cells[:, j]), "A", "G", keys=keys) for j in range(M)]
    path = write_vcf(folder, vcf_text(lines), form)
    return iqrat("scan", path, *inputs(folder), *options)


def gt(genotypes):
    return np.array(["0/0", "0/1", "1/1", "./."], object)[
        np.nan_to_num(genotypes, nan=3).astype(int)
    ]


@pytest.mark.parametrize("form", ["plain", "bgzip+tbi", "bcf+csi"])
@pytest.mark.parametrize("field", ["GT", "DS"])
def test_calls_that_fail_ft(tmp_path, form, field):
    rng = np.random.default_rng(2)
    passing, failing = ["", ":PASS", ":.", ":PASS:7"], [":FAIL", ":q", ":PASSED", ":PAS;x:7"]
    fails = rng.random((N, M)) < 0.05
    marks = np.where(fails, rng.choice(failing, (N, M)), rng.choice(passing, (N, M)))
    cells = gt(COHORT.genotypes) + ":." + marks.astype(object)
    twin = replace(COHORT, genotypes=np.where(fails, np.nan, COHORT.genotypes)).write(tmp_path)
    with (twin / "genes.bed").open("a") as bed:
        bed.write("1\t10\t50\tOVERLAPPING\n")
    (twin / "remove").write_text("s0\ns1\n")
    common = ["--remove", twin / "remove"]
    given = twin, cells, "GT:DS:FT:DP", form, "--field", field, *common

    blanked = scan(*given, "--pass-only")
    assert blanked.rows == scan_folder(twin, *common).rows
    assert "FORMAT/FT" not in blanked.err
    count = np.count_nonzero((fails & ~np.isnan(COHORT.genotypes))[2:])
    for threads in (1, 3):
        assert scan(*given, "--threads", threads).err.count(f" {count} call(s) fail") == 1


@pytest.mark.parametrize("field", ["DS", "HDS"])
def test_min_info_reads_the_dosages_beside_gt(tmp_path, field):
    rng = np.random.default_rng(3)
    calls = rng.binomial(2, 0.3, (N, M))
    is_poor = np.arange(M) % 4 == 0
    dosages = np.where(is_poor, 0.5 + calls / 4, calls)
    text = np.vectorize(lambda d: f":{d}" if field == "DS" else f":{d / 2},{d / 2}")(dosages)
    given = COHORT.write(tmp_path), gt(calls) + text.astype(object), f"GT:{field}", "plain"
    done = scan(*given, "--min-info", 0.5)
    assert {row["n_variants"] for row in done.rows} == {"15"}
    assert "warning" not in done.err
    assert "cannot judge" in scan(*given, "--min-info", 0.5, "--field", "GT").err
    assert "cannot judge" not in scan(*given).err


@pytest.mark.parametrize("options", [[], ["--min-call-rate", 0]])
def test_a_merge_without_reference_calls(tmp_path, options):
    merged = np.where(COHORT.genotypes == 0, np.nan, COHORT.genotypes)
    said = scan_folder(replace(COHORT, genotypes=merged).write(tmp_path), *options).err
    assert "bcftools merge -0" in said
    assert "lower --min-call-rate" not in said


def test_other_gaps_are_not_blamed_on_a_merge(tmp_path):
    half = np.where(np.arange(N)[:, None] % 2, np.nan, COHORT.genotypes)
    said = scan_folder(replace(COHORT, genotypes=half).write(tmp_path)).err
    assert "lower --min-call-rate" in said
    assert "merge" not in said


def test_a_tally_without_quality_counts_still_adds():
    tally = Tally(quality={"1": {"failed_ft": 2}})
    stored = {key: value for key, value in Tally().to_json().items() if key != "quality"}
    tally.add(Tally.from_json(stored))
    tally.add(Tally(quality={"1": {"failed_ft": 3}}))
    assert tally.quality == {"1": {"failed_ft": 5}}
