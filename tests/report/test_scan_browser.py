"""A report of 20,000 genes × 10 traits, used in Chromium."""

import os
import shutil

import pytest

from tests.commands import iqrat
from tests.report.scan_tables import write_genome

pytestmark = pytest.mark.external

NAMES = ["<script>", "</script>", "<b>$a_{$&amp;"]
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture
def page():
    if not (chromium := shutil.which("chromium")):
        (pytest.fail if os.environ.get("IQRAT_NO_SKIPS") else pytest.skip)(
            "chromium is not on PATH"
        )
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        yield browser.new_page()
        browser.close()


def column(page, name):
    index = page.locator("#rows th").all_text_contents().index(name)
    return page.locator(f"#rows td:nth-child({index + 1})").all_text_contents()


def sort_by(page, name):
    page.locator(f"#rows th button:text-is('{name}')").click()
    return column(page, name)


# One test, so that parallel workers do not each make the report.
def test_a_large_report_is_small_offline_and_usable(page, tmp_path):
    table, report = write_genome(tmp_path / "r.tsv", 20_000, 10, NAMES), tmp_path / "r.html"
    assert iqrat("report", table, "-o", report).code == 0
    assert report.stat().st_size < 10_000_000

    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri())
    page.wait_for_selector("#rows td")

    check_names_stay_text(page)
    check_sorting(page)
    check_searching(page)
    page.click("#summary a:text-is('trait9')")
    assert page.locator("#trait-10 img").first.is_visible()
    assert page.evaluate("[...document.images].filter(each => each.naturalWidth).length") == 40
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]


def check_names_stay_text(page):
    assert column(page, "gene")[:3] == NAMES
    assert "<script>" in page.locator("#summary td").all_text_contents()
    assert (page.locator("script").count(), page.locator("b").count()) == (2, 0)


def check_sorting(page):
    assert page.text_content("#shown") == "Rows 1–25 of 200,000"
    assert column(page, "p")[:4] == ["3.2e-412", "3.2e-376", "3.2e-340", "3.2e-304"]
    assert (column(page, "q")[0], column(page, "passes")[0]) == ("6.4e-408", "Bonferroni, FDR")
    largest = [float(p) for p in sort_by(page, "p")]
    assert largest == sorted(largest, reverse=True)
    assert largest[-1] > 0.99
    assert float(sort_by(page, "z_rare")[0]) < -3.5
    assert (sort_by(page, "chrom")[0], sort_by(page, "chrom")[0]) == ("1", "22")
    sort_by(page, "gene")
    assert sort_by(page, "gene")[0] == "GENE19999"
    page.click("#next")
    assert page.text_content("#shown") == "Rows 26–50 of 200,000"
    assert column(page, "gene")[0] == "GENE19997"


def check_searching(page):
    page.fill("#search", "gene19999")
    assert column(page, "gene") == ["GENE19999"] * 10
    assert sort_by(page, "p")[-1] == sort_by(page, "p")[-1] == "NA"
    page.fill("#search", "</script> trait3")
    assert (column(page, "gene"), column(page, "trait")) == (["</script>"], ["trait3"])
    page.fill("#search", "nothing")
    assert page.text_content("#shown") == "No row matches"
    page.fill("#search", "")
    page.select_option("#trait", "trait0")
    assert page.text_content("#shown") == "Rows 1–25 of 20,000"
    page.select_option("#passes", "Bonferroni")
    assert len(column(page, "p")) >= 12
    assert max(map(float, column(page, "p"))) <= 0.05 / 20_000
