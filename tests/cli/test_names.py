import json
from dataclasses import replace

import pytest

from iqrat_cli.errors import IqratError
from iqrat_cli.option_kinds import MASKS
from iqrat_cli.text.names import match_names, split_words
from tests.cohorts import SmallCohort, scan_folder
from tests.commands import iqrat

COHORT = SmallCohort.simulate(5, n=100, n_genes=4, per_gene=6)
COLUMNS = ["a", "b", "a,b", "BP, left", "BP, right", "BP", "x{1:2}", "x1", "x2", "x08", "x09", 'q"']


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a, b,a", ["a", "b"]),
        ('"a,b",a', ["a,b", "a"]),
        ("BP, left,BP,BP, right", ["BP, left", "BP", "BP, right"]),
        ("x{1:2}", ["x{1:2}"]),
        ("x{1..2},x{08:09}", ["x1", "x2", "x08", "x09"]),
        ("x{1:999999999}", ["x1", "x2", "x3"]),
        ('q",a', ['q"', "a"]),
    ],
)
def test_words_are_matched_to_columns(text, expected):
    assert match_names(split_words(text), COLUMNS) == expected


def test_names_that_differ_only_round_a_comma_need_quotes():
    with pytest.raises(IqratError, match="double quotes"):
        match_names(["p", "q"], ["p,q", "p, q"])


def test_columns_with_commas_and_ranges_give_the_plain_tables_result(tmp_path):
    plain = scan_folder(COHORT.write(tmp_path / "plain"), "--trait", "y").table
    name, (age, sex) = "Pulse, at rest = 1", COHORT.covariates.values()
    odd = replace(COHORT, traits={name: COHORT.traits["y"]}, covariates={"c1": age, "c2": sex})
    folder = odd.write(tmp_path / "odd")
    for chosen in ["--covariates", "c{1:2}"], ["--covariates", "c1", "--categorical", "c2"]:
        assert scan_folder(folder, "--trait", name, *chosen).table.replace(name, "y") == plain
    tables = ["--pheno", folder / "phenotypes.tsv", "--covar", folder / "covariates.tsv"]
    iqrat("fit", *tables, "-o", null := folder / "null")
    saved = scan_folder(folder, "--trait", name, null=null, pheno=None, covar=None)
    assert saved.table.replace(name, "y") == plain


def test_ordinary_lists_are_recorded_as_lists(tmp_path):
    scan_folder(COHORT.write(tmp_path), "--trait", "y, other", "-o", tmp_path / "out.tsv")
    assert json.loads((tmp_path / "out.tsv.json").read_text())["options"]["trait"] == ["y", "other"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a=x,y,b=z", {"a": ("x", "y"), "b": ("z",)}),
        ("a=x,y(>=1/5),z[k=1,l=2]", {"a": ("x", "y(>=1/5)", "z[k=1,l=2]")}),
        ("a=k=1,CADD>=20", {"a": ("k=1", "CADD>=20")}),
        ('a=x,"k=1"', {"a": ("x", '"k=1"')}),
    ],
)
def test_a_mask_starts_only_at_a_plain_equals_sign(text, expected):
    assert dict(MASKS.parse([text])[0]) == expected


def annotated(folder, category):
    labels = ["lof", category, "other"]
    (folder / "anno").write_text("".join(f"v{j} G{j // 6} {labels[j % 3]}\n" for j in range(24)))
    return "--anno-file", folder / "anno"


@pytest.mark.parametrize("typed", ["m(>=1/5)", "m,benign", '"m,benign"', '"impact=high"'])
def test_a_category_may_hold_commas_and_equals_signs(tmp_path, typed):
    folder = COHORT.write(tmp_path)
    plain = scan_folder(folder, *annotated(folder, "m"), "--mask", "M=lof,m").table
    anno = annotated(folder, typed.strip('"'))
    (folder / "masks").write_text(f"M lof,{typed}\n")
    assert scan_folder(folder, *anno, "--mask", f"M=lof,{typed}").table == plain
    assert scan_folder(folder, *anno, "--mask-def", folder / "masks").table == plain


def test_a_category_that_was_taken_for_a_mask_is_an_error(tmp_path):
    anno = annotated(COHORT.write(tmp_path), "impact=high")
    assert "is a category" in scan_folder(tmp_path, *anno, "--mask", "M=lof,impact=high").error


def genes_chosen(folder, bed, *options):
    (COHORT.write(folder) / "genes.bed").write_text(bed)
    return scan_folder(folder, "--trait", "y", *options)


@pytest.mark.parametrize(("chrom", "expected"), [("1-3", "AB"), ("chr1-chr2,4-5", "AD")])
def test_chromosomes_may_come_as_a_range_unless_a_contig_is_so_named(tmp_path, chrom, expected):
    bed = "1 0 9 A\n3 0 9 B\n4 0 9 C\n4-5 0 9 D\n"
    rows = genes_chosen(tmp_path, bed, "--chrom", chrom).rows
    assert "".join(row["gene"] for row in rows) == expected


def test_a_gene_goes_by_its_symbol_or_id_where_that_is_unique(tmp_path):
    bed = "1 0 6 A(E1)\n1 6 12 B(E2)\n1 12 18 B(E3)\n1 18 24 C(E4)\n1 20 24 C\n"
    rows = genes_chosen(tmp_path, bed, "--gene", "A,E3,C").rows
    assert [row["gene"] for row in rows] == ["A(E1)", "B(E3)", "C"]
    assert "B(E2) or B(E3)" in genes_chosen(tmp_path, bed, "--gene", "B").error
