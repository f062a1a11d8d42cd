import random
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from iqrat_cli.errors import InputError
from iqrat_cli.text import read_table, stream
from tests.text.dialects import dialects


def rows_of(folder, data):
    (folder / "table").write_bytes(data.encode() if isinstance(data, str) else data)
    table = read_table(str(folder / "table"), ["IID", "FID", "ID", "eid"])
    columns = [table.column(index) for index in range(len(table.names))]
    return [list(table.names), *map(list, zip(*columns, strict=True))]


CELLS = st.sampled_from(["1", "-2.5", "1,5", "NA", "", "two words", "é", "a;b", 'say "hi"', "007"])
PREAMBLES = [(), ("Phenotypes of the study",), ("##made by hand", "##x=1,2"), ("# a, b; c d",)]


@settings(max_examples=150)
@given(data=st.data(), dialect=dialects, preamble=st.sampled_from(PREAMBLES))
def test_any_table_reads_back_the_same(tmp_path, data, dialect, preamble):
    names = ["IID", "größe", "body mass", "x.1"][: data.draw(st.integers(2, 4))]
    row = st.lists(CELLS, min_size=len(names) - 1, max_size=len(names) - 1)
    body = data.draw(st.lists(row, min_size=3, max_size=12))
    rows = [names, *([f"s{index}", *cells] for index, cells in enumerate(body))]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stream, "_CHUNK", data.draw(st.sampled_from([40, 1 << 18])))
        assert rows_of(tmp_path, dialect.encode(rows, preamble)) == rows


@pytest.mark.parametrize(
    "text",
    [
        "#IID\ty\na\t1\nb\t2\n",
        "# a comment\n# IID y\na 1\n# more\nb 2\n",
        "sep=;\nIID;y\na;1\nb;2\n",
        "Exported, 2024\nIID,y\na,1\nb,2\n",
        "Title,\n,\nIID,y\na,1\nb,2\n",
        "Our data\nIID y\na 1\nb 2\n",
        "IID y\na\t1\nb\t2\n",
        "IID,y,,\na,1\nb,2,\n",
        "IID|y\na|1\nb|2\n\x1a",
    ],
)
def test_the_header_is_found_among_titles_and_comments(tmp_path, text):
    assert rows_of(tmp_path, text) == [["IID", "y"], ["a", "1"], ["b", "2"]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('"IID" "y"\n"1" "a" 5\n', [["", "IID", "y"], ["1", "a", "5"]]),
        ('"","y"\n"a",5\n', [["", "y"], ["a", "5"]]),
        ('"y"\n"a" 5\n"b" 6\n', [["", "y"], ["a", "5"], ["b", "6"]]),
        ('IID y\na "5\\" tall"\n', [["IID", "y"], ["a", '5" tall']]),
        ("IID y\na 1,5\nb 2,5\n", [["IID", "y"], ["a", "1,5"], ["b", "2,5"]]),
        ("eid,21001\n7,5\n", [["eid", "21001"], ["7", "5"]]),
        ("who,state,y\na,ID,5\n", [["who", "state", "y"], ["a", "ID", "5"]]),
        ('IID,"y\tz",x\na,"one\ntwo",1\n', [["IID", "y z", "x"], ["a", "one two", "1"]]),
        ("IID\na\nb\n", [["IID"], ["a"], ["b"]]),
    ],
)
def test_odd_tables_are_read(tmp_path, text, expected):
    assert rows_of(tmp_path, text) == expected


def test_a_header_one_name_short_is_warned_of(tmp_path, caplog):
    assert rows_of(tmp_path, "y z\na 1 2\nb 3 4\n")[0] == ["", "y", "z"]
    assert "one name short" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("IID y z\na 1 2\n\nb  2\nc 1 2\n", "line 4: the row has 2 cells"),
        ("IID,y\na,1\nb,1,5\nc,2\n", "line 3: the row has 3 cells"),
        ("IID,y,z\na,1,2\nb,1\nc,1,2,3\nd,1,2\n", "line 3: the row has 2 cells"),
        ("a\t1.5\nb\t2.5\n", "line 1: the table seems to have no header"),
        ("a,NA\nb,2.5\n", "no header"),
        ("a male\nb female\nc male\n", "no header"),
        ('IID,y\na,"1\nb,2\n', "line 2: a quote is never closed"),
        ('IID,y\na,"1\nb,2\nc,3"\n', "line 2: a quote is never closed"),
        ("\n\n", "empty"),
        ("##fileformat=VCFv4.2\n#CHROM\tPOS\n", "this is a VCF"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        rows_of(tmp_path, text)


def letters(texts):
    return re.sub(r"\W", "", "".join(texts))


def test_any_text_is_refused_or_read_with_no_letter_lost_or_moved(tmp_path):
    rng = random.Random(0)
    n_read = 0
    for _ in range(600):
        separator = rng.choice(",;\t ")
        marks = [*'aab11,;\t "#\n\\', *[separator] * 3]
        lines = [f"a{separator}{''.join(rng.choices(marks, k=3))}" for _ in range(3)]
        text = "\n".join([f"IID{separator}y", *lines])
        try:
            rows = rows_of(tmp_path, text)
        except InputError:
            continue
        if not re.search(r'\n"?#', text):  # A comment is dropped, as are titles.
            n_titles = read_table(str(tmp_path / "table"), ["IID"]).header_line - 1
            assert letters(map("".join, rows)) == letters(text.split("\n")[n_titles:]), text
            n_read += 1
    assert n_read > 100
