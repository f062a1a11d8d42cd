import gzip
import hashlib
import json
import math

import numpy as np
import pytest

from iqrat_cli.meta.pooling import pool_effects
from tests.commands import inputs, iqrat, parse_table

ROW = {"gene": "A", "mask": "all", "trait": "y", "chrom": "1", "start": 10, "end": 20, "n": 100}
ROW |= {"p": 0.5, "z_common": 1, "z_rare": -1, "beta": 1, "se": 1, "p_shape": 1e-9}
# With ROW: weights 1 and 4, so beta = 13 / 5, se = 1 / √5 and Q = 2² / 1.25.
OTHER = {"p": 0.1, "beta": 3, "se": 0.5}
POOLED = ["2.6", "0.447214", f"{math.erfc(math.sqrt(3.2 / 2)):.6g}"]
RANKED = {"transform": "rank-normal"}


def effects(row):
    return [row[name] for name in ("beta", "se", "p_het")]


@pytest.fixture
def study(tmp_path):
    def write(name, *changes, spread=1.0, without=(), **fields):
        rows = [{k: v for k, v in (ROW | x).items() if k not in without} for x in changes]
        lines = [rows[0], *(row.values() for row in rows)]
        text = "".join("\t".join(map(str, line)) + "\n" for line in lines).encode()
        (tmp_path / name).write_bytes(text)
        sidecar = {
            "format": "iqrat-results",
            "traits": {"y": {"n": 100, "spread": spread}, "z": {"n": 100, "spread": 1.0}},
            "table": {"rows": len(rows), "sha256": hashlib.sha256(text).hexdigest()},
        }
        (tmp_path / f"{name}.json").write_text(json.dumps(sidecar | fields))
        return tmp_path / name

    return write


@pytest.mark.parametrize("unit", [1, 1e-200, 1e200])
def test_pooling_matches_a_weighted_fit_in_r(unit):
    # f <- lm(b ~ 1, weights = 1 / s^2); pchisq(deviance(f), 2, lower.tail = FALSE)
    beta = np.array([[0.3, -0.1, 0.8, np.nan], [np.nan, 2, np.nan, 7], [np.nan] * 4]).T
    se = np.array([[0.1, 0.25, 0.4, 1], [1, 3, 1, np.nan], [np.nan] * 4]).T
    pooled = pool_effects(beta * unit, se * unit)
    np.testing.assert_allclose(pooled.beta / unit, [0.2732106339468, 2, np.nan], rtol=1e-9)
    np.testing.assert_allclose(pooled.se / unit, [0.09044312632923, 3, np.nan], rtol=1e-9)
    np.testing.assert_allclose(
        np.exp(pooled.log_p_het), [0.1330031571479, np.nan, np.nan], rtol=1e-9
    )


@pytest.mark.parametrize(
    ("k", "expected"), [(2, -903.9741171106), (3, -900), (60, -775.6686887025)]
)
def test_heterogeneity_below_a_double(k, expected):
    # pchisq(1800, k - 1, lower.tail = FALSE, log.p = TRUE)
    beta = np.array([[30.0, -30, *[0] * (k - 2)]]).T
    assert pool_effects(beta, np.ones_like(beta)).log_p_het[0] == pytest.approx(expected, abs=1e-7)


def test_beta_is_pooled_and_the_shape_left_out(study):
    options = {"effects": True, "shape_below": 0.01}
    done = iqrat("meta", study("a", {}), study("b", OTHER, spread=1.4, options=options))
    assert effects(done.rows[0]) == POOLED
    assert list(done.rows[0])[-5:] == ["direction_rare", "beta", "se", "p_het", "status"]
    assert "p_shape" not in done.rows[0]
    assert "warning" not in done.err


def test_shared_samples_get_the_largest_error(study):
    done = iqrat("meta", study("a", {}), study("b", OTHER), "--method", "cauchy")
    assert effects(done.rows[0]) == ["2.6", "0.6", "NA"]


def test_a_study_without_beta_is_named_and_left_out(study):
    bare = study("bare", {"p": 0.2}, spread=50, without=("beta", "se"))
    done = iqrat("meta", study("a", {}), bare, study("b", OTHER))
    assert effects(done.rows[0]) == POOLED
    assert "bare has no column beta" in done.err
    assert not {"beta", "se", "p_het", "best_mask"} & set(iqrat("meta", bare).rows[0])


def test_a_combined_row_shows_the_best_mask_of_all_studies(study):
    mis = {"mask": "mis", "p": 0.4, "beta": -9}
    orphan = {"gene": "B", "mask": "combined"}
    first = study("a", mis, {"mask": "lof"}, mis | {"mask": "combined"}, orphan)
    second = study("b", mis | {"p": 0.9}, *(OTHER | {"mask": x} for x in ("lof", "combined")))
    rows = iqrat("meta", first, second).rows
    assert [row["best_mask"] for row in rows] == ["NA", "NA", "lof", "NA"]
    assert list(map(effects, rows)) == [["-9", "0.707107", "1"], POOLED, POOLED, ["NA"] * 3]


