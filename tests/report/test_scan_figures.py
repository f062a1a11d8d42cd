from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from iqrat_cli.report.scan_figures import against_skat, manhattan, qq_band, score_pattern
from iqrat_cli.report.scan_summary import summarise
from iqrat_cli.results.reader import read_results
from tests.report.scan_tables import write_rows

HEADER = "gene trait chrom start end p"


def drawn(plot, tmp_path, header, *rows):
    scan = summarise(read_results(str(write_rows(tmp_path / "r.tsv", header, *rows))))
    figure = plot(scan, scan.traits[0])
    FigureCanvasAgg(figure).draw()
    return figure


@pytest.mark.parametrize("chrom", [1, 40, 90])
def test_labels_of_neighbouring_hits_do_not_overlap(tmp_path, chrom):
    hits = [f"{'W' * 4 * g}$_{{${g} y {chrom} 5 9 1e-{400 + g}" for g in range(12)]
    others = [f"G{c} y {c} 0 9 0.5" for c in range(1, 91)]
    figure = drawn(manhattan, tmp_path, HEADER, *hits, *others)
    (axes,) = figure.axes
    assert sorted(int(text.get_text().split("$")[-1]) for text in axes.texts) == [*range(2, 12)]
    boxes = [text.get_window_extent() for text in (*axes.texts, *axes.get_xticklabels())]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


@pytest.mark.parametrize(("p", "named"), [(0.016, ["A"]), (0.017, [])])
def test_only_significant_genes_are_named(tmp_path, p, named):
    rows = [f"{gene} y 1 0 9 {own} 0.1" for gene, own in zip("ABC", (p, 0.02, 0.9), strict=True)]
    header = f"{HEADER} p_s_lehmann"
    (axes,) = drawn(manhattan, tmp_path, header, *rows).axes
    assert [text.get_text() for text in axes.texts] == named
    panels = drawn(score_pattern, tmp_path, header, *rows).axes[:1]
    assert [label.get_text() for axes in panels for label in axes.get_yticklabels()] == named


def test_the_band_holds_95_percent_of_uniform_order_statistics():
    ordered = np.sort(np.random.default_rng(1).random((20_000, 30)))
    low, high = qq_band(np.arange(1, 31), 30)
    assert ((low < ordered) & (ordered < high)).mean(axis=0) == pytest.approx(0.95, abs=0.008)


def test_each_score_is_drawn_in_its_own_cell(tmp_path):
    header = f"{HEADER} p_s_lehmann p_b_wilcoxon"
    figure = drawn(score_pattern, tmp_path, header, "A y 1 0 9 0.01 1e-3 1e-412")
    cells = [[text.get_text() for text in axes.texts] for axes in figure.axes[:2]]
    assert cells == [["NA", "NA", "3.0", "NA"], ["412.0", "NA", "NA", "NA"]]


def test_skat_is_across_and_iqrat_is_up(tmp_path):
    figure = drawn(against_skat, tmp_path, f"{HEADER} p_skat_c", "A y 1 0 9 1e-8 0.01")
    assert figure.axes[0].lines[-1].get_xydata()[0] == pytest.approx([2, 8])
