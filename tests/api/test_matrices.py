import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import iqrat_cli
from iqrat_cli import IqratError, analyse_gene, fit_null, load_null, save_null
from iqrat_cli.api import matrices
from tests.cohorts import SmallCohort, scan_folder, write_table
from tests.commands import p_columns
from tests.paths import DATA

COHORT = SmallCohort.simulate(1, n=60, n_genes=1)
COVARIATES = np.column_stack(list(COHORT.covariates.values()))


@pytest.fixture(scope="module")
def null():
    return fit_null(COHORT.traits["other"], COVARIATES, samples=COHORT.ids, name="other")


def test_every_public_name_exists():
    assert all(getattr(iqrat_cli, name) for name in iqrat_cli.__all__)


def test_arrays_give_what_the_command_gives(null, tmp_path):
    (row,) = scan_folder(COHORT.write(tmp_path), "--trait", "other", "--classical").rows
    found = analyse_gene(COHORT.genotypes, null, classical=True)
    assert list(found) == list(row)[6:]
    assert [f"{found[name]:.6g}" for name in p_columns(row)] == [row[k] for k in p_columns(row)]
    assert row["lead_variant"] == f"1:{found['lead_variant'] + 1}:A:G"


def test_logarithms_hold_what_a_double_cannot():
    genotypes = np.repeat([0, 1, 2], 2000)
    found = analyse_gene(genotypes, fit_null(np.arange(6000.0)), log_p=True)
    # One variant's Wilcoxon z² is n times its squared correlation with the ranks, 8/9.
    assert found["p_b_wilcoxon"] == pytest.approx(-6000 * 4 / 9 - np.log(np.pi * 8000 / 3) / 2)


def test_a_saved_null_gives_the_same_test(null, tmp_path):
    save_null(null, tmp_path / "null")
    loaded = load_null(tmp_path / "null")
    assert loaded.samples == null.samples
    assert analyse_gene(COHORT.genotypes, loaded) == analyse_gene(COHORT.genotypes, null)


def test_format_version_1_still_opens():
    stored = load_null(DATA / "formats" / "null-v1.iqrat")
    (trait,) = stored.cohort.traits
    values = np.full(len(stored.samples), np.nan)
    values[trait.rows] = trait.values
    expected = analyse_gene(COHORT.genotypes, fit_null(values, stored.cohort.covariates))
    found = analyse_gene(COHORT.genotypes, stored)
    for name in p_columns(expected):
        assert found[name] == pytest.approx(expected[name], rel=1e-6)


def test_damage_anywhere_gives_an_error_or_the_same_model(null, tmp_path):
    save_null(null, tmp_path / "null")
    whole, expected = (tmp_path / "null").read_bytes(), analyse_gene(COHORT.genotypes, null)
    refusals = []
    for offset in range(0, len(whole), 7):
        flipped = whole[:offset] + bytes([whole[offset] ^ 0x14]) + whole[offset + 1 :]
        for damaged in (flipped, whole[:offset]):
            (tmp_path / "damaged").write_bytes(damaged)
            try:
                assert analyse_gene(COHORT.genotypes, load_null(tmp_path / "damaged")) == expected
            except IqratError as error:
                refusals.append(str(error))
    assert len(refusals) > len(whole) / 7
    assert all("refit" in message for message in refusals)


