import pysam
import pytest

from tests.cohorts import SmallCohort, scan_folder
from tests.commands import inputs, iqrat


@pytest.fixture
def folder(tmp_path):
    return SmallCohort.simulate(22, n=100).write(tmp_path)


def scan_of(folder, *lines):
    (folder / "other.bed").write_text("\n".join(lines))
    return scan_folder(folder, genes=folder / "other.bed").table


def test_windows_cover_the_genotypes_with_or_without_an_index(folder):
    expected = scan_of(folder, "1 0 50", "1 25 75", "1 50 100", "1 75 125")
    assert scan_folder(folder, "--window", "50,25", genes=None).table == expected
    indexed = pysam.tabix_index(str(folder / "genotypes.vcf"), preset="vcf")
    assert (
        iqrat("scan", indexed, *inputs(folder, genes=None), "--window", "50,25").table == expected
    )


def test_windows_cover_the_chosen_genes(folder):
    found = scan_folder(folder, "--window", 15, "--gene", "G1,G2").table
    assert found == scan_of(folder, "1 15 30", "1 30 45", "1 45 60")


def test_too_many_windows_are_refused_at_once(folder):
    (folder / "genes.bed").write_text("1 0 2000000000")
    assert "2,000,000,000 windows" in scan_folder(folder, "--window", 1).error


def test_flanks_widen_each_region(folder):
    (folder / "genes.bed").write_text("1 2 10 A\n1 30 31 A\n1 60 70 B\n")
    found = scan_folder(folder, "--flank", 5).table
    assert found == scan_of(folder, "1 0 15 A", "1 25 36 A", "1 55 75 B")
