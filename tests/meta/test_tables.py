import gzip
import json
import math

import numpy as np
import pytest
from scipy.stats import binom, combine_pvalues

from tests.commands import VCF, inputs, iqrat, log10_p, p_columns, parse_table

ROW = {"gene": "A", "mask": "all", "trait": "y", "chrom": "1", "start": 10, "end": 20, "n": 100}
ROW |= {"p": 0.5, "z_common": 1, "z_rare": -1, "status": "ok"}
UNTESTED = {"p": "NA", "z_common": "NA", "z_rare": "NA", "status": "no_variants"}
N_GENES = 400


@pytest.fixture
def study(tmp_path):
    def write(name, *changes):
        rows = [ROW | change for change in changes]
        lines = [rows[0], *(row.values() for row in rows)]
        (tmp_path / name).write_text("".join("\t".join(map(str, x)) + "\n" for x in lines))
        return tmp_path / name

    return write


@pytest.fixture(scope="module")
def null_sites(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sites")
    for site in range(1, 8):
        own = folder / f"site{site}"
        size = ("--samples", 200 + 30 * site, "--genes", N_GENES)
        assert iqrat("simulate", "--model", "null", "--site", site, *size, "-o", own).code == 0
        scan = ("scan", own / "genotypes.vcf.gz", *inputs(own), "--threads", 1)
        assert iqrat(*scan, "-o", f"{own}.tsv").code == 0
    return sorted(folder.glob("*.tsv"))


@pytest.mark.parametrize("method", ["fisher", "stouffer", "cauchy"])
def test_the_level_holds_on_seven_null_sites(null_sites, method):
    p = np.array([float(row["p"]) for row in iqrat("meta", *null_sites, "--method", method).rows])
    assert len(p) == N_GENES
    for alpha in (0.05, 0.01):
        low, high = binom.interval(0.999, N_GENES, alpha)
        assert low <= (p <= alpha).sum() <= high


@pytest.mark.parametrize("method", ["fisher", "stouffer"])
def test_every_column_matches_scipy(null_sites, method):
    tables = [parse_table(path.read_text())[:8] for path in null_sites]
    done = iqrat("meta", *null_sites, "--method", method)
    assert "warning" not in done.err
    for row, *own in zip(done.rows[:8], *tables, strict=True):
        assert p_columns(row) == p_columns(own[0])
        for name in p_columns(row):
            p, n = np.array([(x[name], x["n"]) for x in own if x[name] != "NA"], float).T
            expected = combine_pvalues(p, method, np.sqrt(n)).pvalue
            assert float(row[name]) == pytest.approx(expected, rel=1e-5)


def test_one_study_passes_unchanged(null_sites):
    own = parse_table(null_sites[0].read_text())
    for row, before in zip(iqrat("meta", null_sites[0]).rows, own, strict=True):
        for name in ("gene", "start", "n", "status", *p_columns(before)):
            assert row[name] == before[name]


def test_report_reads_the_table_and_its_sidecar(null_sites, tmp_path):
    assert iqrat("meta", *null_sites, "-o", tmp_path / "m.tsv.gz").code == 0
    sidecar = json.loads((tmp_path / "m.tsv.gz.json").read_text())
    assert [each["path"] for each in sidecar["inputs"]] == list(map(str, null_sites))
    assert sidecar["traits"] == {"y": {"n": 2240, "studies": 7}}
    done = iqrat("report", tmp_path / "m.tsv.gz", "-o", tmp_path / "m.html")
    assert done.code == 0
    assert "warning" not in done.err
    assert "2,240" in (tmp_path / "m.html").read_text()


def test_two_values_below_a_double_combine(study):
    (row,) = iqrat("meta", study("a", {"p": "1e-400"}), study("b", {"p": "1e-400", "n": 5})).rows
    expected = -800 + math.log10(1 + 800 * math.log(10))
    assert log10_p(row["p"]) == pytest.approx(expected, abs=1e-5)
    assert float(row["neg_log10_p"]) == pytest.approx(-expected, abs=1e-3)


def test_a_gene_uses_the_studies_that_tested_it(study):
    too_many = UNTESTED | {"status": "too_many_variants"}
    rows = iqrat(
        "meta",
        study("a", {"chrom": "chrX"}, {"gene": "B", "chrom": "10"} | too_many),
        study("b", {"chrom": "23"} | UNTESTED, {"gene": "B", "chrom": "10"} | UNTESTED),
        study("c", {"chrom": "X", "n": 7, "z_common": -2, "z_rare": "NA", "end": 30}, {"chrom": 2}),
    ).rows
    names = ("gene", "chrom", "end", "n", "n_studies", "direction_common", "direction_rare", "p")
    assert [" ".join(row[name] for name in (*names, "status")) for row in rows] == [
        "A 2 20 100 1 ??+ ??- 0.5 ok",
        "B 10 20 0 0 ??? ??? NA too_many_variants",
        f"A chrX 30 107 2 +?- -?? {0.25 * (1 + math.log(4)):.6g} ok",
    ]


def test_masks_and_traits_stay_apart_and_in_order(study):
    first = study("a", {"mask": "m", "p": 0.1}, {"mask": "combined"}, {"mask": "m", "trait": "b"})
    done = iqrat("meta", first, study("b", {"mask": "k"}, {"mask": "combined"}))
    found = [" ".join((row["mask"], row["trait"], row["n_studies"])) for row in done.rows]
    assert found == ["m y 1", "m b 1", "k y 1", "combined y 2"]
    assert "has no trait b" in done.err
    assert "has no mask k" in done.err


def test_best_score_comes_from_the_combined_columns(study):
    first = study("a", {"p_s_normal": 0.01, "p_b_lehmann": 0.02, "p_s_wilcoxon": 0.9})
    second = study("b", {"p_s_normal": 0.9, "p_b_lehmann": 0.02, "p_s_wilcoxon": 0.01})
    assert iqrat("meta", first, second).rows[0]["best_score"] == "lehmann"


def test_a_column_that_one_study_lacks_is_combined_over_the_rest(study):
    done = iqrat("meta", study("a", {}), study("b", {"p": 0.2, "p_skat_c": 0.03}))
    assert done.rows[0]["p_skat_c"] == "0.03"
    assert "has no column p_skat_c" in done.err


def test_the_same_table_twice_is_refused(study, tmp_path):
    first, resorted = study("a", {}, {"gene": "B"}), study("b", {"gene": "B"}, {})
    (tmp_path / "a.gz").write_bytes(gzip.compress(first.read_bytes()))
    for copy in (first, resorted, tmp_path / "a.gz"):
        assert "the same table" in iqrat("meta", first, copy).error


def test_part_of_the_same_study_draws_a_warning(study):
    paths = study("a", {}, {"gene": "B"}), study("b", {})
    assert "share samples" in iqrat("meta", *paths).err
    assert "share samples" not in iqrat("meta", *paths, "--method", "cauchy").err


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([{}, {"chrom": "chr1", "start": 5}], 'line 3: gene "A" has the same chromosome'),
        ([{"n_studies": 2}], "already a meta-analysis"),
        ([{"trait": "LDL"}], 'column trait has "LDL" here, and "y" there'),
        ([{"gene": "B"}], "no row in common"),
        ([{"n": "NA"}], "is not a number of samples"),
        ([{"p": 0}], "rounded to zero"),
    ],
)
def test_a_bad_table_is_refused_and_nothing_is_written(study, tmp_path, rows, message):
    assert message in iqrat("meta", study("a", {}), study("b", *rows), "-o", tmp_path / "m").error
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b"]


