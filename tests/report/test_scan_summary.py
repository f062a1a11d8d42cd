import numpy as np
import pytest
from scipy import stats

from iqrat_cli.report.scan_summary import benjamini_hochberg, inflation_factor, summarise
from iqrat_cli.results.reader import read_results
from tests.report.scan_tables import write_rows


def summary(tmp_path, *rows):
    header = "gene mask trait chrom start end p p_s_normal"
    return summarise(read_results(str(write_rows(tmp_path / "r.tsv", header, *rows))))


def test_q_values_match_scipy():
    p = np.sort(np.random.default_rng(1).random(500).round(2) ** 3 * 0.9 + 1e-9)
    assert np.exp(benjamini_hochberg(np.log(p))) == pytest.approx(stats.false_discovery_control(p))


def test_inflation_is_the_factor_that_scaled_the_statistics():
    statistics = 1.3 * stats.chi2.ppf(np.arange(1, 100) / 100, 1)
    assert inflation_factor(stats.chi2.logsf(statistics, 1)) == pytest.approx(1.3)


def test_each_trait_is_corrected_for_its_own_tested_genes(tmp_path):
    p_values = {"y": ["0.0125", "0.02", "0.5", "0.9", "NA"], "z": ["0.04"], "none": ["NA"]}
    rows = [f"G{g} all {t} 1 0 9 {p} NA" for t, ps in p_values.items() for g, p in enumerate(ps)]
    found = [(len(t.rows), t.n_bonferroni, t.n_fdr) for t in summary(tmp_path, *rows).traits]
    assert found == [(4, 1, 2), (1, 1, 1), (0, 0, 0)]


def test_combined_rows_are_corrected_and_single_masks_give_inflation(tmp_path):
    lof = stats.chi2.sf(2 * stats.chi2.median(1), 1)
    rows = [f"A lof y 1 0 9 1e-9 {lof}", "A mis y 1 0 9 0.3 0.5", "A combined y 1 0 9 0.04 0.9"]
    for mask, p in (("lof", lof), ("mis", 0.5), ("of_999_genes", 0.5)):
        rows += [f"G{gene} {mask} y 1 0 9 0.5 {p}" for gene in range(999)]
    scan = summary(tmp_path, *rows)
    (trait,) = scan.traits
    assert (trait.rows.tolist(), trait.n_bonferroni) == ([2], 1)
    assert trait.inflation == pytest.approx({"lof": 2, "mis": 1})
    assert np.isnan(scan.log_q[:2]).all()


def test_masks_without_a_combined_row_each_count_as_a_test(tmp_path):
    scan = summary(tmp_path, "A lof y 1 0 9 0.04 NA", "A mis y 1 0 9 0.3 NA")
    assert (scan.traits[0].n_bonferroni, scan.labels) == (0, ["A (lof)", "A (mis)"])


def test_a_gene_that_lacks_its_combined_row_is_a_warning(tmp_path, caplog):
    summary(tmp_path, "A combined y 1 0 9 0.04 NA", "B lof y 1 0 9 1e-9 NA")
    assert "no combined row (1, such as B)" in caplog.text
