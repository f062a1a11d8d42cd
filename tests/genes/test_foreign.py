"""Other tools' gene files are named, and the conversion in the message gives the right genes."""

import gzip
import re
import subprocess

import pytest

from iqrat_cli.errors import InputError
from iqrat_cli.genes import read_genes
from iqrat_cli.genes.foreign import unless_foreign
from iqrat_cli.text import read_fields
from tests.cohorts import SmallCohort, scan_folder

# In each file, A holds the positions 3 to 5 and B holds 8 and 9. Position P has the ID v(P-1).
TWIN = "1\t2\t5\tA\n1\t7\t9\tB\n"
OPTIONS = ["genes", "set-list", "group-file"]
FILES = [
    ("EPACTS", "A\t1:3_A/G\t1:4_A/G_rs7\t1:5_A/G\nB\t1:8_A/G\t1:9_A/G\n"),
    ("early SAIGE", "A 1:3:A:G 1:4:A:G 1:5:A:G\nB 1:8:A:G 1:9:A:G\n"),
    ("SetID", "A v2\nB v7\nA v3\nA 1:5:A:G\nB v8\n"),
    ("rvtests", "A 1:3-3,1:4-5\nB 1:8-9\n"),
    (
        "refFlat",
        "#geneName\tname\nA\tNM_1\t1\t+\t2\t4\t2\t4\t1\t2,\t4,\n"
        "A\tNM_2\t1\t+\t3\t5\t3\t5\t1\t3,\t5,\nB\tNM_3\t1\t-\t7\t9\t7\t9\t1\t7,\t9,\n",
    ),
    (
        "refGene",
        "585 NM_1 1 + 2 5 2 5 1 2, 5, 0 A cmpl cmpl 0,\n"
        "585 NM_3 1 - 7 9 7 9 1 7, 9, 0 B unk unk 0,\n",
    ),
    ("MAGMA", "1\t1\t3\t5\t+\tA\n2\t1\t8\t9\t-\tB\n"),
    ("MAGMA", "A 1 3 5 +\nB 1 8 9 -\n"),
    ("MAGMA", "A 1 3 5\n" * 9 + "B 1 8 9\n"),
    ("MAGMA", "# window_up = 0\nA\t1:3:5\tv2\tv3\tv4\nB\t1:8:9\tv7\tv8\n"),
    (
        "BioMart",
        "Chromosome/scaffold name\tGene start (bp)\tGene end (bp)\tGene name\n"
        "1\t3\t5\tA\n1\t8\t9\tB\n",
    ),
    (
        "BioMart",
        "Gene name,Gene description,Gene end (bp),Gene start (bp),Chromosome/scaffold name,"
        'Gene stable ID\nY_RNA,"one, two",5,3,1,A\nY_RNA,,9,8,1,B\n',
    ),
    (
        "BioMart",
        '"hgnc_symbol" "chromosome_name" "start_position" "end_position"\n'
        '"1" "A" "1" 3 5\n"2" "B" "1" 8 9\n',
    ),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = SmallCohort.simulate(71, n=200, n_genes=1).write(tmp_path_factory.mktemp("cohort"))
    (folder / "genes.bed").write_text(TWIN)
    return folder


@pytest.mark.parametrize("option", OPTIONS)
@pytest.mark.parametrize("packed", [False, True], ids=["plain", "gzip and CRLF"])
@pytest.mark.parametrize(("name", "text"), FILES, ids=[name for name, _ in FILES])
def test_the_conversion_gives_the_twins_rows(folder, tmp_path, name, text, packed, option):
    path = tmp_path / "their file's name"
    path.write_bytes(
        gzip.compress(text.replace("\n", "\r\n").encode()) if packed else text.encode()
    )
    refused = scan_folder(folder, f"--{option}", path, genes=None)
    assert name in refused.error.partition("which iqrat does not read")[0]
    subprocess.run(refused.err.splitlines()[-1], shell=True, check=True, cwd=tmp_path)
    given_as, converted = re.search(r"give (\S+) (\S+) instead", refused.err).groups()
    found = scan_folder(folder, given_as, tmp_path / converted, genes=None)
    assert found.rows == scan_folder(folder).rows


@pytest.mark.parametrize(
    "text",
    [
        "1\t10\t500\t9001\n2\t20\t600\t9002\n",
        "chr1\t1\t500\t9001\t+\n",
        "scaffold_7 1 500 9001\n",
        "LG1\t1\t500\t9001\t0\t+\n",
        "LG1\t0\t500\t9001\n",
        "1\t10\t500\t1:10-500\n",
        "chromosome\tstart\tend\tgene name\n1\t10\t500\tA\n",
        "genes GRCh38\n1 10 500 A\n",
        "1\t10\t500\t+\t0\t10\t500\t0\t1\t490,\t0,\n",
    ],
)
def test_a_bed_file_that_resembles_one_is_read(tmp_path, text):
    (tmp_path / "genes").write_text(text)
    assert read_genes(str(tmp_path / "genes"))[0].locus.end == 500


@pytest.mark.parametrize(
    "text",
    [
        "A 1 100 300\nB 1 400 500\n",
        "A 1 100 1:100_A/G,1:200_A/G\n",
        "A 1 100 300 400\n" * 20,
        "A var 1:100_A/G\nA anno lof\n",
        "A var rs1\n",
    ],
)
def test_our_own_sets_and_groups_pass_whole(tmp_path, text):
    (tmp_path / "sets").write_text(text)
    lines = list(read_fields(str(tmp_path / "sets")))
    assert list(unless_foreign("sets", lines, is_set_list=True)) == lines


def test_the_conversion_overwrites_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "converted.bed").write_text("A 1:3-5\n")
    with pytest.raises(InputError, match=r"> new_converted\.bed$"):
        read_genes("converted.bed")


def test_magma_is_no_set_list():
    with pytest.raises(InputError, match="MAGMA"):
        unless_foreign("sets", [(1, ["9001", "1", "100", "300", "+"])], is_set_list=True)