def test_a_shard_is_refused(study, tmp_path):
    assert iqrat("scan", VCF, *inputs(), "--shard", "1/2", "-o", tmp_path / "s").code == 0
    assert "one shard of a scan" in iqrat("meta", study("a", {}), tmp_path / "s").error


def test_an_output_that_is_an_input_is_refused(study):
    first = study("a", {})
    assert "also the input" in iqrat("meta", first, study("b", {"p": 0.1}), "-o", first).error


def warning_about(done, words):
    assert done.code == 0
    (line,) = [line for line in done.err.splitlines() if words in line]
    assert "warning" in line
    assert "one.tsv" in line
    assert "two.tsv" in line
    return line


@pytest.mark.parametrize("cell", ["", "NA", "nan"])
def test_a_row_that_says_ok_without_a_p_draws_a_warning(study, cell):
    first = study("one.tsv", {"p": cell}, {"gene": "B", "p": cell}, {"gene": "C"})
    done = iqrat("meta", first, study("two.tsv", {"p": 0.2}))
    assert "line 2" in warning_about(done, "says ok but has no p. Such rows (2 in")
    found = [(row["p"], row["status"]) for row in done.rows]
    assert found == [("0.2", "ok"), ("NA", "no_p_value"), ("0.5", "ok")]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"start": 900, "end": 910}, "different genome builds"),
        ({"gene": "alias"}, "under two names"),
        ({"trait": "Y"}, "has no trait Y"),
        ({"status": "no_variants"}, "does not say ok"),
    ],
)
def test_rows_that_do_not_belong_together_draw_a_warning(study, change, words):
    first = study("one.tsv", {"gene": "B"}, {})
    second = study("two.tsv", {"gene": "B", "p": 0.1}, change)
    warning_about(iqrat("meta", first, second), words)


