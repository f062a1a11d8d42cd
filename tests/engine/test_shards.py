import shutil
import subprocess

import pysam
import pysam.bcftools
import pytest

from tests.cohorts import SmallCohort, scan_folder
from tests.commands import VCF, inputs, iqrat, iqrat_process, parse_table
from tests.paths import EXAMPLE


def run_shards(folder, total, *arguments):
    paths = [folder / f"{number}of{total}.tsv" for number in range(1, total + 1)]
    for number, path in enumerate(paths, start=1):
        finished = iqrat("scan", *arguments, "--shard", f"{number}/{total}", "-o", path)
        assert finished.code == 0, finished.err
    return paths


def convert(form, folder):
    if form == "bcf":
        (folder / "x.bcf").write_bytes(pysam.bcftools.view("-Ob", str(VCF)))
        pysam.bcftools.index(str(folder / "x.bcf"))
    elif form in ("pgen", "bed"):
        command = ["plink2", "--vcf", VCF, f"--make-{form}", "--out", folder / "x"]
        subprocess.run(command, check=True, capture_output=True)
    elif form == "bgen":
        for suffix in ("bgen", "sample"):
            shutil.copy(EXAMPLE / f"genotypes.{suffix}", folder / f"x.{suffix}")
    return {"vcf": VCF, "bgen+bgi": EXAMPLE / "genotypes.bgen"}.get(form, folder / f"x.{form}")


PLINK = [pytest.param(form, marks=pytest.mark.external) for form in ("pgen", "bed")]


@pytest.mark.parametrize("form", ["vcf", "bcf", "bgen", "bgen+bgi", *PLINK])
def test_merged_shards_are_the_single_run(form, tmp_path):
    lines = (EXAMPLE / "genes.bed").read_text().splitlines()[1:4]
    nested = ["20\t1161000\t1190000\touter", "7\t0\t100\telsewhere"]
    (tmp_path / "genes.bed").write_text("\n".join(lines + nested))
    arguments = [convert(form, tmp_path), *inputs(genes=tmp_path / "genes.bed")]
    arguments += ["--max-maf", "0.5,0.01", "--trait", "sim_null"]
    single = iqrat("scan", *arguments, "-o", tmp_path / "single")
    for total in (1, 2, 3, 5, 7):
        shards = run_shards(tmp_path, total, *arguments)
        merged = iqrat("merge", *reversed(shards), "-o", tmp_path / "merged")
        assert (tmp_path / "merged").read_bytes() == (tmp_path / "single").read_bytes()
        sidecars = [(tmp_path / f"{name}.json").read_text() for name in ("merged", "single")]
        assert sidecars[0] == sidecars[1]
        warning, summary = merged.err.split("\n", 1)
        assert warning.startswith("warning: 1 of 5 genes are on contigs")
        assert single.err.endswith(summary)


@pytest.mark.parametrize(("genotypes", "most"), [("genotypes.bgen", 1.3), (VCF.name, 1.6)])
def test_shards_hold_about_equal_numbers_of_variants(tmp_path, genotypes, most):
    shards = run_shards(tmp_path, 3, EXAMPLE / genotypes, *inputs(), "--trait", "sim_shift")
    sizes = [
        sum(int(row["n_variants"]) for row in parse_table(each.read_text())) for each in shards
    ]
    assert max(sizes) < most * sum(sizes) / 3


@pytest.fixture
def study(tmp_path):
    folder = SmallCohort.simulate(41, n=60).write(tmp_path / "cohort")
    pysam.tabix_index(str(folder / "genotypes.vcf"), preset="vcf", keep_original=True)
    return [folder / "genotypes.vcf.gz", *inputs(folder)]


def test_every_fault_is_named_and_nothing_is_written(study, tmp_path):
    paths = run_shards(tmp_path, 7, *study)
    paths[1].write_text("".join(paths[1].read_text().splitlines(keepends=True)[:-1]))
    (tmp_path / "3of7.tsv.json").unlink()
    paths[3].unlink()
    iqrat("scan", *study, "--shard", "5/7", "--min-mac", 2, "-o", paths[4])
    iqrat("scan", *study, "--shard", "6/8", "-o", paths[5])
    iqrat("scan", *study, "-o", tmp_path / "whole")
    message = iqrat("merge", *paths, paths[0], tmp_path / "whole", "-o", tmp_path / "out").error
    for phrase in (
        "Shard 1/7 is repeated",
        "2of7.tsv is cut short",
        "3of7.tsv is unfinished",
        "4of7.tsv is missing",
        "5of7.tsv is from another run",
        "--min-mac was 0.0, and is 2.0",
        "it is one of 8 shards, not 7",
        "whole is no shard",
        "Missing, of 7 shards: 3,4,5,6",
    ):
        assert phrase in message
    assert not list(tmp_path.glob("*out*"))


def test_inputs_count_by_content_and_not_by_name(study, tmp_path):
    first, second = run_shards(tmp_path, 2, *study)
    copy = shutil.copytree(tmp_path / "cohort", tmp_path / "copy")
    moved = [copy / "genotypes.vcf.gz", *inputs(copy), "--shard", "2/2", "-o", second]
    iqrat("scan", *moved)
    assert iqrat("merge", *tmp_path.glob("?of2*")).table == iqrat("scan", *study).table
    (copy / "covariates.tsv").write_text((copy / "covariates.tsv").read_text() + "\n")
    iqrat("scan", *moved)
    assert "the input covar" in iqrat("merge", first, second).error


def test_compressed_shards_merge(study, tmp_path):
    for number in (1, 2):
        iqrat("scan", *study, "--shard", f"{number}/2", "-o", tmp_path / f"{number}.gz")
    assert iqrat("merge", *tmp_path.glob("?.gz")).table == iqrat("scan", *study).table
    (tmp_path / "2.gz").write_bytes((tmp_path / "2.gz").read_bytes()[:-4])
    assert "2.gz is cut short" in iqrat("merge", *tmp_path.glob("?.gz")).error


def test_checks_on_the_whole_run_wait_for_the_merge(study, tmp_path):
    (tmp_path / "cohort" / "genes.bed").write_text("1 5000 6000 A\n1 7000 8000 B\n")
    assert "genome build" in iqrat("merge", *run_shards(tmp_path, 2, *study)).error


def test_a_shard_needs_an_index_a_named_output_and_a_proper_number(study, tmp_path):
    folder, output = tmp_path / "cohort", tmp_path / "out"
    assert "has no index" in scan_folder(folder, "--shard", "1/2", "-o", output).error
    piped = iqrat_process("scan", "-", *study[1:], "--shard", "1/2", "-o", output, input=b"")
    assert "pipe" in piped.error
    assert iqrat("scan", *study, "--shard", "1/2").code == 2
    for shard in ("0/2", "3/2", "1", "a/b"):
        assert iqrat("scan", *study, "--shard", shard, "-o", output).code == 2
