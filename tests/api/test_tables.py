import pandas as pd
import pytest

from iqrat_cli import IqratError, read_results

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
