import json
import re

import numpy as np
import pytest

from tests.commands import iqrat
from tests.genotypes.plink.filesets import simulate, write_bed

N = 40
ALLELES, _ = simulate(0, N, 6)
Y = np.random.default_rng(0).normal(size=N)


def fileset(folder, name, family):
    bed = write_bed(folder / name, ALLELES)
    bed.with_suffix(".fam").write_text("".join(f"{family} s{i} 0 0 1 -9\n" for i in range(N)))
    return bed


def table(folder, families):
    rows = [f"{family} s{i} {Y[i]}\n" for i, family in enumerate(families)]
    (folder / "pheno").write_text("FID IID y\n" + "".join(rows))
    return folder / "pheno"


def scan(*arguments):
    return iqrat("scan", *arguments, "--window", 1000)


def test_rows_of_another_family_give_the_table_without_them(tmp_path):
    bed = fileset(tmp_path, "a", "north")
    mixed = scan(bed, "--pheno", table(tmp_path, ["north"] * 30 + ["south"] * 10))
    assert mixed.rows[0]["n"] == "30"
    assert mixed.table == scan(bed, "--pheno", table(tmp_path, ["north"] * 30)).table


@pytest.mark.parametrize(("in_fam", "in_table"), [("north", "0"), ("0", "north")])
def test_remove_spares_another_familys_namesake(tmp_path, in_fam, in_table):
    (tmp_path / "remove").write_text("north s0\nsouth s1\n")
    options = ["--pheno", table(tmp_path, [in_table] * N), "--remove", tmp_path / "remove"]
    assert scan(fileset(tmp_path, "a", in_fam), *options).rows[0]["n"] == "39"


@pytest.mark.parametrize("families", [["north"] * 39 + ["south"], [f"s{i}" for i in range(N)]])
def test_the_sidecar_keeps_the_warnings_but_names_nobody(tmp_path, families):
    (tmp_path / "remove").write_text("south s1\n")
    options = ["--pheno", table(tmp_path, families), "--remove", tmp_path / "remove"]
    assert '"s1"' in scan(fileset(tmp_path, "a", "north"), *options, "-o", tmp_path / "out").err
    kept = " ".join(json.loads((tmp_path / "out.json").read_text())["warnings"])
    assert kept.count("disagree") == 2
    assert not re.search(r"s\d|north|south", kept)


def test_genotype_files_of_different_families_are_refused(tmp_path):
    beds = fileset(tmp_path, "a", "north"), fileset(tmp_path, "b", "south")
    assert "b.bed: the family IDs of 40" in scan(*beds, "--pheno", table(tmp_path, "0" * N)).error


def test_a_saved_null_remembers_its_families(tmp_path):
    null = tmp_path / "null"
    assert iqrat("fit", "--pheno", table(tmp_path, ["north"] * N), "-o", null).code == 0
    assert scan(fileset(tmp_path, "a", "north"), "--null", null).rows[0]["n"] == "40"
    assert "family IDs of 40" in scan(fileset(tmp_path, "b", "south"), "--null", null).error
