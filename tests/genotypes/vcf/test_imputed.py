import logging
import subprocess
from itertools import product

import numpy as np
import pytest

from iqrat_cli.errors import InputError
from tests.genotypes.vcf_files import read_table, record, vcf_text, write_vcf

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
both_forms = pytest.mark.parametrize("form", ["plain", "bcf"])


def dosages(folder, records, field, form="plain", edit=lambda text: text):
    path = write_vcf(folder, edit(vcf_text(records)), form)
    return [values for _, values in read_table(path, field)]


def site(keys, calls, alt="C", chrom="1", pos=5):
    return record(chrom, pos, calls, alt=alt, keys=keys)


def undeclared(text):
    return text.replace("<ID=DS,", "<ID=XS,")


ALL_THREE = site("GT:DS:GP", "0/1:0.9:0.2,0.8,0")
READABLE = {
    "GT by default": (ALL_THREE, None, [[1]]),
    "GT": (ALL_THREE, "GT", [[1]]),
    "DS": (ALL_THREE, "DS", [[0.9]]),
    "GP": (ALL_THREE, "GP", [[0.8]]),
    "DS without GT": (site("GP:DS", "0.2,0.8,0:0.9 .:."), None, [[0.9, None]]),
    "GP alone": (site("GP", "0.2,0.8,0 ."), None, [[0.8, None]]),
    "DS for each ALT": (
        site("DS", "0.1,0.2,1.5 . 1,.,0", "C,*,G"),
        "DS",
        [[0.1, None, 1], [1.5, None, 0]],
    ),
    "DS rounded": (site("DS", "2.001 -0.001 1e-3"), "DS", [[2, 0, 0.001]]),
    "DS of -1": (site("GT:DS", "0/0:-1 0/1:1"), "DS", [[None, 1]]),
    "blank DS": (site("GT:DS", "0/1 1/1:. ./. ./.:0.5 .:1.5"), "DS", [[1, 2, None, 0.5, 1.5]]),
    "every DS dropped": (site("GT:DS", "0/1 ./."), "DS", [[1, None]]),
    "every GP dropped": (site("GT:GP", "0/1 ./."), "GP", [[1, None]]),
    "haploid DS": (site("GT:DS", "1:0.9 .:0.3 0|1:0.9", chrom="chrX"), "DS", [[1.8, 0.6, 0.9]]),
    "ploidy from GP": (site("DS:GP", "0.9:0.1,0.9 0.9:0.1,0.9,0", chrom="X"), None, [[1.8, 0.9]]),
    "triploid DS": (site("GT:DS", "1/1/1:2.7"), "DS", [[1.8]]),
    "GP of any ploidy": (site("GP", "0.1,0.9 0.1,0,0.9 0,0,0.3,0.7"), "GP", [[1.8, 1.8, 1.8]]),
    "GP of three alleles": (
        site("GP", "0.01,0.02,0.04,0.08,0.16,0.69 0.5,0.2,0.3 0,1,0,.,.,.", "C,G"),
        "GP",
        [[0.26, 0.4, 1], [1.62, 0.6, 0]],
    ),
    "GP of four alleles": (site("GP", "0,0,0,0,0,0,0,1,0,0", "C,G,T"), "GP", [[1], [0], [1]]),
    "HDS alone": (site("HDS", "0.25,0.5 0.25 . .,."), None, [[0.75, 0.5, None, None]]),
    "HDS": (site("GT:HDS", "0|1:0.1,0.8 1:0.9,. 1|1 ./.:1,1"), "HDS", [[0.9, 1.8, 2, 2]]),
    "HDS left to DS": (site("GT:DS:HDS", "0|1:0.9:0.1,0.8 0/1:0.7"), "HDS", [[0.9, 0.7]]),
    "no genotypes": (site("DP", "3 4", "C,G"), None, [[None, None], [None, None]]),
    "no FORMAT": (site(".", ". ."), "GT", [[None, None]]),
    "GP rounded": (site("GP", "0.33,0.33,0.33"), "GP", [[1]]),
    "GP of zeros": (site("GT:GP", "0/0:0,0,0 ./.:.,.,. 1/1:."), "GP", [[None, None, 2]]),
    "GP phred-scaled": (site("GP", "0.457575,10,99 99,99,0 0,0,0"), "GP", [[0.1, 2, None]]),
}


@both_forms
@pytest.mark.parametrize(("line", "field", "expected"), READABLE.values(), ids=READABLE)
def test_a_field_gives_its_dosages(tmp_path, form, line, field, expected):
    assert dosages(tmp_path, [line], field, form) == expected


