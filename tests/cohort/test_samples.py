import logging

import pytest
from hypothesis import given
from hypothesis import strategies as st

from iqrat_cli.errors import IqratError
from tests.cohort.tables import AGE, IDS, SEX, Y, as_text, but, values_of
from tests.text.dialects import dialects

EXPECTED = dict(zip(IDS, Y, strict=True))


@given(dialect=dialects, order=st.permutations(range(10)), decimal_comma=st.booleans())
def test_dialect_and_row_order_change_nothing(load, dialect, order, decimal_comma):
    mark = "," if decimal_comma else "."
    rows = [[IDS[i], str(Y[i]).replace(".", mark), str(AGE[i]), SEX[i]] for i in order]
    data = dialect.encode([["IID", "y", "age", "sex"], *rows])
    cohort = load(data, genotyped=IDS[::-1], covariates=("age", "sex"))
    assert cohort.samples == tuple(IDS)
    assert values_of(cohort) == EXPECTED
    assert cohort.covariate_names == ("age", "sex=m")
    assert cohort.covariates.T.tolist() == [AGE, [sex == "m" for sex in SEX]]


@pytest.mark.parametrize(
    "columns",
    [
        *({"y": Y, name: IDS} for name in ["iid", "ID", "Sample", "sample_id", "EID"]),
        *({name: IDS, "y": Y} for name in ["#IID", "person", "", "FID"]),
        {"FID": AGE, "IID": IDS, "y": Y},
        {"y": Y, "IND_ID": IDS, "FAM_ID": AGE},
        {"#FID": AGE, "IID": IDS, "SID": AGE, "PAT": AGE, "MAT": AGE, "y": Y},
        {"": range(1, 11), "IID": IDS, "y": Y},
        {"": range(1, 11), "person": IDS, "y": Y},
        {"ID_1": [0, *AGE], "ID_2": [0, *IDS], "missing": [0, *AGE], "y": ["P", *Y]},
        {"ID": [0, *IDS], "y": ["P", *Y]},
    ],
    ids=" ".join,
)
@pytest.mark.parametrize("genotyped", [IDS, None])
def test_id_columns_are_recognised_and_are_no_traits(load, columns, genotyped):
    if genotyped is None and "person" in columns and "" in columns:
        with pytest.raises(IqratError, match="--id-column"):
            load(as_text(columns), genotyped=None)
        return
    cohort = load(as_text(columns), genotyped=genotyped)
    assert [trait.name for trait in cohort.traits] == ["y"]
    assert values_of(cohort) == EXPECTED
    assert cohort.sample_counts["in_phenotypes"] == 10


def test_the_id_column_can_be_named(load):
    table = as_text({"IID": AGE, "y": Y, "tube": IDS})
    assert values_of(load(table, {"age": AGE}, id_column="tube")) == EXPECTED
    with pytest.raises(IqratError, match='Did you mean "tube"'):
        load(table, id_column="Tube")


def test_row_numbers_are_never_silently_taken_for_ids(load):
    numbers = [str(number) for number in range(1, 11)]
    with pytest.raises(IqratError, match="--id-column"):
        load(as_text({"": numbers, "person": numbers[::-1], "y": Y}), genotyped=numbers)


def test_ids_are_text(load):
    ids = ["007", "7", "1e5", "100000", "NA", "-12", "ID1", "ID2", "#9", "0"]
    cohort = load(as_text({"person": ids, "y": Y}), genotyped=ids)
    assert values_of(cohort) == dict(zip(ids, Y, strict=True))


@pytest.mark.parametrize(("how", "form"), [("FID_IID", "{1}_{0}"), ("0_IID", "0_{0}")])
def test_joined_genotype_ids_are_matched(load, caplog, how, form):
    caplog.set_level(logging.INFO)
    genotyped = list(map(form.format, IDS, AGE))
    cohort = load({"FID": AGE, "y": Y}, genotyped=genotyped)
    assert values_of(cohort) == dict(zip(genotyped, Y, strict=True))
    assert f"as {how}" in caplog.text


def test_families_may_share_an_iid(load):
    genotyped = [f"{family}_1" for family in IDS]
    cohort = load(as_text({"FID": IDS, "IID": [1] * 10, "y": Y}), genotyped=genotyped)
    assert values_of(cohort) == dict(zip(genotyped, Y, strict=True))


def test_everyone_left_out_is_counted_and_never_judged(load):
    cohort = load(
        {"y": ["bad", "bad", "bad", "NA", *Y[4:]]},
        as_text({"IID": IDS[:1] + IDS[2:], "age": but(AGE[1:], 3, "NA")}),
        genotyped=[*IDS[1:], "extra"],
        excluded=lambda samples: ["removed" if each == "s2" else None for each in samples],
    )
    assert cohort.samples == tuple(IDS[5:])
    assert cohort.covariates[:, 0].tolist() == AGE[5:]
    assert values_of(cohort) == dict(zip(IDS[5:], Y[5:], strict=True))
    reasons = ["not_in_genotypes", "not_in_phenotypes", "not_in_covariates", "removed"]
    assert cohort.sample_counts == {
        **{"in_genotypes": 10, "in_phenotypes": 10, "in_covariates": 9, "used": 5},
        **dict.fromkeys([*reasons, "missing_covariate", "missing_trait"], 1),
    }


def test_excluding_everyone_is_an_error(load):
    with pytest.raises(IqratError, match="10 not kept"):
        load({"y": Y}, excluded=lambda samples: ["not_kept"] * len(samples))


def test_no_id_in_common_shows_both_sides(load):
    with pytest.raises(IqratError, match=r'(?s)no sample ID is in common.*"s0".*"HG1"'):
        load({"y": Y}, genotyped=["HG1", "HG2"])


def test_ids_mangled_by_a_spreadsheet_are_warned_of(load, caplog):
    load({"IID": ["7", "1e+05", *IDS[2:]], "y": Y}, genotyped=["007", "100000", *IDS[2:]])
    assert '"1e+05" and "100000"; "7" and "007"' in caplog.text


def test_an_id_may_repeat_only_on_identical_rows(load):
    table = as_text({"IID": IDS, "y": Y})
    assert values_of(load(table + "s1\t1.25\n")) == EXPECTED
    with pytest.raises(IqratError, match='lines 3 and 12: sample "s1"'):
        load(table + "s1\t7\n")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (as_text({"IID": but(IDS, 2, ""), "y": Y}), "line 4, column IID: the sample ID is empty"),
        ("s0\tnorth\ns1\tsouth\ns2\tsouth\n", "no header"),
        ("IID\ty\n", "no rows"),
        ("IID\ns0\ns1\n", "no column is left"),
        ("IID y y\ns0 1 2\n", 'both named "y"'),
    ],
)
def test_a_table_that_cannot_be_used_is_refused(load, table, message):
    with pytest.raises(IqratError, match=message):
        load(table)
