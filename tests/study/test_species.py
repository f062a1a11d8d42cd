import pytest

from tests.commands import iqrat, iqrat_process, parse_table
from tests.sites import FORMATS, Site, scan_sites, write_sites
from tests.step1 import edit, scan, write_study

HERD = [*map(str, range(1, 30)), "X"]


def study(folder, contigs, form="plain", header=""):
    return write_sites(folder, [Site(contig, 50) for contig in contigs], form, header)


def bed(contigs):
    return "".join(f"{contig} 0 100 G{index}\n" for index, contig in enumerate(contigs))


def p_values(rows):
    return {row["gene"]: (row["mac"], row["p"]) for row in rows}


@pytest.fixture(scope="module")
def twin(tmp_path_factory):
    contigs = [f"scaffold{name}" for name in HERD]
    return p_values(
        scan_sites(study(tmp_path_factory.mktemp("twin"), contigs), genes=bed(contigs)).rows
    )


@pytest.mark.parametrize("form", FORMATS)
def test_29_autosomes_give_their_twins_p_values(tmp_path, form, twin):
    path = study(tmp_path, HERD, form)
    assert p_values(scan_sites(path, genes=bed(HERD)).rows) == twin
    (row,) = scan_sites(path, genes="23 0 100 G22\n").rows
    assert (row["mac"], row["p"]) == twin["G22"]
    if form != "plain":
        parts = [tmp_path / f"part{number}" for number in (1, 2, 3)]
        for number, part in enumerate(parts, 1):
            scan_sites(path, "--shard", f"{number}/3", "-o", part, genes=bed(HERD))
        assert p_values(iqrat("merge", *parts).rows) == twin


@pytest.mark.parametrize("form", ["plain", "pgen"])
@pytest.mark.parametrize(
    ("contigs", "header", "options", "more_genes"),
    [
        (["23", "25"], "", ["--autosomes", 29], []),
        (["23", "25"], "##chrSet=<autosomePairCt=26,X>\n", [], []),
        (["23", "25"], "##contig=<ID=28>\n", [], []),
        (["23", "25", "X"], "", [], []),
        (["23", "25"], "", [], ["27"]),
    ],
)
def test_each_sign_of_another_species(tmp_path, form, contigs, header, options, more_genes):
    path = study(tmp_path, contigs, form, header)
    finished = scan_sites(path, *options, genes=bed(["23", "25", *more_genes]))
    assert [row["mac"] for row in finished.rows[:2]] == ["2", "3"]
    assert "is read as X" not in finished.err


def test_a_humans_23_and_25_are_x_and_the_log_says_so(tmp_path):
    path = write_sites(tmp_path, [Site("23", 3_000_000), Site("25", 2_000_000)], "pgen")
    finished = scan_sites(path, genes="X 0 4000000 G\n")
    assert finished.rows[0]["mac"] == "5"
    assert "Chromosome 25 is read as X" in finished.err
    assert "warning" not in finished.err


def test_23_where_only_25_should_be_gets_a_warning(tmp_path):
    assert "results are wrong" in scan_sites(study(tmp_path, ["23", "25"]), genes=bed(["23"])).err


def test_the_numbers_after_the_autosomes_are_x_y_and_mt(tmp_path):
    path = study(tmp_path, ["23", "30", "31", "33"], "pgen")
    rows = scan_sites(path, "--autosomes", 29, genes=bed(["23", "X", "Y", "MT"])).rows
    assert [row["mac"] for row in rows] == ["2", "3", "4", "5"]


def test_a_pipe_that_shows_its_species_too_late_is_refused(tmp_path):
    text = study(tmp_path, ["23", "25", "27"]).read_text().splitlines(keepends=True)
    piped = "".join(line for line in text if not line.startswith("##contig")).encode()
    (tmp_path / "genes").write_text(bed(["23"]))
    arguments = ["scan", "-", "--pheno", "pheno.tsv", "--genes", "genes"]
    assert "--autosomes N" in iqrat_process(*arguments, input=piped, cwd=tmp_path).error
    (tmp_path / "bare.vcf").write_bytes(piped)
    assert scan_sites(tmp_path / "bare.vcf", genes=bed(["23"])).rows[0]["mac"] == "2"


def test_oxford_and_spreadsheet_spellings(tmp_path):
    path = study(tmp_path, ["20", "0X", "0Y", "0M"], "bgen")
    rows = scan_sites(path, genes=bed(["20.0", "chrX", "Y", "MT"])).rows
    assert [row["mac"] for row in rows] == ["2", "3", "4", "5"]


@pytest.mark.parametrize("form", ["plain", "bgzip+tbi", "pgen"])
def test_an_equal_name_matches_before_another_spelling(tmp_path, form):
    finished = scan_sites(study(tmp_path, ["chrM", "MT"], form), genes=bed(["chrM", "MT"]))
    assert {row["chrom"]: row["mac"] for row in finished.rows} == {"chrM": "2", "MT": "3"}
    assert "kept apart" in finished.err


@pytest.mark.parametrize("contig", ["NC_037328.1", "1"])
def test_a_refseq_gene_is_found_by_its_accession_or_its_chromosome(tmp_path, contig):
    gff = (
        "NC_037328.1\tRefSeq\tregion\t1\t900\t.\t+\t.\tID=r;chromosome=1;genome=chromosome\n"
        "NC_037328.1\tRefSeq\tgene\t1\t100\t.\t+\t.\tID=g;Name=G\n"
    )
    (row,) = scan_sites(study(tmp_path, [contig]), genes=gff).rows
    assert (row["chrom"], row["mac"]) == (contig, "2")


def test_meta_keeps_one_name_on_23_and_25_apart(tmp_path):
    tables = [tmp_path / "a.tsv", tmp_path / "b.tsv"]
    for table, contigs in zip(tables, (["23", "25"], ["1", "23", "25"]), strict=True):
        path = study(tmp_path, contigs)
        scan_sites(path, "--autosomes", 29, "-o", table, genes="23 0 100 G\n25 0 100 G\n")
    assert [row["chrom"] for row in iqrat("meta", *tables).rows] == ["23", "25"]
    assert len(parse_table(tables[0].read_text())) == 2


def test_predictions_for_23_autosomes(tmp_path):
    """The row that was X's becomes an autosome's, and a new last row is X's."""
    human = scan(write_study(tmp_path / "human", ["1", "X"])).rows
    folder = write_study(tmp_path / "other", ["1", "23"])
    for name in ("step1_1.loco", "step1_2.loco"):
        edit(
            folder / name,
            lambda text: text + "24" + text.split("\n2 ")[1].split("\n")[0].join([" ", "\n"]),
        )
    assert "--autosomes" in scan(folder).error
    rows = scan(folder, "--autosomes", 23).rows
    assert sorted(row["p"] for row in rows) == sorted(row["p"] for row in human)
