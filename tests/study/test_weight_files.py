import pytest

from tests.sites import Site, scan_sites, variants_tested, write_sites

GENE = "1 0 100 G\n"
FLAT = ["--beta-rare", "1,1", "--beta-common", "1,1"]
CADD = "## CADD\n#Chrom\tPos\tRef\tAlt\tRawScore\tPHRED\n"
CADD += "1\t1\tA\tC\t1\t9\n1\t1\tA\tG\t-1\t0.5\n1\t2\tA\tG\t7\t1.25\n"


@pytest.fixture
def path(tmp_path):
    return write_sites(tmp_path, [Site("1", 1, "a"), Site("1", 2, "b"), Site("1", 3, "1:2:A:G")])


def weights_of(path, *options, **files):
    rows = variants_tested(path, *FLAT, *options, genes=GENE, **files)
    return {index: float(row["weight"]) for index, row in rows.items()}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (CADD, []),
        ("Chrom,Pos,Ref,Alt,score\nchr1,1,A,G,0.5\nchr1,2,A,G,1.25\n", []),
        ("note weight id\nx 0.5 a\ny 1.25 b\n", []),
        ("id;weight\na;0,5\nb;1,250\n", []),
        ("My weights of 2024 from CADD\n\nid\tweight\na\t0.5\nb\t1.25\n", []),
        ('"","id","w"\n"1","a",0.5\n"2","b",1.25\n', []),
        ('"id" "w"\n"1" "a" 0.5\n"2" "b" 1.25\n', []),
        ("id revel other\na 0.5 3\nb 1.25 4\n", ["--weights-col", "revel"]),
        ("a 3 0.5\nb 4 1.25\n", ["--weights-col", "3"]),
    ],
)
def test_tables_of_weights(path, text, options):
    assert weights_of(path, *options, weights=text) == {0: 0.5, 1: 1.25}


def test_several_columns_need_a_choice(path):
    text = "id revel other\na 0.5 3\n"
    assert "--weights-col" in scan_sites(path, genes=GENE, weights=text).error
    assert (
        '"cadd" is not one'
        in scan_sites(path, "--weights-col", "cadd", genes=GENE, weights=text).error
    )


def test_a_bad_first_weight_is_not_taken_for_a_header(path):
    assert "line 2" in scan_sites(path, genes=GENE, weights="id w\na high\nb 1\n").error


def test_two_spellings_of_a_variant_must_agree(path):
    error = scan_sites(path, genes=GENE, weights="1:1:A:G 1\nchr1:1:A:G 2\n").error
    assert "two different weights" in error


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("a G other 0.1 0.2\nb G lof 0.9 0.8\n", [], {1: 1}),
        ("a G other 0.1 0.2\nb G lof 0.9 0.8\n", ["--weights-col", "5"], {1: 0.8}),
        ("a G D1 NA\nb G D1 lof\n", [], {1: 1}),
        ("a G D1 3\nb G D1 2\n", [], {1: 1}),
        ("a G other NA\nb G lof 0.9\n", [], {1: 0.9}),
        ("a G D1 other 0.1\nb G D1 lof 0.9\n", [], {1: 0.9}),
    ],
)
def test_layouts_of_annotation_files(path, text, options, expected):
    assert weights_of(path, *options, anno_file=text, mask_def="m lof,2\n") == expected
