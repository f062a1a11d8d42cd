import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from iqrat_cli import read_results
from tests import step1
from tests.cohorts import SmallCohort, scan_folder
from tests.commands import assert_same_p, inputs, iqrat, log10_p, parse_table
from tests.genotypes.bgen_files import site, write_bgen

N, PER_GENE, N_VARIANTS = 600, 20, 80
CATEGORIES = ("lof", "missense", "synonymous")
MASKS = ("--mask", "lof=lof", "--mask", "coding=lof,missense")


def write_scores(folder, name, *options, **replaced):
    """The score file. The scan's table lies beside it."""
    path = folder / f"{name}.scores"
    output = ("--write-scores", path, "-o", path.with_suffix(".tsv"))
    done = scan_folder(folder, *options, *output, **replaced)
    assert done.code == 0, done.err
    return path


def scanned(scores):
    return parse_table(scores.with_suffix(".tsv").read_text())


def listing(path, line):
    path.write_text("".join(f"{line(j)}\n" for j in range(N_VARIANTS)))
    return path


def assert_same_rows(rows, expected, within=1e-4):
    assert any(row["status"] == "ok" for row in expected)
    for row, other in zip(rows, expected, strict=True):
        for name in ("gene", "mask", "trait", "n", "n_common", "n_rare", "mac", "status"):
            assert row[name] == other[name], (other["gene"], name)
        assert_same_p(
            row, {k: v for k, v in other.items() if k not in ("p_shape", "p_het")}, within
        )


@pytest.fixture(scope="module")
def cohorts():
    whole = SmallCohort.simulate(5, n=2 * N, missing=0.005)
    rare = np.nanmean(whole.genotypes[:, :PER_GENE], axis=0) < 0.2
    whole.traits["y"] += 0.5 * np.nansum(whole.genotypes[:, :PER_GENE][:, rare], axis=1)
    return whole.take(slice(N)), whole.take(slice(N, None))


@pytest.fixture(scope="module")
def folders(cohorts, tmp_path_factory):
    return [each.write(tmp_path_factory.mktemp("study")) for each in cohorts]


@pytest.fixture(scope="module")
def plain(folders):
    return [write_scores(folder, "plain") for folder in folders]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lists")
    return {
        "anno": listing(folder / "anno", lambda j: f"v{j} G{j // PER_GENE} {CATEGORIES[j % 3]}"),
        "weights": listing(folder / "weights", lambda j: f"1:{j + 1}:A:G {j % 7}"),
        "panel": listing(folder / "panel", lambda j: f"v{j} {j % 5 / 100}"),
        "some": listing(folder / "some", lambda j: f"v{j - j % 2}"),
    }


CHOICES = [
    ("--anno-file", "anno", *MASKS, "--max-maf", "0.01,0.2", "--max-mac", "2"),
    ("--weights", "weights", "--beta-rare", "1,10", "--beta-common", "1,1", "--maf-cutoff", "0.1"),
    ("--frequencies", "panel", "--max-maf", "0.025"),
    ("--only", "rare", "--min-mac", "2"),
]
FILTERS = [
    ("--extract", "some", "--gene", "G1,G2", "--trait", "other"),
    ("--exclude", "some", "--min-call-rate", "0.995", "--min-info", "0.97", "--chrom", "chr1"),
    ("--max-variants", "15", "--anno-file", "anno", "--mask", "a=lof,missense"),
]


@pytest.mark.parametrize(
    ("options", "within"),
    [
        (("--classical", "--extra-scores", "quantile:0.9"), 1e-4),
        (("--calibrate",), 0.1),
        (("--extended",), 0.1),
        (("--omnibus",), 0.1),
    ],
)
def test_one_studys_file_gives_its_scan(folders, options, within):
    scores = write_scores(folders[0], options[0][2:], *options)
    rows, expected = iqrat("meta", scores).rows, scanned(scores)
    assert min(log10_p(row["p"]) for row in expected) < -3
    assert [row.get("beta") for row in rows] == [row.get("beta") for row in expected]
    assert_same_rows(rows, expected, within)


