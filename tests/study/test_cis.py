"""Tables with a column for each sample, and each trait against its own window."""

import gzip
import json
import shutil
import subprocess
import sys
import tarfile
from dataclasses import replace

import numpy as np
import pysam
import pytest

import iqrat_cli
from iqrat_cli.report.scan_summary import summarise
from iqrat_cli.results.reader import read_results
from iqrat_cli.study.cis import CisNulls
from tests.cohorts import SmallCohort, write_table
from tests.commands import assert_same_ps, iqrat

PLACES = {"far": ("1", 69, 70), "y": ("1", 4, 5), "other": ("1", 20, 30), "flat": ("1", 40, 41)}
WINDOWS = {"y": (0, 15), "other": (10, 40), "far": (59, 80)}  # of --cis 10


def write_rows(path, rows):
    text = "".join("\t".join(map(str, row)).replace("nan", "NA") + "\n" for row in rows)
    path.write_bytes(gzip.compress(text.encode()) if path.suffix == ".gz" else text.encode())
    return path


class Files:
    def __init__(self, folder, n=120, prefix="s"):
        cohort = SmallCohort.simulate(3, n=n)
        more = {"far": np.random.default_rng(1).normal(size=n), "flat": np.ones(n)}
        ids = np.array([f"{prefix}{index + 1}" for index in range(n)])
        self.cohort = cohort = replace(cohort, ids=ids, traits=cohort.traits | more)
        self.folder = cohort.write(folder)
        self.vcf = pysam.tabix_index(str(folder / "genotypes.vcf"), preset="vcf")
        rows = [[name, *values] for name, values in cohort.covariates.items()]
        self.covar = write_rows(folder / "turned.txt", [["id", *ids], *rows])
        self.cis = [self.vcf, "--pheno", self.bed(), "--covar", self.covar, "--cis", 10]
        self.plain = [self.vcf, "--pheno", folder / "phenotypes.tsv"]
        self.plain += ["--covar", folder / "covariates.tsv"]

    def bed(self, header="#chr start end gene_id", extra=(), name="traits.bed.gz", places=PLACES):
        rows = [[*place, t, *extra, *self.cohort.traits[t]] for t, place in places.items()]
        return write_rows(self.folder / name, [[*header.split(), *self.cohort.ids], *rows])


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)


def single_scans(folder, arguments, chrom, windows):
    rows = []
    for trait, window in windows.items():
        genes = write_rows(folder / "one.bed", [[chrom, *window, trait]])
        rows += iqrat("scan", *arguments, "--genes", genes, "--trait", trait).rows
    return rows


def assert_same_rows(rows, expected):
    assert_same_ps(rows, expected)
    labels = ("gene", "trait", "mask", "start", "end", "n", "status")
    assert [[row[k] for k in labels] for row in rows] == [[r[k] for k in labels] for r in expected]


@pytest.mark.parametrize(
    ("header", "extra", "n", "prefix"),
    [
        ("#chr start end gene_id", (), 600, "s"),  # more samples than covariates may be
        ("#chr start end phenotype_id", (), 120, ""),
        ("#Chr start end ID", (), 120, "ID"),
        ("#Chr start end pid gid strand", (".", "+"), 120, "s"),
    ],
)
def test_transposed_tables_read_as_their_twins(tmp_path, header, extra, n, prefix):
    files = Files(tmp_path, n, prefix)
    tables = ["--pheno", files.bed(header, extra), "--covar", files.covar]
    genes = ["--genes", tmp_path / "genes.bed"]
    expected = iqrat("scan", *files.plain, *genes, "--trait", "far,y,other").table
    assert iqrat("scan", files.vcf, *tables, *genes).table == expected
    assert iqrat("fit", *tables, "-o", tmp_path / "null").code == 0
    assert iqrat("scan", files.vcf, "--null", tmp_path / "null", *genes).table == expected


def test_a_table_of_samples_may_start_as_a_bed_does(files):
    y = files.cohort.traits["y"]
    rows = [[1, 2, 3, *pair] for pair in zip(files.cohort.ids, y, strict=True)]
    odd = write_rows(files.folder / "odd.tsv", [["chr", "start", "end", "ID", "y"], *rows])
    rest = ["--genes", files.folder / "genes.bed", "--trait", "y"]
    expected = iqrat("scan", *files.plain[:3], *rest).table
    assert iqrat("scan", files.vcf, "--pheno", odd, *rest).table == expected


@pytest.mark.parametrize("options", [[], ["--omnibus", "--max-maf", "0.5,0.05"], ["--kinship"]])
def test_each_trait_gets_the_row_of_its_own_scan(files, options):
    if options == ["--kinship"]:
        pairs = [[*pair, 0.25] for pair in files.cohort.ids.reshape(-1, 2)]
        options = [*options, write_rows(files.folder / "kin", [["ID1", "ID2", "Kinship"], *pairs])]
    done = iqrat("scan", *files.cis, *options, "--threads", 2)
    assert_same_rows(done.rows, single_scans(files.folder, [*files.plain, *options], 1, WINDOWS))
    assert "skipping flat" in done.err


def test_shards_fit_their_own_traits_and_merge_to_the_whole(files, tmp_path, monkeypatch):
    assert iqrat("scan", *files.cis, "-o", tmp_path / "whole.tsv").code == 0
    fitted, fit = [], CisNulls.of_trait
    monkeypatch.setattr(CisNulls, "of_trait", lambda *own: fitted.append(own[1]) or fit(*own))
    parts = [tmp_path / f"{number}.tsv" for number in range(1, 5)]  # one has no trait
    for part in parts:
        done = iqrat("scan", *files.cis, "--shard", f"{part.stem}/4", "--resume", "-o", part)
        assert done.code == 0, done.err
    assert sorted(fitted) == sorted(WINDOWS)
    assert iqrat("merge", *parts, "-o", tmp_path / "merged.tsv").code == 0
    assert (tmp_path / "merged.tsv").read_text() == (tmp_path / "whole.tsv").read_text()
    merged, whole = (
        json.loads((tmp_path / f"{n}.tsv.json").read_text()) for n in ("merged", "whole")
    )
    assert merged == whole