UNREADABLE = [
    (site("DS", "1 2.1"), "DS", 'at 1:5: DS of sample "s1" is 2.1, which is more than 2'),
    (site("DS", "1 inf"), "DS", "more than 2"),
    (site("DS", "1.5,1.5", "C,G"), "DS", "more than 2"),
    (site("HDS", "0,1.5"), "HDS", "runs from 0 to 1"),
    (site("GT:HDS", "0|1:0.5"), "HDS", "one value for each haplotype"),
    (site("HDS", "0,1", "C,G"), "HDS", "only one ALT allele"),
    (site("DS", "-9"), "DS", "cannot be negative"),
    (site("DS", "0.5,0.5 0.5", "C,G"), "DS", "s1.*one value for each ALT"),
    (site("DS", "1.5,0.5"), "DS", "one value for each ALT"),
    (site("GT:DS", "1:1.9", chrom="X"), "DS", "haploid sample's dosage runs from 0 to 1"),
    (site("GP", "1,0,0 0.2,0.2,0.2"), "GP", "s1.*must add up to 1"),
    (site("GP", "1,0,0 1,0,0 0,30,60"), "GP", "s2.*must add up to 1"),
    (site("GP", "-0.1,-1,-3"), "GP", "cannot be negative"),
    (site("GT:GP", "1:0.98,0.02 0:0.02,0.98", chrom="X"), "GP", "the reverse of its GT"),
    (site("GP", "0.1,0.9,."), "GP", "missing in part"),
    (site("GP", "0.5,0.5,0,0", "C,G"), "GP", "each genotype of 3 alleles"),
    (site("GT:DP:GP", "0/0:3:1,0,0"), "DS", "no DS field; its fields are GT, DP, GP"),
    (site("DS", "1"), "GT", "no GT field; its fields are DS.\nUse --field DS"),
]


@both_forms
@pytest.mark.parametrize(("line", "field", "message"), UNREADABLE)
def test_impossible_values_are_refused(tmp_path, form, line, field, message):
    with pytest.raises(InputError, match=message):
        dosages(tmp_path, [line], field, form)


@pytest.mark.parametrize("value", ["x", "0.5x", "1.2.3", "0/1", "NA", "-", "1e"])
def test_text_is_never_taken_for_a_dosage(tmp_path, value):
    line = site("GT:DS:DP", ["0/1:1:5", f"0/1:{value}:5"])
    with pytest.raises(InputError, match="malformed"):
        dosages(tmp_path, [line], "DS")
    assert dosages(tmp_path, [line], "GT") == [[1, 1]]


@both_forms
def test_a_file_without_the_field_is_refused(tmp_path, form):
    with pytest.raises(InputError, match="no DS field; its fields are GT, DP"):
        dosages(tmp_path, [site("GT:DP", "0/1:5")], "DS", form, undeclared)


def test_an_empty_value_is_missing_not_zero(tmp_path):
    line = site("GT:DS:DP", "./.::5 0/1: 0/0:0.1 ./.:")
    assert dosages(tmp_path, [line], "DS") == [[None, 1, 0.1, None]]


def test_the_header_need_not_declare_the_field(tmp_path):
    assert dosages(tmp_path, [ALL_THREE], "DS", edit=undeclared) == [[0.9]]


@both_forms
def test_dosages_may_be_integers(tmp_path, form):
    def edit(text):
        return text.replace("Type=Float", "Type=Integer")

    assert dosages(tmp_path, [site("DS", "2 . -1 1")], "DS", form, edit) == [[2, None, None, 1]]


@pytest.mark.parametrize(
    ("keys", "calls", "field", "notes"),
    [
        ("GT:DS", "0/1:1", None, ["--field DS"]),
        ("GT:DS", "0/1:1", "GT", []),
        ("GT", "0/1", None, []),
        ("GT", "0/1", "DS", ["records without DS are read from GT"]),
        ("DS", "1", "DS", ["taken as diploid"]),
    ],
)
def test_a_choice_made_for_the_user_is_logged_once(tmp_path, caplog, keys, calls, field, notes):
    with caplog.at_level(logging.INFO, "iqrat_cli"):
        dosages(tmp_path, [site(keys, calls, chrom="X", pos=pos) for pos in (5, 6)], field)
    for note, message in zip(notes, caplog.messages, strict=True):
        assert note in message


@pytest.mark.external
@pytest.mark.parametrize(
    ("kind", "mode"), [*product(["vcf", "bcf"], ["DS", "DS-force", "HDS"]), ("vcf", "GP")]
)
def test_plink2s_exports_give_back_the_dosages_that_it_was_given(tmp_path, kind, mode):
    """Its haploid dosages run from 0 to 1, and it leaves out those that are whole."""
    rng = np.random.default_rng(1)
    is_male = np.arange(30) % 2 == 0
    records, expected = [], []
    for chrom, is_haploid in (("1", is_male & False), ("X", is_male), ("MT", is_male | True)):
        for step, share_whole in enumerate((0, 0.5, 1)):
            shares = rng.random(30).round(2)
            shares = np.where(rng.random(30) < share_whole, shares.round(), shares)
            calls = [
                f".:{share:g}" if haploid else f"./.:{2 * share:g}"
                for share, haploid in zip(shares, is_haploid, strict=True)
            ]
            records.append(site("GT:DS", calls, chrom=chrom, pos=5_000_000 + step))
            expected.append(2 * shares)
    sexes = "".join(f"s{index}\t{2 - male}\n" for index, male in enumerate(is_male))
    (tmp_path / "sex.psam").write_text("#IID\tSEX\n" + sexes)
    given = write_vcf(tmp_path, vcf_text(records))
    command = f"plink2 --vcf {given.name} dosage=DS --psam sex.psam --memory 640 --out out"
    export = f"--export {kind} vcf-dosage={mode}"
    subprocess.run(f"{command} {export}".split(), cwd=tmp_path, check=True, capture_output=True)
    rows = read_table(tmp_path / f"out.{kind}", "GP" if mode == "GP" else "DS")
    # plink2 holds a dosage in steps of 2⁻¹⁴, and prints enough digits to tell them apart.
    np.testing.assert_allclose([values for _, values in rows], expected, atol=2**-12)