@pytest.mark.parametrize("choice", CHOICES)
def test_the_studys_masks_and_weights_are_the_default(folders, files, plain, choice):
    scores = write_scores(folders[0], "chosen", *(files.get(each, each) for each in choice))
    assert_same_rows(iqrat("meta", scores).rows, scanned(scores))
    assert_same_rows(iqrat("meta", scores, "--scan-defaults").rows, scanned(plain[0]))


@pytest.mark.parametrize("choice", CHOICES + FILTERS)
def test_new_options_need_no_new_scan(folders, files, plain, choice):
    options = [files.get(each, each) for each in choice]
    assert_same_rows(iqrat("meta", plain[0], *options).rows, scan_folder(folders[0], *options).rows)


def test_a_new_mask_takes_the_stored_annotations_and_has_no_beta(folders, files, plain):
    anno = "--anno-file", files["anno"]
    scores = write_scores(folders[0], "masked", *anno, *MASKS, "--effects")
    masks = "--mask", "lof=lof", "--mask", "coding=synonymous"
    done, expected = iqrat("meta", scores, *masks), scan_folder(folders[0], *anno, *masks).rows
    assert_same_rows(done.rows, expected)
    assert {
        (row["mask"], row["beta"] == "NA") for row in done.rows if row["mask"] != "combined"
    } == {
        ("lof", False),
        ("coding", True),
    }
    assert "did not run the mask(s) coding" in done.err
    assert "holds no annotations" in iqrat("meta", scores, plain[1], *masks).error


def test_pass_only_and_the_list_of_variants(cohorts, tmp_path):
    folder = cohorts[0].write(tmp_path, filter=lambda j: "PASS" if j % 4 else "LowQual")
    lists = tmp_path / "meta.variants", tmp_path / "scan.variants"
    done = iqrat("meta", write_scores(folder, "all"), "--pass-only", "--write-variants", lists[0])
    assert_same_rows(
        done.rows, scan_folder(folder, "--pass-only", "--write-variants", lists[1]).rows
    )
    for row, other in zip(*(parse_table(each.read_text()) for each in lists), strict=True):
        assert list(row.values())[:10] == list(other.values())[:10]
        assert float(row["z_normal"]) == pytest.approx(float(other["z_normal"]), abs=1e-4)


@pytest.fixture(scope="module")
def foreign(cohorts, tmp_path_factory):
    """The second study as a BGEN, with its alleles swapped, other IDs, `chr1` and other units."""
    cohort, folder = cohorts[1], tmp_path_factory.mktemp("foreign")
    replace(cohort, traits={k: 38.7 * v + 5 for k, v in cohort.traits.items()}).write(folder)
    sites = [
        site("chr1", j + 1, dosages, alleles=("G", "A"), rsid=f"rs{j}")
        for j, values in enumerate((2 - cohort.genotypes).T)
        for dosages in [[None if np.isnan(each) else int(each) for each in values]]
    ]
    bgen = write_bgen(folder / "genotypes.bgen", sites, samples=list(cohort.ids))
    bed = folder / "genes.bed"
    bed.write_text("".join(f"chr{line}" for line in bed.read_text().splitlines(keepends=True)))
    scores = folder / "foreign.scores"
    assert iqrat("scan", bgen, *inputs(folder), "--write-scores", scores).code == 0
    return scores


@pytest.mark.parametrize("test", ["--no-calibrate", "--omnibus"])
def test_format_alleles_names_and_units_make_no_difference(plain, foreign, test):
    rows, expected = (iqrat("meta", plain[0], other, test).rows for other in (foreign, plain[1]))
    assert_same_rows(rows, expected)
    assert [row["direction_rare"] for row in rows] == [row["direction_rare"] for row in expected]


def test_two_studies_come_near_one_scan_of_both(cohorts, plain, foreign, tmp_path):
    whole = SmallCohort(
        np.concatenate([each.ids for each in cohorts]),
        np.vstack([each.genotypes for each in cohorts]),
        {"y": np.concatenate([each.traits["y"] for each in cohorts])},
        {k: np.concatenate([each.covariates[k] for each in cohorts]) for k in ("age", "sex")},
        PER_GENE,
    )
    expected = scan_folder(whole.write(tmp_path), "--omnibus").rows[0]
    row = iqrat("meta", plain[0], foreign, "--omnibus", "--trait", "y").rows[0]
    assert (row["n"], row["n_studies"], row["mac"]) == (str(2 * N), "2", expected["mac"])
    assert log10_p(expected["p"]) < -6
    assert log10_p(row["p"]) == pytest.approx(log10_p(expected["p"]), rel=0.1)