@pytest.mark.parametrize(
    ("change", "words"),
    [({"p_s_common": "NA"}, "No common variants"), ({"p_v": 0.3}, "tests may differ")],
)
def test_another_test_shows_without_sidecars(study, change, words):
    second = study("two.tsv", {"p": 0.1, "p_s_common": 0.4} | change)
    warning_about(iqrat("meta", study("one.tsv", {"p_s_common": 0.2}), second), words)


def test_sidecars_show_another_test_and_a_lost_one_is_missed(tmp_path):
    first, second = tmp_path / "one.tsv", tmp_path / "two.tsv"
    assert iqrat("scan", VCF, *inputs(), "-o", first).code == 0
    assert iqrat("scan", VCF, *inputs(), "--beta-rare", "1,1", "-o", second).code == 0
    warning_about(iqrat("meta", first, second), "--beta-rare (1,25 against 1,1)")
    (tmp_path / "two.tsv.json").unlink()
    done = iqrat("meta", first, second)
    warning_about(done, "cannot be compared")
    warning_about(done, "may be one study")


@pytest.mark.parametrize("method", ["fisher", "cauchy"])
def test_a_rounded_and_edited_copy_draws_a_warning(study, method):
    p = {"A": 0.123456, "B": 0.0456789, "C": 0.789123, "D": 0.3}
    first = study("one.tsv", *({"gene": g, "p": x} for g, x in p.items()))
    copy = study("two.tsv", *({"gene": g, "p": f"{x:.2E}"} for g, x in (p | {"D": 0.6}).items()))
    warning_about(iqrat("meta", first, copy, "--method", method), "may be one study")


def test_the_same_people_under_another_test_show_in_their_counts(study):
    def rows(p, extra):
        return [{"gene": f"G{i}", "p": p / i, "n_variants": i, "mac": 9 + extra} for i in (1, 2, 3)]

    first = study("one.tsv", *rows(0.5, 0))
    warning_about(iqrat("meta", first, study("two.tsv", *rows(0.4, 0))), "minor alleles")
    assert "warning" not in iqrat("meta", first, study("two.tsv", *rows(0.4, 1))).err


def test_a_compressed_copy_of_a_study_within_a_meta_analysis_is_refused(study, tmp_path):
    first = study("a", {})
    assert iqrat("meta", first, study("b", {"p": 0.1}), "-o", tmp_path / "m").code == 0
    (tmp_path / "copy.gz").write_bytes(gzip.compress(first.read_bytes()))
    assert "count twice" in iqrat("meta", tmp_path / "m", tmp_path / "copy.gz").error
