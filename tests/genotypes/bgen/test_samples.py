import pytest

from iqrat_cli.errors import InputError
from iqrat_cli.genotypes import ReadOptions, open_genotypes
from tests.genotypes.bgen_files import piped, site, write_bgen


def samples_of(*paths, sample_file=None):
    with open_genotypes(paths, ReadOptions(sample_file and str(sample_file))) as genotypes:
        return genotypes.samples


@pytest.fixture
def without_ids(tmp_path):
    return write_bgen(tmp_path / "a.bgen", [site("1", 5, (0, 1))], samples=())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ID_1 ID_2 missing sex\n0 0 0 D\nf 007 0 1\ng NA 0 2\n", ("007", "NA")),
        ("ID_1 ID_2 missing\n0 0 0\nf 1 0\ng 1 0\n", ("f_1", "g_1")),
        ("ID_1 ID_2\r\n0 0\r\n\r\n-1 -1\r\n5 5", ("-1", "5")),
        ("\ufeffID\n0\na\nb\n", ("a", "b")),
        ("ID missing\n0 0\na 0.1\nb 0.2\n", ("a", "b")),
        ("a\nb", ("a", "b")),
        ('"IID"\r\n"a"\r\n"b"\r\n\r\n', ("a", "b")),
        ("1\n0\n", ("1", "0")),
        ("ID sex\n0 D\na 1\nb 2\n", ("a", "b")),
        ("ID_1\tID_2\n0\t0\nf\ta 1\nf\ta 2\n", ("a 1", "a 2")),
    ],
)
def test_ids_come_from_the_sample_file_beside_it(tmp_path, without_ids, text, expected):
    (tmp_path / "a.sample").write_bytes(text.encode())
    assert samples_of(without_ids) == expected


def test_a_named_sample_file_beats_the_ids_inside_which_beat_the_file_beside(tmp_path):
    path = write_bgen(tmp_path / "a.bgen", [site("1", 5, (0, 1))], samples=("é", "y"))
    (tmp_path / "a.sample").write_text("ID\n0\na\nb\n")
    assert samples_of(path) == ("é", "y")
    assert samples_of(path, sample_file=tmp_path / "a.sample") == ("a", "b")


@pytest.mark.parametrize(
    ("inside", "beside", "warning"),
    [
        (("a", "b"), "f a\ng b\n", ""),
        (("f_a", "g_b"), "f a\ng b\n", ""),
        (("b", "a"), "f a\ng b\n", 'sample 1 is "b" inside and "a" there'),
        (("a", "c"), "f a\ng b\n", "1 of the 2 sample IDs inside it differ"),
        (("a", "b"), "f a\n", "lists 1 samples"),
    ],
)
def test_the_ids_inside_are_checked_against_the_file_beside(
    tmp_path, caplog, inside, beside, warning
):
    path = write_bgen(tmp_path / "a.bgen", [site("1", 5, (0, 1))], samples=inside)
    (tmp_path / "a.sample").write_text("ID_1 ID_2\n0 0\n" + beside)
    assert samples_of(path) == inside
    assert warning in caplog.text if warning else not caplog.text


def test_a_named_file_that_reorders_the_ids_inside_is_warned_of(tmp_path, caplog):
    path = write_bgen(tmp_path / "a.bgen", [site("1", 5, (0, 1))], samples=("b", "a"))
    (tmp_path / "ids").write_text("a\nb\n")
    assert samples_of(path, sample_file=tmp_path / "ids") == ("a", "b")
    assert "in another order" in caplog.text


@pytest.mark.parametrize("start", [b"##", b"BCF", b"\x1f\x8b", b"\x6c\x1b"])
def test_an_offset_that_spells_another_format_is_still_a_bgen(tmp_path, start):
    path = tmp_path / "a.bgen"
    write_bgen(path, [site("1", 5, (0, 1))], samples=("a", "b"))
    data = path.read_bytes()
    old, new = int.from_bytes(data[:4], "little"), int.from_bytes(start, "little")
    path.write_bytes(start.ljust(4, b"\0") + data[4 : old + 4] + bytes(new - old) + data[old + 4 :])
    assert samples_of(str(path)) == ("a", "b")


def test_placeholder_ids_yield_to_the_file_beside(tmp_path):
    placeholders = ("(anonymous_sample_1)", "(anonymous_sample_2)")
    path = write_bgen(tmp_path / "a.bgen", [site("1", 5, (0, 1))], samples=placeholders)
    (tmp_path / "a.sample").write_text("ID\n0\na\nb\n")
    assert samples_of(path) == ("a", "b")


def test_a_piped_sample_file_serves_several_files(tmp_path, without_ids):
    other = write_bgen(tmp_path / "b.bgen", [site("2", 5, (0, 1))], samples=())
    (tmp_path / "ids").write_text("ID\n0\na\nb\n")
    with piped(tmp_path / "ids") as pipe:
        assert samples_of(without_ids, other, sample_file=pipe) == ("a", "b")


def test_no_ids_anywhere_is_an_error(without_ids):
    with pytest.raises(InputError, match=r"(?s)no sample IDs.*--sample"):
        samples_of(without_ids)


def test_a_missing_sample_file_is_an_error(tmp_path, without_ids):
    with pytest.raises(InputError, match="absent: no such file"):
        samples_of(without_ids, sample_file=tmp_path / "absent")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ID\n0\na\nb\nc\n", r"lists 3 samples, but .*a\.bgen declares 2"),
        ("ID\n0\na\na\n", '"a" appears twice'),
        ("FID IID\n0 a\n0 b\n0 c\n", "no Oxford sample file"),
        ("a\n", "lists 1 samples"),
        ("ID\n0\n", "lists 0 samples"),
        ("IID\na\n", "lists 1 samples"),
        ("ID_1 ID_2\n0 0\nf a\nb\n", "line 4: expected 2 fields"),
    ],
)
def test_a_bad_sample_file_is_an_error(tmp_path, without_ids, text, message):
    (tmp_path / "a.sample").write_text(text)
    with pytest.raises(InputError, match=message):
        samples_of(without_ids)
