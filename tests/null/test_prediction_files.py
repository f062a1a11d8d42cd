"""The forms that regenie's step 1 files come in, and their faults."""

import gzip
import re
import shutil

import pytest

from tests.commands import iqrat_process
from tests.step1 import arguments, edit, scan, write_study

LIST, HEIGHT, LDL = "step1_pred.list", "step1_1.loco", "step1_2.loco"


@pytest.fixture
def folder(tmp_path):
    return write_study(tmp_path / "study")


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return scan(write_study(tmp_path_factory.mktemp("clean") / "study")).table


def write_list(folder, height, ldl):
    (folder / LIST).write_text(f"height {height}\nldl {ldl}\n")


def move(folder, name, to):
    (folder / to).parent.mkdir(parents=True, exist_ok=True)
    return (folder / name).rename(folder / to)


def test_absolute_paths_may_hold_spaces(folder, expected):
    write_list(folder, move(folder, HEIGHT, "../a b/1.loco"), move(folder, LDL, "../a b/2.loco"))
    assert scan(folder).table == expected


def test_a_relative_path_may_start_at_the_working_directory(folder, expected, monkeypatch):
    move(folder, HEIGHT, "../out/1.loco")
    write_list(folder, "out/1.loco", f"study/{LDL}")
    monkeypatch.chdir(folder.parent)
    assert scan(folder).table == expected


def test_a_moved_folder_is_followed(folder, expected):
    write_list(folder, f"/gone/{HEIGHT}", f"gone/too/{LDL}")
    assert scan(folder).table == expected


def test_files_of_one_name_are_told_apart_by_their_folders(folder, expected):
    write_list(folder, f"/gone/height/{HEIGHT}", f"/gone/ldl/{HEIGHT}")
    assert "does not exist" in scan(folder).error
    move(folder, HEIGHT, f"height/{HEIGHT}"), move(folder, LDL, f"ldl/{HEIGHT}")
    assert scan(folder).table == expected


def test_a_copy_that_differs_from_its_original_is_refused(folder, expected, tmp_path):
    original = shutil.copytree(folder, tmp_path / "original")
    write_list(folder, original / HEIGHT, original / LDL)
    assert scan(folder).table == expected
    shutil.copy(original / LDL, original / HEIGHT)
    assert f"could mean {original / HEIGHT} or {folder / HEIGHT}" in scan(folder).error


def test_files_may_be_compressed_before_or_after_they_were_listed(folder, expected):
    for name in (HEIGHT, LDL):
        (folder / f"{name}.gz").write_bytes(gzip.compress((folder / name).read_bytes()))
        (folder / name).unlink()
    write_list(folder, f"{HEIGHT}.gz", LDL)
    assert scan(folder).table == expected


def test_the_list_may_be_piped(folder, expected):
    piped = (folder / LIST).read_bytes()
    finished = iqrat_process("scan", *arguments(folder, pred="-"), input=piped, cwd=folder)
    assert finished.table == expected


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace(" \n", "\n").replace(" ", "\t"),
        lambda text: re.sub(r"(?m)^(\d)", r"chr\1", text).replace("chr23", "chrX"),
        lambda text: "\n".join([text.split("\n")[0], *reversed(text.split("\n")[1:])]),
    ],
    ids=["crlf", "tabs", "chr", "reversed"],
)
def test_other_spellings_of_a_loco_file_give_the_same(folder, expected, change):
    edit(folder / LDL, change)
    assert scan(folder).table == expected


def test_lines_of_half_a_million_fields_are_read(folder, expected):
    header, *rows = (folder / HEIGHT).read_text().splitlines()
    others = "".join(f"{number}_{number} " for number in range(1_000_000, 1_500_000))
    rows = [row.replace(" ", " " + "-0.0123456 " * 500_000, 1) for row in rows]
    lines = [header.replace(" ", f" {others}", 1), *(rows[row - 1] for row in (1, 2, 10, 23))]
    (folder / HEIGHT).write_text("\n".join(lines) + "\n")
    assert scan(folder).table == expected


