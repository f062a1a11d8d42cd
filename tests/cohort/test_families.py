import pytest

from iqrat_cli.cohort.sample_list import read_sample_list
from iqrat_cli.errors import IqratError
from iqrat_cli.families import SampleIds
from tests.cohort.tables import AGE, IDS, SEX, Y, as_text, values_of

NORTH = SampleIds(IDS, ["north"] * 10)
TWO_SITES = ["north"] * 5 + ["0", ""] + ["south"] * 3


def test_a_row_of_another_family_is_someone_else(load, caplog):
    cohort = load({"FID": TWO_SITES, "y": Y}, genotyped=NORTH)
    assert values_of(cohort) == dict(zip(IDS[:7], Y, strict=False))
    assert cohort.sample_counts["not_in_genotypes"] == 3
    assert '3 row(s) are left out because their family IDs disagree: "s7"' in caplog.text


@pytest.mark.parametrize("genotyped", [IDS, SampleIds(IDS, ["0"] * 10), None])
def test_covariates_of_another_family_are_not_joined(load, genotyped):
    cohort = load({"FID": NORTH.families, "y": Y}, {"FID": TWO_SITES, "age": AGE}, genotyped)
    assert cohort.samples == tuple(IDS[:7])


def test_the_family_chooses_among_namesakes(load):
    table = {"FID": ["north"] * 10 + ["south"] * 10, "IID": IDS * 2, "y": Y + AGE}
    assert values_of(load(as_text(table), genotyped=NORTH)) == dict(zip(IDS, Y, strict=True))


def test_no_family_in_common_is_an_error(load):
    with pytest.raises(IqratError, match="every shared sample has another family ID"):
        load({"FID": ["south"] * 10, "y": Y}, genotyped=NORTH)


@pytest.mark.parametrize(("own", "genotyped"), [(IDS, NORTH), (SEX, SampleIds(IDS, IDS))])
def test_fids_that_repeat_the_iid_only_get_a_warning(load, caplog, own, genotyped):
    assert load({"FID": own, "y": Y}, genotyped=genotyped).samples == tuple(IDS)
    assert "only repeats the IID" in caplog.text


def test_a_list_names_only_its_own_families(tmp_path, caplog):
    (path := tmp_path / "keep").write_text(
        "FID IID\nnorth s0\nsouth s1\n0 s2\nsouth s3\nnorth s3\n"
    )
    family_of = dict.fromkeys(IDS, "north")
    assert read_sample_list(str(path), set(IDS), family_of, False) == {"s0", "s2", "s3"}
    assert "2 line(s) are ignored" in caplog.text


def test_the_ped_of_epacts_is_a_table(load):
    parents = {"FAT_ID": AGE, "MOT_ID": AGE}
    cohort = load(as_text({"#FAM_ID": TWO_SITES, "IND_ID": IDS, **parents, "y": Y}), None, NORTH)
    assert [trait.name for trait in cohort.traits] == ["y"]
    assert values_of(cohort) == dict(zip(IDS[:7], Y, strict=False))
