import gzip

import pytest

from iqrat_cli.errors import IqratError
from iqrat_cli.text import lines, read_fields, table
from tests.cohort.tables import IDS, Y, as_text

TABLE = as_text({"IID": IDS, "y": Y})


@pytest.mark.parametrize("line", ["\n", " \r\n", ",,\n", "# note\n"])
def test_endless_idle_lines_are_refused_in_any_file(load, tmp_path, monkeypatch, line):
    monkeypatch.setattr(lines, "MAX_IDLE_LINES", 1000)
    cut_short = gzip.compress((line * 1_000_000).encode())[:-9]  # so the end must not be reached
    with pytest.raises(IqratError, match="blank or comments"):
        load(cut_short)
    with pytest.raises(IqratError, match="blank or comments"):
        list(read_fields(str(tmp_path / "pheno")))


def test_a_long_file_may_have_a_blank_line_after_each(tmp_path, monkeypatch):
    monkeypatch.setattr(lines, "MAX_IDLE_LINES", 10)
    (tmp_path / "file").write_text("a\n\n" * 1000)
    assert len(list(read_fields(str(tmp_path / "file")))) == 1000


def test_a_spreadsheets_million_empty_rows_are_within_the_limit(tmp_path):
    (tmp_path / "file").write_text(TABLE + ",\n" * 2**20)
    assert sum(len(batch) for _, batch in lines.read_batches(str(tmp_path / "file"))) > 2**20


def test_too_many_rows_are_refused_before_any_is_parsed(load):
    with pytest.raises(IqratError, match="more than 10,000,000 lines"):
        load(TABLE + "a\n" * 10_000_000)


def test_too_many_cells_are_refused(load, monkeypatch):
    monkeypatch.setattr(table, "MAX_COLUMNS", 100)
    with pytest.raises(IqratError, match="line 1: the line has more than 100 cells"):
        load({f"y{index}": Y for index in range(100)})


@pytest.mark.parametrize(("n", "named"), [(501, ()), (2000, ()), (600, ("c{1:501}",))])
def test_too_many_covariates_are_refused_before_their_values_are_judged(load, n, named):
    with pytest.raises(IqratError, match="the limit is 500"):
        load(TABLE, {f"c{index}": ["<1", *Y[1:]] for index in range(n)}, covariates=named)


def test_thousands_of_levels_are_refused_without_a_warning_for_each(load, caplog):
    ids = [f"s{index}" for index in range(12_000)]
    levels = [f"{'aA'[index % 2]}{index // 4}" for index in range(12_000)]
    with pytest.raises(IqratError, match='"site" has 6,000 levels'):
        load(
            as_text({"IID": ids, "y": range(12_000), "site": levels}),
            None,
            ids,
            covariates=["site"],
        )
    assert not caplog.text