@pytest.mark.parametrize(
    "units",
    [{"spread": 2.2}, {"spread": 1 / 18}, {"options": RANKED}, {"fit": {"options": RANKED}}],
)
def test_other_units_give_na_for_that_trait_alone(study, units):
    z = {"trait": "z"}
    done = iqrat("meta", study("one.tsv", {}, z), study("two.tsv", OTHER, OTHER | z, **units))
    assert effects(done.rows[0]) == ["NA"] * 3
    assert effects(done.rows[1]) == (POOLED if "spread" in units else ["NA"] * 3)
    assert done.rows[0]["p"] == f"{0.05 * (1 - math.log(0.05)):.6g}"
    assert all(word in done.err for word in ("are NA", "one.tsv", "two.tsv"))


@pytest.mark.parametrize(("spread", "warning"), [(1.8, "check that"), (None, "cannot be checked")])
def test_doubtful_units_are_pooled_with_a_warning(study, spread, warning):
    done = iqrat("meta", study("a", {}), study("b", OTHER, spread=spread))
    assert effects(done.rows[0]) == POOLED
    assert warning in done.err


def test_a_table_without_its_sidecar_cannot_be_checked(study, tmp_path):
    paths = study("a", {}), study("b", OTHER)
    (tmp_path / "b.json").unlink()
    assert f"cannot be checked in {paths[1]}," in iqrat("meta", *paths).err


@pytest.mark.parametrize(
    ("change", "without", "message"),
    [
        ({"se": 0}, (), "not a standard error"),
        ({}, ("se",), "no se"),
        ({"beta": "x"}, (), "number"),
    ],
)
def test_bad_estimates_are_refused(study, change, without, message):
    assert message in iqrat("meta", study("a", OTHER), study("b", change, without=without)).error


@pytest.mark.parametrize("options", [{}, RANKED])
def test_a_meta_analysis_is_an_input_to_another(study, tmp_path, options):
    first, second = study("a", {}, options=options), study("b", OTHER, options=options)
    assert iqrat("meta", first, second, "-o", tmp_path / "m").code == 0
    last = {"p": 0.3, "beta": 0.8, "se": 0.5, "z_common": -1}
    done = iqrat("meta", tmp_path / "m", study("c", last, {"gene": "B"}, options=options))
    assert "warning" not in done.err
    found = [[row[x] for x in ("n", "n_studies", "direction_common")] for row in done.rows]
    assert found == [["300", "3", "++-"], ["100", "1", "??+"]]
    expected = [1.8, 1 / 3, math.erfc(math.sqrt(1.8**2 / 0.45 / 2))]
    assert list(map(float, effects(done.rows[0]))) == pytest.approx(expected, rel=1e-4)
    unlike = study("d", last, spread=1 if options else 18)
    assert iqrat("meta", tmp_path / "m", unlike).rows[0]["beta"] == "NA"


def test_a_study_within_a_meta_analysis_counts_once(study, tmp_path):
    first, inner, outer = study("a", {}), tmp_path / "m", tmp_path / "mm"
    assert iqrat("meta", first, study("b", OTHER), "-o", inner).code == 0
    assert iqrat("meta", inner, study("c", {"p": 0.3}), "-o", outer).code == 0
    assert parse_table(outer.read_text())[0]["n_studies"] == "3"
    (tmp_path / "a.gz").write_bytes(gzip.compress(first.read_bytes()))
    (tmp_path / "a.gz.json").write_text((tmp_path / "a.json").read_text())
    for again in (first, inner, tmp_path / "a.gz"):
        assert "would count twice" in iqrat("meta", outer, again).error


def test_p_het_is_not_combined_as_a_test_and_the_report_opens(study, tmp_path):
    table = tmp_path / "m"
    assert iqrat("meta", study("a", {}), study("b", OTHER | {"beta": 99}), "-o", table).code == 0
    assert iqrat("report", table, "-o", tmp_path / "m.html").code == 0
    assert iqrat("meta", table).rows[0]["p_het"] == "NA"


def test_scans_record_their_units(tmp_path):
    def scan(name, site, *more):
        own = tmp_path / name
        size = ("--samples", 300, "--genes", 2, "--site", site)
        assert iqrat("simulate", "--model", "null", *size, "-o", own).code == 0
        study = (own / "genotypes.vcf.gz", *inputs(own), "--threads", 1)
        assert iqrat("scan", *study, "--effects", *more, "-o", f"{own}.tsv").code == 0
        return own.with_suffix(".tsv")

    tables = scan("a", 1), scan("b", 2)
    done = iqrat("meta", *tables)
    assert "warning" not in done.err
    beta, se = np.array(
        [[parse_table(x.read_text())[0][k] for x in tables] for k in ("beta", "se")], float
    )
    assert float(done.rows[0]["beta"]) == pytest.approx(np.average(beta, weights=se**-2), rel=1e-5)
    ranked = scan("c", 3, "--transform", "rank-normal")
    assert "rank-normalised" in iqrat("meta", tables[0], ranked).err