def test_a_variant_is_found_by_any_studys_id(plain, foreign, files, tmp_path):
    theirs = listing(tmp_path / "theirs", lambda j: f"rs{j - j % 2}")
    rows, expected = (
        iqrat("meta", plain[0], foreign, "--extract", each).rows for each in (theirs, files["some"])
    )
    assert rows == expected


def test_what_matched_is_counted_and_the_result_opens(cohorts, plain, foreign, tmp_path):
    table = tmp_path / "meta.tsv"
    done = iqrat("meta", plain[0], foreign, "-o", table, "--threads", 2)
    assert table.read_text() == iqrat("meta", plain[0], foreign, "--threads", 1).table
    counts = json.loads((tmp_path / "meta.tsv.json").read_text())["variants"]
    # Every record is stored, whether or not it varies.
    assert counts["study_2_matched"] == counts["study_2_swapped"] == N_VARIANTS
    assert counts["study_1_swapped"] == counts["study_2_unmatched"] == 0
    assert f"{N_VARIANTS} with REF and ALT swapped" in done.err
    assert "warning" not in done.err
    assert list(read_results(table)["n_studies"]) == [2] * 8
    assert iqrat("report", table, "-o", tmp_path / "meta.html").code == 0


def test_directions_and_pooled_effects_are_as_from_tables(cohorts, folders, tmp_path):
    opposite = replace(cohorts[1], traits={k: -v for k, v in cohorts[1].traits.items()})
    both = [write_scores(f, "effects", "--effects") for f in (folders[0], opposite.write(tmp_path))]
    rows = iqrat("meta", *both).rows
    expected = iqrat("meta", *(each.with_suffix(".tsv") for each in both)).rows
    assert rows[0]["direction_common"] == expected[0]["direction_common"] == "+-"
    for name in ("beta", "se", "p_het"):
        found, theirs = ([float(row[name]) for row in each] for each in (rows, expected))
        assert found == pytest.approx(theirs, rel=1e-3, abs=1e-6)


def test_a_study_without_the_gene_or_the_trait_is_left_out(folders, plain):
    part = write_scores(folders[1], "part", "--gene", "G0", "--trait", "y")
    done = iqrat("meta", plain[0], part)
    assert [row["n_studies"] for row in done.rows] == ["2"] + ["1"] * 7
    assert {row["direction_rare"][1] for row in done.rows[1:]} == {"?"}
    assert_same_rows(done.rows[1:], scanned(plain[0])[1:])
    assert f"{part} has no trait other, which {plain[0]} has" in done.err


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        (("--omnibus",), ("--no-calibrate",)),
        (("--beta-rare", "1,1"), ("--beta-rare", "1,25")),
        (("--max-maf", "0.01"), ("--scan-defaults",)),
        (("--weights", "weights"), ("--scan-defaults",)),
        (("--anno-file", "anno", *MASKS), ("--scan-defaults",)),
    ],
)
def test_studies_that_differ_need_an_option(folders, files, plain, options, cure):
    other = write_scores(folders[1], "unlike", *(files.get(each, each) for each in options))
    error = iqrat("meta", plain[0], other).error
    assert all(str(each) in error for each in (plain[0], other, cure[0]))
    done = iqrat("meta", plain[0], other, *cure)
    assert_same_rows(done.rows, iqrat("meta", *plain).rows)
    assert "not scanned alike" not in done.err


def test_disputed_annotations_and_weights_are_counted(folders, tmp_path):
    def anno(name, changed):
        def line(j):
            return f"v{j} G{j // PER_GENE} {'lof 3' if j in changed else 'missense 2'}"

        return "--anno-file", listing(tmp_path / name, line), *MASKS

    first = write_scores(folders[0], "disputed", *anno("first", [1]))
    second = write_scores(folders[1], "disputed", *anno("second", [2, 3]))
    done = iqrat("meta", first, second)
    assert f"{second}: 3 variant(s) have other categories than in {first}" in done.err
    assert f"{second}: 3 variant(s) have another weight than in {first}" in done.err
    assert done.rows == iqrat("meta", first, second, *anno("both", [1, 2, 3])).rows


