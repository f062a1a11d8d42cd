import shutil

from iqrat_cli.report.scan_page import safe_names
from tests.commands import iqrat, iqrat_process
from tests.paths import DATA
from tests.report.scan_tables import write_rows

HEADER = "gene trait chrom start end p"
STORED = DATA / "formats" / "results-v1.tsv"


def test_a_stored_scan_gives_every_plot_and_its_counts():
    page = iqrat("report", STORED, "-o", "-").table
    assert page.count("<img") == 2 * 4
    assert '<th scope="row">Analysed</th><td class="number">503</td>' in page
    assert "example_data" not in page
    assert "scan again with <code>--effects</code>" in page
    assert "Inflation λ" not in page


def test_the_counts_of_another_table_are_not_shown(tmp_path):
    table = write_rows(tmp_path / "r.tsv", HEADER, "A y 1 0 9 NA")
    shutil.copy(f"{STORED}.json", f"{table}.json")
    done = iqrat("report", table, "-o", "-")
    assert "r.tsv.json is ignored" in done.err
    assert "no sidecar that matches" in done.table
    assert "No gene has a p-value" in done.table


def test_six_columns_suffice_and_odd_names_stay_in_the_folder(tmp_path):
    table = write_rows(tmp_path / "r.tsv", HEADER, "$\\x$ ../$\\y$<b> $\\z$ 0 9 1")
    done = iqrat("report", table, "-o", "-", "--figures", tmp_path / "figures")
    assert "<b>" not in done.table
    saved = {path.name: path.read_bytes()[:4] for path in (tmp_path / "figures").iterdir()}
    starts = {"png": b"\x89PNG", "pdf": b"%PDF"}
    assert saved == {f"y_b_{p}.{k}": starts[k] for p in ("manhattan", "qq") for k in starts}


def test_file_names_differ_whatever_the_case():
    names = ["LDL", "ldl", "a/b", "a b", "a_b-2", "..", "身長"]
    assert safe_names(names) == ["LDL", "ldl-2", "a_b", "a_b-2", "a_b-2-2", "trait", "trait-2"]


def test_a_table_can_be_piped_in():
    done = iqrat_process("report", "-", "-o", "-", input=f"{HEADER}\nA y 1 0 9 3e-412\n".encode())
    assert ">3e-412<" in done.table


def test_the_input_is_not_overwritten(tmp_path):
    table = shutil.copy(STORED, tmp_path)
    assert "also the input" in iqrat("report", table, "-o", table).error


def test_a_bad_table_leaves_no_page(tmp_path):
    table = write_rows(tmp_path / "r.tsv", HEADER, "A y 1 0 9 2")
    assert "line 2, column p" in iqrat("report", table, "-o", tmp_path / "r.html").error
    assert list(tmp_path.iterdir()) == [table]
