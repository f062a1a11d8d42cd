import logging

import pandas as pd
import pytest

from iqrat_cli import IqratError, read_results, scan
from tests.commands import VCF, inputs, iqrat
from tests.paths import EXAMPLE

FILES = {
    "pheno": EXAMPLE / "phenotypes.tsv",
    "covar": EXAMPLE / "covariates.tsv",
    "genes": EXAMPLE / "genes.bed",
}

TABLE = """\
gene	trait	chrom	start	end	n	p	neg_log10_p	lead_variant	note
007	NA	1	5	9	80	2e-400	399.699	12	a
8	NA	2	5	9	80	NA	NA	NA	NA
"""


def test_names_stay_text_and_tiny_p_values_keep_their_size(tmp_path):
    (tmp_path / "table").write_text(TABLE)
    frame = read_results(tmp_path / "table")
    assert frame.iloc[0].tolist() == ["007", "NA", "1", 5, 9, 80, 0, 399.699, "12", "a"]
    assert frame.iloc[1].isna().tolist() == [False] * 6 + [True] * 4
    assert pd.api.types.is_integer_dtype(frame.n)


def test_a_damaged_table_is_refused(tmp_path):
    (tmp_path / "table").write_text(TABLE.replace("2e-400", "2e-"))
    with pytest.raises(IqratError, match="line 2, column p"):
        read_results(tmp_path / "table")


def test_paths_and_frames_in_any_order_give_the_commands_table(tmp_path):
    done = iqrat("scan", VCF, *inputs(), "--max-maf", "0.01,0.5", "-o", tmp_path / "table")
    assert done.code == 0
    expected = read_results(tmp_path / "table")
    from_paths = scan(VCF, **FILES, max_maf=[0.01, 0.5], threads=1)
    pd.testing.assert_frame_equal(from_paths, expected, rtol=5e-6, atol=0)
    assert from_paths.attrs == expected.attrs
    frames = {
        "pheno": pd.read_table(FILES["pheno"]).sample(frac=1, random_state=1),
        "covar": pd.read_table(FILES["covar"], index_col=0)[::-1],
    }
    from_frames = scan([VCF], **FILES | frames, max_maf="0.01,0.5", threads=2)
    pd.testing.assert_frame_equal(from_frames, from_paths, check_exact=True)


def test_warnings_are_kept_and_shown_where_logging_is_not_set_up(monkeypatch, capsys):
    monkeypatch.setattr(logging.getLogger("iqrat_cli"), "handlers", [])
    monkeypatch.setattr(logging.getLogger("iqrat_cli"), "propagate", False)
    covar = pd.read_table(FILES["covar"]).assign(one=1)
    table = scan(VCF, **FILES | {"covar": covar}, trait="sim_null")
    (warning,) = [each for each in table.attrs["warnings"] if "constant" in each]
    assert warning in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"calibrated": True}, "Did you mean calibrate"),
        ({"output": "table"}, "No such option"),
        ({"threads": 0}, "threads"),
        ({"genes": pd.DataFrame({"gene": ["A"]})}, "cannot be a DataFrame"),
        ({"pheno": pd.Series([1, 2, 3], list("abc"))}, "the pheno DataFrame: no sample ID"),
        ({"pheno": 3}, "pheno"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(IqratError, match=message):
        scan(VCF, **FILES | options)