def test_another_build_or_strand_is_noticed(cohorts, plain, tmp_path):
    other = write_scores(replace(cohorts[1], alleles=("T", "C")).write(tmp_path / "a"), "strand")
    assert f"{plain[0]} and {other} share only 0 of" in iqrat("meta", plain[0], other).err
    other = write_scores(replace(cohorts[1], alleles=("G", "A")).write(tmp_path / "b"), "labels")
    assert "differ in frequency by 0.5 or more" in iqrat("meta", plain[0], other).err


def test_what_cannot_be_combined_is_refused(plain, foreign, tmp_path):
    copy, cut = shutil.copy(plain[0], tmp_path / "copy"), tmp_path / "cut"
    cut.write_bytes(plain[1].read_bytes()[:-500])
    shard, bgen = tmp_path / "shard", foreign.with_name("genotypes.bgen")
    outputs = "--write-scores", shard, "-o", tmp_path / "shard.tsv"
    assert iqrat("scan", bgen, *inputs(foreign.parent), "--shard", "1/2", *outputs).code == 0
    for arguments, words in [
        ((plain[0], copy), f"the same study as {plain[0]}"),
        ((plain[0], plain[0]), "the same study"),
        ((plain[1], foreign), f"the same study as {plain[1]}"),
        ((plain[0], shard), "iqrat merge"),
        ((plain[0], cut), "damaged or cut short"),
        ((plain[0], tmp_path / "absent"), "no such file"),
        ((plain[0], plain[1].with_suffix(".tsv")), "is a score file, and"),
        ((*plain, "--classical"), "scanned without --classical"),
        ((*plain, "--min-call-rate", "0.5"), "its own --min-call-rate 0.85"),
        ((*plain, "--trait", "z"), "no study has"),
    ]:
        assert words in iqrat("meta", *arguments, "-o", tmp_path / "meta.tsv").error
        assert not (tmp_path / "meta.tsv").exists()


def test_options_of_the_other_route_are_refused(plain, files):
    tables = [each.with_suffix(".tsv") for each in plain]
    for arguments in [
        (*plain, "--method", "fisher"),
        (*plain, "--frequencies", files["panel"]),
        (*plain, "--anno-file", files["anno"]),
        (*plain, "--omnibus", "--no-calibrate"),
        (*tables, "--omnibus"),
        (*tables, "--write-variants", "unwritten"),
    ]:
        done = iqrat("meta", *arguments)
        assert (done.code, done.out) == (2, "")


def test_a_gene_under_another_name_is_noticed(folders, plain, tmp_path):
    bed = tmp_path / "genes.bed"
    bed.write_text((folders[1] / "genes.bed").read_text().replace("G3", "NEW"))
    other = write_scores(folders[1], "renamed", genes=bed)
    done = iqrat("meta", plain[0], other)
    assert f"{plain[0]} and {other} each have genes that the other lacks" in done.err
    assert {row["n_studies"] for row in done.rows if row["gene"] in ("G3", "NEW")} == {"1"}


def test_a_floored_trait_keeps_its_scan_under_a_new_filter(cohorts, files, tmp_path):
    y = cohorts[0].traits["y"]
    folder = replace(cohorts[0], traits={"y": np.maximum(y, np.median(y))}).write(tmp_path)
    options = "--calibrate", "--extract", files["some"]
    rows = iqrat("meta", write_scores(folder, "floored"), *options).rows
    assert_same_rows(rows, scan_folder(folder, *options).rows, 0.1)


@pytest.mark.parametrize(("test", "within"), [((), 1e-4), (("--calibrate",), 0.1)])
def test_each_chromosome_keeps_its_own_null(tmp_path, test, within):
    folder = step1.write_study(tmp_path / "study")
    expected = step1.scan(folder, *test, "--write-scores", tmp_path / "loco.scores").rows
    assert_same_rows(iqrat("meta", tmp_path / "loco.scores").rows, expected, within)
