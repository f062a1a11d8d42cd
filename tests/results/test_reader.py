import gzip
import json
import math
import shutil

import mpmath
import pytest

from iqrat_cli.errors import InputError
from iqrat_cli.results.reader import read_results
from tests.paths import DATA
from tests.report.scan_tables import write_rows

HEADER = "gene trait chrom start end p"
STORED = DATA / "formats" / "results-v1.tsv"


@pytest.fixture
def copy(tmp_path):
    shutil.copy(f"{STORED}.json", tmp_path / "r.tsv.json")
    return shutil.copy(STORED, tmp_path / "r.tsv")


def read(tmp_path, *rows, header=HEADER):
    return read_results(str(write_rows(tmp_path / "r.tsv", header, *rows)))


def test_a_table_of_format_version_1_opens(caplog):
    results = read_results(str(STORED))
    assert set(results.text("gene")) == {"PDYN", "STK35", "PSMF1"}
    assert results.log_p("p").min() == pytest.approx(math.log(2.11347e-11), rel=1e-14)
    assert (results.sidecar.format_version, results.sidecar.samples["used"]) == (1, 503)
    assert not caplog.text


@pytest.mark.parametrize("p", ["1", "0.25", "1e-300", "4.9e-324", "3.2e-412", "1.5E-99999"])
def test_p_values_of_any_size_become_logarithms(tmp_path, p):
    logs = read(tmp_path, f"A y 1 0 9 {p}", "B y 1 0 9 NA").log_p("p")
    assert logs[0] == pytest.approx(float(mpmath.log(mpmath.mpf(p))), rel=1e-14)
    assert math.isnan(logs[1])


@pytest.mark.parametrize("p", ["1.5", "-0.1", "-1e-400", "0", "small", "inf", "3e-", "0_1"])
def test_a_bad_p_value_is_named_with_its_place(tmp_path, p):
    with pytest.raises(InputError, match=f'line 3, column p: "{p}"'):
        read(tmp_path, "A y 1 0 9 0.5", f"B y 1 0 9 {p}").log_p("p")


def test_a_p_value_rounded_to_zero_comes_from_its_logarithm(tmp_path):
    results = read(tmp_path, "A y 1 0 9 0 411.5", header=f"{HEADER} neg_log10_p")
    assert results.log_p("p") == pytest.approx([-411.5 * math.log(10)])


@pytest.mark.parametrize("start", ["NA", "-1", "1.5", "x"])
def test_a_bad_position_is_refused(tmp_path, start):
    with pytest.raises(InputError, match="line 2, column start"):
        read(tmp_path, f"A y 1 {start} 9 0.5").positions("start")


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("gene trait chrom start", ["A y 1 0"], "no column end, p"),
        (HEADER, [], "no rows"),
        (f"{HEADER} p", ["A y 1 0 9 0.1 0.2"], "two columns"),
        (HEADER, ["A y 1 0 9 0.1", "B y 1"], "line 3: the row has 3 cells"),
        (HEADER, ["A y 1 0 9 0.1", "A y 1 0 9 0.2"], "line 3: .* as on line 2"),
    ],
)
def test_a_malformed_table_is_refused(tmp_path, header, rows, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, *rows, header=header)


def test_the_sidecar_given_as_the_table_is_refused():
    with pytest.raises(InputError, match="this is JSON"):
        read_results(f"{STORED}.json")


def test_a_last_line_without_an_end_is_a_warning(tmp_path, caplog):
    (path := tmp_path / "r.tsv").write_text(f"{HEADER}\nA y 1 0 9 3.2e-1")
    read_results(str(path))
    assert "may be cut short" in caplog.text


def test_a_compressed_table_matches_its_sidecar(copy):
    copy.write_bytes(gzip.compress(copy.read_bytes()))
    assert read_results(str(copy)).sidecar.table.rows == 6


@pytest.mark.parametrize(
    ("suffix", "change", "message"),
    [
        ("", lambda text: text.replace("PDYN", "NYDP"), "has been changed"),
        ("", lambda text: "".join(text.splitlines(True)[:-1]), "describes 6 rows"),
        (".json", lambda text: text[:100], "not valid JSON"),
        (".json", lambda text: "[]", "not the sidecar"),
        (".json", lambda text: text.replace('"used": 503', '"used": "503"'), "damaged"),
    ],
)
def test_a_sidecar_that_does_not_match_is_ignored(copy, caplog, suffix, change, message):
    changed = copy.with_name(copy.name + suffix)
    changed.write_text(change(changed.read_text()))
    assert read_results(str(copy)).sidecar is None
    assert message in caplog.text


def test_a_stored_sidecar_is_written_back_as_it_was(copy):
    written = json.dumps(read_results(str(copy)).sidecar.to_json())
    assert written == json.dumps(json.loads(copy.with_name("r.tsv.json").read_text()))


def test_a_newer_format_is_refused(copy):
    sidecar = copy.with_name("r.tsv.json")
    sidecar.write_text(json.dumps(json.loads(sidecar.read_text()) | {"format_version": 2}))
    with pytest.raises(InputError, match="Upgrade"):
        read_results(str(copy))
