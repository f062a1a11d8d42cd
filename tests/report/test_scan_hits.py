import re

import pytest

from iqrat_cli.report.scan_hits import list_hits
from iqrat_cli.report.scan_summary import summarise
from iqrat_cli.results.reader import read_results
from tests.commands import iqrat
from tests.report.scan_tables import EFFECTS, NO_SHAPE, write_rows

HEADER = "gene trait chrom start end p"
TAIL = "A combined y 1 0 9 1e-9 2 0.5 rare -1 NA 3 0 NA 0 0.001 upper_tail lof"


def hits_of(table):
    results = read_results(str(table))
    return list_hits(results, summarise(results), {})


def opening(table):
    """The text of the table of hits."""
    page = iqrat("report", table, "-o", "-").table
    markup = page[page.index('<table id="significant"') :].partition("</table>")[0]
    return " ".join(re.sub("<[^>]*>", " ", markup).split())


def add_page(folder):
    folder.mkdir(parents=True)
    (folder / "index.html").touch()


def links(report):
    return re.findall(r'href="([^"]*index\.html)"', report.read_text())


def test_a_hit_has_its_effect_interval_and_shape(tmp_path):
    shown = opening(write_rows(tmp_path / "r.tsv", EFFECTS, TAIL))
    assert "A mask lof y 1e-09 2 95% CI 1.02 to 2.98 Upper tail from the rare variants" in shown
    assert re.search("90th 3 .*50th NA 10th -1", shown)


def test_the_plot_puts_zero_between_effects_of_opposite_sign(tmp_path):
    (hit,) = hits_of(write_rows(tmp_path / "r.tsv", EFFECTS, TAIL))
    upper, _, lower = hit.plot.marks
    assert upper.point - hit.plot.zero == pytest.approx(3 * (hit.plot.zero - lower.point))
    assert upper.point > hit.plot.zero


def test_missing_estimates_show_as_missing(tmp_path):
    table = write_rows(tmp_path / "r.tsv", EFFECTS, f"A all y 1 0 9 1e-9 NA NA {NO_SHAPE}")
    assert opening(table).endswith("A y 1e-09 NA NA NA")


def test_hits_of_all_traits_come_smallest_first_each_by_its_own_threshold(tmp_path):
    rows = "A y 1 0 9 0.02", "B y 1 0 9 0.03", "A z 1 0 9 0.04", "A x 1 0 9 1e-400"
    hits = hits_of(write_rows(tmp_path / "r.tsv", HEADER, *rows))
    assert [(hit.gene, hit.trait) for hit in hits] == [("A", "x"), ("A", "y"), ("A", "z")]
    assert [hit.passes_over_all_traits for hit in hits] == [True, False, False]


@pytest.mark.parametrize("name", ["p_shape", "p_het"])
def test_other_hypotheses_make_no_hit(tmp_path, name):
    table = write_rows(tmp_path / "r.tsv", f"{HEADER} {name}", "A y 1 0 9 0.5 1e-30")
    assert list(summarise(read_results(str(table))).log_p) == ["p"]
    assert "No gene is significant" in iqrat("report", table, "-o", "-").table


def test_a_meta_analysis_shows_how_its_studies_differ(tmp_path):
    header = f"{HEADER} n_studies beta se p_het"
    table = write_rows(tmp_path / "r.tsv", header, "A y 1 0 9 1e-9 2 -12345 1000 0.25")
    assert opening(table).endswith("differing A y 1e-09 -12300 95% CI -14300 to -10400 0.25")


def test_only_pages_that_exist_are_linked(tmp_path):
    rows = "A y 1 0 9 1e-9", "B y 1 0 9 1e-8", "C y 1 0 9 1e-7"
    table, report = write_rows(tmp_path / "r 1.tsv", HEADER, *rows), tmp_path / "r.html"
    add_page(tmp_path / "r 1.tsv.genes" / "A")
    (tmp_path / "r 1.tsv.genes" / "B").mkdir()
    iqrat("report", table, "-o", report)
    assert links(report) == ["r%201.tsv.genes/A/index.html"]


def test_links_lead_from_the_report_to_another_folder_and_name_the_trait(tmp_path):
    table = write_rows(tmp_path / "r.tsv", HEADER, "A y 1 0 9 1e-9", "A z 1 0 9 1e-9")
    add_page(tmp_path / "a#b" / "A.z")
    (tmp_path / "out").mkdir()
    iqrat("report", table, "-o", tmp_path / "out" / "r.html", "--pages", tmp_path / "a#b")
    assert links(tmp_path / "out" / "r.html") == ["../a%23b/A.z/index.html"]


def test_a_wrong_folder_of_pages_does_not_pass_unnoticed(tmp_path):
    table = write_rows(tmp_path / "r.tsv", HEADER, "A y 1 0 9 1e-9")
    assert "cannot be read" in iqrat("report", table, "-o", "-", "--pages", tmp_path / "no").error
    assert "no page for any gene" in iqrat("report", table, "-o", "-", "--pages", tmp_path).err
