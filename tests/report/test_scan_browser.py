"""A report of 20,000 genes × 10 traits, used in Chromium."""

import os
import shutil

import pytest

from tests.commands import iqrat
from tests.report.scan_tables import EFFECTS, write_genome, write_rows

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
    n_with_hits = sum(
        n != "0" for n in page.locator("#summary td:nth-child(3)").all_text_contents()
    )
    assert (
        page.evaluate("[...document.images].filter(each => each.naturalWidth).length")
        == 10 * 3 + n_with_hits
    )
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]


def test_the_page_fits_a_laptop_and_a_phone_and_its_links_open(page, tmp_path):
    header = f"{EFFECTS} n_variants n_rare_carriers lead_variant status"
    gene, trait = "ENSG00000125834.13", "apolipoprotein_B_adjusted_for_statin_use"
    effects = "-0.00123 0.000456 ultra_rare -1 -2 -3 1 1 1 0.001 lower_tail lof_missense.0.001"
    rows = (
        f"{gene} combined {trait} 20 123456789 123456799 1.23456e-112 {effects} 9 9 1:5:A:G ok",
        f"B combined {trait} 20 0 9 NA {' '.join(['NA'] * 12)} 0 0 NA too_many_variants",
    )
    table, report = write_rows(tmp_path / "r #1.tsv", header, *rows), tmp_path / "r.html"
    (folder := tmp_path / "r #1.tsv.genes" / gene).mkdir(parents=True)
    (folder / "index.html").write_text("<h1>The gene</h1>")
    assert iqrat("report", table, "-o", report).code == 0
    overflow = "each => each.scrollWidth - each.clientWidth"
    for width, link in ((390, "#significant a"), (1280, "#rows a")):
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(report.as_uri())
        page.wait_for_selector("#rows td")
        assert page.locator("html").evaluate(overflow) == 0
        if width == 1280:
            assert page.locator(".scrolls:has(#rows)").evaluate(overflow) == 0
            assert not page.get_by_text("1:5:A:G").is_visible()
            page.check("#every")
            assert page.get_by_text("1:5:A:G").is_visible()
            page.fill("#search", "lower_tail")
            assert column(page, "Shape") == ["lower tail"]
        page.click(link)
        page.wait_for_selector("h1:text-is('The gene')")


def check_names_stay_text(page):
    assert column(page, "Gene")[:3] == NAMES
    assert "<script>" in page.locator("#significant td").all_text_contents()
    assert (page.locator("script").count(), page.locator("b").count()) == (2, 0)


def check_sorting(page):
    assert page.text_content("#shown") == "Rows 1–25 of 200,000"
    assert column(page, "p")[:4] == ["3.2e-412", "3.2e-376", "3.2e-340", "3.2e-304"]
    assert (column(page, "FDR q")[0], column(page, "Passes")[0]) == ("6.4e-408", "Bonferroni, FDR")
    largest = [float(p) for p in sort_by(page, "p")]
    assert largest == sorted(largest, reverse=True)
    assert largest[-1] > 0.99
    assert float(sort_by(page, "Rare z")[0]) < -3.5
    assert (sort_by(page, "Chr")[0], sort_by(page, "Chr")[0]) == ("1", "22")
    sort_by(page, "Gene")
    assert sort_by(page, "Gene")[0] == "GENE19999"
    page.click("#next")
    assert page.text_content("#shown") == "Rows 26–50 of 200,000"
    assert column(page, "Gene")[0] == "GENE19997"


def check_searching(page):
    page.fill("#search", "gene19999")
    assert column(page, "Gene") == ["GENE19999"] * 10
    assert sort_by(page, "p")[-1] == sort_by(page, "p")[-1] == "NA"
    page.fill("#search", "</script> trait3")
    assert (column(page, "Gene"), column(page, "Trait")) == (["</script>"], ["trait3"])
    page.fill("#search", "nothing")
    assert page.text_content("#shown") == "No row matches"
    page.fill("#search", "")
    page.select_option("#trait", "trait0")
    assert page.text_content("#shown") == "Rows 1–25 of 20,000"
    page.select_option("#passes", "Bonferroni")
    assert len(column(page, "p")) >= 12
    assert max(map(float, column(page, "p"))) <= 0.05 / 20_000