def test_resume_fits_only_the_traits_that_are_left(files, tmp_path, monkeypatch):
    whole, fitted, fit = iqrat("scan", *files.cis).table, [], CisNulls.of_trait

    def fail_once(nulls, name, chrom):
        fitted.append(name)
        if len(fitted) == 3:
            raise iqrat_cli.IqratError("stopped")
        return fit(nulls, name, chrom)

    monkeypatch.setattr(CisNulls, "of_trait", fail_once)
    run = ["scan", *files.cis, "--resume", "--threads", 1, "-o", tmp_path / "out.tsv"]
    assert [iqrat(*run).code, iqrat(*run).code] == [1, 0]
    assert fitted == ["y", "other", "far", "far"]
    assert (tmp_path / "out.tsv").read_text() == whole


def test_traits_are_chosen_by_name_or_chromosome(files):
    bed = files.bed(name="two.bed", places=PLACES | {"far": ("chr2", 5, 6)})
    scan = ["scan", files.vcf, "--pheno", bed, "--cis", 0]
    assert [row["status"] for row in iqrat(*scan, "--trait", "far,other").rows] == [
        "ok",
        "no_variants",
    ]
    assert [row["gene"] for row in iqrat(*scan, "--chrom", 1).rows] == ["y", "other"]
    assert "Genes:      3; left out: 1 trait skipped." in iqrat(*scan, "--dry-run").table
    frame = iqrat_cli.scan(files.vcf, pheno=bed, cis=0, gene="other")
    assert frame[["gene", "trait", "start", "end"]].values.tolist() == [["other", "other", 20, 30]]


def test_the_report_corrects_over_all_traits(files, tmp_path):
    table = tmp_path / "out.tsv"
    assert iqrat("scan", *files.cis, "-o", table).code == 0
    assert [each.threshold for each in summarise(read_results(str(table))).traits] == [0.05 / 3]
    assert iqrat("report", table, "-o", tmp_path / "report.html").code == 0


def test_what_cannot_be_combined_is_refused(files, tmp_path):
    for flag in ("--genes", "--null", "--pred", "--write-scores"):
        done = iqrat("scan", *files.cis, flag, tmp_path / "file")
        assert done.code == 2
        assert f"--cis and {flag} cannot" in done.err
    assert iqrat("workflow", tmp_path / "run", *files.cis, "--write-scores").code == 2
    done = iqrat("explain", *files.cis, "--gene", "y", "-o", tmp_path / "page")
    assert "Only iqrat scan and iqrat workflow take --cis" in done.err
    assert "needs each trait's place" in iqrat("scan", *files.plain, "--cis", 10).error


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\tfar\t", "\ty\t", 'lines 2 and 3: two rows are named "y"'),
        ("\ts2\t", "\ts1\t", 'sample "s1" heads columns 5 and 6'),
        ("gene_id", "s1", "line 1: the rows seem to have no names"),
        ("\t69\t", "\t71\t", "line 2: the start, 71, is greater"),
        ("\tflat\t1.0", "\tflat\t<1", 'line 5, column s1: "<1" is not a number'),
    ],
)
def test_faults_are_placed_in_the_file(files, old, new, message):
    bed = files.bed(name="bad.bed")
    bed.write_text(bed.read_text().replace(old, new))
    assert message in iqrat("scan", files.vcf, "--pheno", bed, "--cis", 10).error


@pytest.mark.external
def test_the_workflow_gives_the_single_scan(files, tmp_path):
    assert iqrat("workflow", tmp_path / "run", *files.cis, "--shards", 2).code == 0
    subprocess.run([sys.executable, "-m", "snakemake", "-c1"], cwd=tmp_path / "run", check=True)
    assert (tmp_path / "run/results/results.tsv").read_text() == iqrat("scan", *files.cis).table


@pytest.mark.external
def test_geuvadis_agrees_with_single_trait_scans(tmp_path):
    """The files of Debian's fastqtl-doc."""
    with tarfile.open("/usr/share/doc/fastqtl/examples/examples.tar.xz") as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            with open(tmp_path / member.name.split("/")[-1], "wb") as copy:
                shutil.copyfileobj(archive.extractfile(member), copy)
    bed, covar = tmp_path / "phenotypes.bed.gz", tmp_path / "covariates.txt.gz"
    (header, *traits), (ids, *covariates) = (
        [line.split() for line in gzip.decompress(path.read_bytes()).decode().splitlines()]
        for path in (bed, covar)
    )
    vcf = tmp_path / "genotypes.vcf.gz"
    rows = iqrat("scan", vcf, "--pheno", bed, "--covar", covar, "--cis", 5000).rows
    assert sorted(row["gene"] for row in rows) == sorted(trait[3] for trait in traits)
    some = traits[::40]
    plain = [
        *("--pheno", write_table(tmp_path / "y", header[4:], {t[3]: t[4:] for t in some})),
        *("--covar", write_table(tmp_path / "x", ids[1:], {c[0]: c[1:] for c in covariates})),
    ]
    windows = {t[3]: (int(t[1]) - 5000, int(t[2]) + 5000) for t in some}
    expected = single_scans(tmp_path, [vcf, *plain], 22, windows)
    assert_same_rows([row for row in rows if row["gene"] in windows], expected)