def test_a_newer_format_is_refused(tmp_path):
    header = {"format": "iqrat-null", "format_version": 99, "program_version": "9.0"}
    with zipfile.ZipFile(tmp_path / "null", "w") as archive:
        archive.writestr("header.json", json.dumps(header))
    with pytest.raises(IqratError, match=r"format version 99.*\nUpgrade"):
        load_null(tmp_path / "null")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda null: analyse_gene(COHORT.genotypes.T, null), "20 rows"),
        (lambda null: analyse_gene(np.nan_to_num(COHORT.genotypes, nan=-9), null), "outside 0"),
        (lambda null: analyse_gene(COHORT.genotypes, null, trait="LDL"), "holds other"),
        (lambda null: fit_null([0, 1, 1, 0, 1]), "quantitative"),
        (lambda null: fit_null([0, 1, 2, 3, np.inf]), "finite"),
        (lambda null: fit_null([0, 1, 2, 3, 4], [1, 2, np.nan, 0, 1]), "covariates"),
        (lambda null: fit_null([0, 1, 2], samples=["a", "a", "b"]), "distinct"),
        (lambda null: fit_null([0, 1, 2], samples="abc"), "list of IDs"),
        (lambda null: fit_null(["a", "b", "c"]), "numbers"),
        (lambda null: fit_null([0, 1, 2j]), "complex"),
        (lambda null: fit_null(None), "trait"),
        (lambda null: fit_null(range(6), "age"), "covariates"),
        (lambda null: fit_null(range(6), ["m", "f", None, "m", "f", "m"]), "lack a covariate"),
        (lambda null: fit_null(range(6), list("abcdef")), "6 levels"),
        (lambda null: analyse_gene([["0/1"]] * 60, null), "numbers"),
        (lambda null: analyse_gene(COHORT.genotypes, "null.iqrat"), "load_null"),
        (lambda null: analyse_gene(COHORT.genotypes, null, min_call_rate=85), "0 to 1"),
        (lambda null: analyse_gene(COHORT.genotypes, null, calibrate="no"), "True or False"),
        (lambda null: analyse_gene(COHORT.genotypes, null, weights=[1, 2]), "20 finite"),
        (lambda null: analyse_gene(COHORT.genotypes, null, weights=[-1] * 20), "from 0 up"),
        (lambda null: save_null("null.iqrat", null), "fit_null"),
        (lambda null: load_null(None), "path"),
    ],
)
def test_bad_arrays_are_refused(null, call, message):
    with pytest.raises(IqratError, match=message):
        call(null)


def assert_same_p_values(found, row):
    assert [f"{found[name]:.6g}" for name in p_columns(row)] == [row[k] for k in p_columns(row)]


def test_text_and_categories_are_coded_as_the_command_codes_them(tmp_path):
    rng = np.random.default_rng(2)
    columns = COHORT.covariates | {
        "site": rng.choice(["York", "Bath", "Hull"], 60),
        "batch": rng.integers(1, 4, 60),
    }
    write_table(COHORT.write(tmp_path) / "covariates.tsv", COHORT.ids, columns)
    options = ["--trait", "y", "--covariates", ",".join(columns), "--categorical", "batch"]
    (row,) = scan_folder(tmp_path, *options).rows
    frame = pd.DataFrame(columns).astype({"batch": "category"})
    for covariates in (frame, frame.assign(batch=[f"b{k}" for k in frame.batch]).values.tolist()):
        null = fit_null(COHORT.traits["y"], covariates)
        assert_same_p_values(analyse_gene(COHORT.genotypes, null), row)


def test_weights_are_the_commands_and_follow_their_labels(null, tmp_path):
    names = [f"v{j}" for j in range(20)]
    weights = pd.Series([np.nan, 0, *range(1, 19)], names)
    weights.to_csv(tmp_path / "weights", sep="\t", header=False, na_rep="NA")
    options = ["--trait", "other", "--weights", tmp_path / "weights"]
    (row,) = scan_folder(COHORT.write(tmp_path), *options).rows
    assert_same_p_values(analyse_gene(COHORT.genotypes, null, weights=weights.tolist()), row)
    frame = pd.DataFrame(COHORT.genotypes, columns=names)
    assert_same_p_values(analyse_gene(frame, null, weights=weights[::-1]), row)
    with pytest.raises(IqratError, match='Lacking: "v0"'):
        analyse_gene(frame, null, weights=weights.rename({"v0": "w"}))


def test_every_kind_of_missing_call_is_nan(null):
    expected = analyse_gene(COHORT.genotypes, null)
    masked = np.ma.array(np.nan_to_num(COHORT.genotypes), mask=np.isnan(COHORT.genotypes))
    assert analyse_gene(masked, null) == expected
    assert analyse_gene(pd.DataFrame(COHORT.genotypes).astype("Int8"), null) == expected


def test_blas_has_one_thread_during_a_call_only(null, monkeypatch):
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    seen, as_block = [], matrices.as_block
    monkeypatch.setattr(matrices, "as_block", lambda *a: seen.append(threads()) or as_block(*a))
    with threadpool_limits(2):
        before = threads()
        analyse_gene(COHORT.genotypes, null)
        with pytest.raises(IqratError):
            analyse_gene([1], null)
        assert (seen, threads()) == ([{1}, {1}], before)