def first_value(cell):
    return lambda text: re.sub(r"(?m)^7 \S+", f"7 {cell}", text)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: "", "the file is empty"),
        (lambda text: text.split("\n")[0], "a header but no predictions"),
        (lambda text: text.split("\n", 1)[1], "line 1: this is no .loco file"),
        (lambda text: text[:-4], "line 24: the row is cut short"),
        (lambda text: text[:-100], "and the header 80 samples"),
        (lambda text: text[: text.index("\n23 ") + 1], "no predictions for chromosome X, Y"),
        (first_value("1 2"), "line 8: the row has 81 predictions"),
        (first_value("NA"), 'line 8, sample "fam_0_s_0": it is NA for some chromosomes'),
        *(
            (first_value(cell), f'line 8, sample "fam_0_s_0": "{cell}" is neither')
            for cell in ("0,5", "-nan", "inf", "1_0", "1e999")
        ),
        (lambda text: text.replace("\n7 ", "\n6 "), "lines 7 and 8: chromosome 6 has two rows"),
        (lambda text: text.replace("\n1 ", "\n0 "), "not the _prs.list"),
        (lambda text: text + "24" + text.rsplit("\n23", 1)[1], "--autosomes"),
        (lambda text: text.replace("fam_0_s_1 ", "fam_0_s_0 "), '"fam_0_s_0" occurs twice'),
        (lambda text: re.sub(r" -?\d\S*", " NA", text), "(1 absent, 80 NA)"),
        (lambda text: text.replace("fam_", "other_"), "it has none of the samples"),
    ],
)
def test_a_faulty_loco_file_is_explained(folder, change, message):
    edit(folder / HEIGHT, change)
    said = scan(folder).error
    assert HEIGHT in said
    assert message in said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it lists no trait"),
        ("FID_IID a_a b_b \n1 0.1 0.2 \n", "this is one trait's .loco file"),
        ("##MASKS=<>\nCHROM GENPOS ID\n1 5 rs1\n", "line 2: this is a result of regenie's step 2"),
        ("Start time: Mon\n", "this is regenie's log"),
        ("FID IID height\n", '"FID IID height" is not a trait and its .loco file'),
        (f"height {HEIGHT}\nldl\n", 'line 2: "ldl" is not a trait and its .loco file'),
        (f"height {HEIGHT}\nheight {LDL}\n", 'lines 1 and 2: trait "height" has two files'),
        ("height gone.loco\n", "line 1: gone.loco does not exist"),
    ],
)
def test_a_faulty_list_is_explained(folder, text, message):
    (folder / LIST).write_text(text)
    said = scan(folder).error
    assert LIST in said
    assert message in said


def test_a_trait_without_predictions_is_skipped_unless_it_was_named(folder):
    (folder / LIST).write_text(f"height {HEIGHT}\nbmi gone.loco\n")
    finished = scan(folder)
    assert {row["trait"] for row in finished.rows} == {"height"}
    assert "skipping ldl, which has no predictions" in finished.err
    assert 'lists only "height", "bmi"' in scan(folder, "--trait", "height,ldl").error


def test_samples_without_a_prediction_are_left_out_of_that_trait_alone(folder):
    edit(folder / HEIGHT, lambda text: re.sub(r"(?m)^(\d+) \S+", r"\1 NA", text))
    finished = scan(folder, "--gene", "G0")
    assert [row["n"] for row in finished.rows] == ["79", "74"]
    assert (
        '2 of the 81 samples of trait "height" have no prediction (1 absent, 1 NA)' in finished.err
    )


def drop_families(folder):
    for name in ("phenotypes.tsv", "covariates.tsv"):
        edit(folder / name, lambda text: re.sub(r"(?m)^\S+\t", "", text))


def rename(folder, names, pattern, replacement):
    for name in names:
        edit(folder / name, lambda text: re.sub(pattern, replacement, text))


@pytest.mark.parametrize("spelling", [r"fam_\1_\2", r"0_\2", r"\2_\2", r"\2"])
def test_tables_without_families_are_matched_by_iid(folder, expected, spelling):
    drop_families(folder)
    for name in (HEIGHT, LDL):
        text = (folder / name).read_text()
        (folder / name).write_text(re.sub(r"fam_(\d+)_(s_\d+)", spelling, text))
    assert scan(folder).table == expected


def test_genotypes_may_be_named_fid_iid(folder, expected):
    edit(folder / "plain.vcf", lambda text: re.sub(r"s_(\d+)", joined, text))
    assert scan(folder, genotypes="plain.vcf").table == expected


def joined(match):
    return f"fam_{int(match[1]) // 4}_{match[0]}"


def test_one_iid_in_two_families_needs_the_families(folder):
    rename(folder, (HEIGHT, LDL), "fam_1_s_4 ", "fam_1_s_0 ")
    assert scan(folder, "--trait", "height").rows[0]["n"] == "79"
    drop_families(folder)
    assert 'sample "s_0" could be "fam_0_s_0" or "fam_1_s_0"' in scan(folder).error


def test_a_name_that_splits_in_two_ways_needs_the_families(folder):
    rename(folder, ("phenotypes.tsv", "covariates.tsv", "plain.vcf"), "s_80", "0_s_1")
    assert scan(folder, "--trait", "height", genotypes="plain.vcf").rows[0]["n"] == "80"
    drop_families(folder)
    said = scan(folder, genotypes="plain.vcf").error
    assert '"fam_0_s_1" could be sample "0_s_1" or "s_1"' in said


def test_two_samples_with_one_fid_iid_are_refused(folder):
    rename(folder, ("phenotypes.tsv", "covariates.tsv"), "fam_20\ts_80", "fam\t0_s_1")
    rename(folder, ("plain.vcf",), "s_80", "0_s_1")
    assert "Rename one of them" in scan(folder, genotypes="plain.vcf").error
