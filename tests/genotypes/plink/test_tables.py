import pytest
import zstandard

from iqrat_cli.errors import InputError
from iqrat_cli.genome import Variant
from iqrat_cli.genotypes import ReadOptions, companion_files, open_genotypes
from tests.genotypes.bgen_files import assert_same_dosages, gather, piped, read_dosages, request
from tests.genotypes.plink.filesets import simulate, truth, write_bed, write_pgen
from tests.paths import EXAMPLE

ALLELES, N_ALTS = simulate(0, 2, 6)
TRUTH = truth(ALLELES, N_ALTS)


@pytest.fixture
def pgen(tmp_path):
    return write_pgen(tmp_path / "a", ALLELES, N_ALTS)


@pytest.mark.parametrize("ending", ["", ".pgen", ".pvar", ".psam", ".bed", ".bim", ".fam"])
def test_a_fileset_goes_by_its_prefix_or_any_of_its_files(tmp_path, pgen, ending):
    write_bed(tmp_path / "a", ALLELES)
    path = f"{tmp_path}/a{ending}"
    assert_same_dosages(read_dosages(path), TRUTH)
    endings = {".bed", ".bim", ".fam"}
    endings = endings if ending in endings else {".pgen", ".pvar", ".psam"}
    assert set(companion_files(path)) == {f"{tmp_path}/a{each}" for each in endings - {ending}}


def test_other_formats_have_their_indexes_as_companions():
    prefix = f"{EXAMPLE}/genotypes"
    assert companion_files(f"{prefix}.vcf.gz") == [f"{prefix}.vcf.gz.tbi"]
    assert companion_files(f"{prefix}.bgen") == [f"{prefix}.bgen.bgi", f"{prefix}.sample"]
    assert [companion_files(path) for path in ("-", prefix, str(EXAMPLE), "\0")] == [[]] * 4


def test_a_pgen_takes_a_compressed_pvar_or_a_bim_and_fam(tmp_path, pgen):
    pvar = tmp_path / "a.pvar"
    (tmp_path / "a.pvar.zst").write_bytes(zstandard.compress(pvar.read_bytes()))
    pvar.unlink()
    assert_same_dosages(read_dosages(pgen), TRUTH)
    write_bed(tmp_path / "a", ALLELES).unlink()
    (tmp_path / "a.pvar.zst").unlink()
    (tmp_path / "a.psam").unlink()
    assert_same_dosages(read_dosages(pgen), TRUTH)


@pytest.mark.parametrize(
    ("text", "samples"),
    [
        ("#FID\tIID\tSEX\nf\t007\t1\nf\tNA\t2", ("007", "NA")),
        ("\ufeff#IID SEX\r\n\r\nä 1\r\nb NA\r\n", ("ä", "b")),
        ("# note\n#FID IID\nf 1\ng 1\n", ("f_1", "g_1")),
        ("f a 0 0 1 -9\ng b 0 0 2 -9\n", ("a", "b")),
        ("f a 0 0 1 -9 note\ng b 0 0 2 -9\n", ("a", "b")),
        ("#IID\tSEX\na\t1\nb\t2\ta note\n", ("a", "b")),
    ],
)
def test_samples_go_by_iid_unless_it_repeats(pgen, text, samples):
    pgen.with_suffix(".psam").write_text(text)
    with open_genotypes([str(pgen)], ReadOptions()) as genotypes:
        assert genotypes.samples == samples


def test_extra_fields_of_a_bim_are_ignored(tmp_path):
    bed = write_bed(tmp_path / "a", ALLELES)
    lines = bed.with_suffix(".bim").read_text().splitlines()
    notes = ["\ta note", "", "\t7"] * 2
    bed.with_suffix(".bim").write_text("".join(map("{}{}\n".format, lines, notes)))
    assert_same_dosages(read_dosages(bed), TRUTH)


@pytest.mark.parametrize("start", [b"", b"#IID\na\n"])
def test_endless_blank_lines_are_refused(pgen, monkeypatch, start):
    monkeypatch.setattr("iqrat_cli.genotypes.plink.fields.MAX_IDLE_LINES", 1000)
    pgen.with_suffix(".psam").write_bytes(start + b"\n" * 600_000)
    with pytest.raises(InputError, match="blank or comments"):
        read_dosages(pgen)


def test_an_unsorted_table_with_plinks_codes(pgen):
    pgen.with_suffix(".pvar").write_text(
        "##fileformat=VCFv4.3\n#CHROM POS ID REF ALT QUAL FILTER INFO\n"
        "PAR2 90 a A C . PASS x=a b\n26 5 b 0 C . . .\n23 50 c A C . q10 .\n"
        "chrX 0 d A C . . .\n25 60 e A 0 . . .\nPAR1 7 f A C . . .\n"
    )
    x, mt = gather([pgen], [request("X"), request("MT")])
    assert [calls.variant for calls in (*x.calls, *mt.calls)] == [
        Variant("X", 7, "A", "C", "f"),
        Variant("X", 50, "A", "C", "c", passed=False),
        Variant("X", 90, "A", "C", "a"),
        Variant("MT", 5, "N", "C", "b"),
    ]
    moved = {(new, "A", "C"): TRUTH[old, "A", "C"] for new, old in ((7, 6), (50, 3), (90, 1))}
    assert_same_dosages(read_dosages(pgen, "X"), moved)
    with open_genotypes([str(pgen)], ReadOptions()) as genotypes:
        assert genotypes.contigs() == {"X": (7, 90), "MT": (5, 5)}


@pytest.mark.parametrize(
    ("ending", "content", "message"),
    [
        (".pvar", None, "no a.pvar or"),
        (".psam", None, "no a.psam or a.fam"),
        (".psam", b"#IID\na\n", "lists 1 samples, but .* declares 2"),
        (".psam", b"#IID\na\na\n", "appears twice"),
        (".psam", b"#IID SEX\na 1\nb\n", "line 3: expected 2 fields"),
        (".psam", b"#IID\tSEX\na\t1\nb c\t1\n", "line 3: expected 2 fields"),
        (".pvar", b"1\trs 1\t0\t5\tA\tC\n", "line 1: expected 6 fields"),
        (".pvar", b"1 a 5 A C\n1 b 0 6 A C\n", "line 2: expected 5 fields"),
        (".pvar", b"1 a 0 1e5 A C\n", 'line 1: "1e5" is not a position'),
        (".pvar", b"#CHROM POS\n1 1\n", "no PLINK variant table"),
        (".pgen", b"\x6c\x1b\x00\x00", "sample-major"),
        (".pgen", b"\x6c\x1b\x10" + b"\xff" * 9, "declares 4,294,967,295"),
    ],
)
def test_a_fileset_that_does_not_fit_is_explained(pgen, ending, content, message):
    pgen.with_suffix(ending).unlink()
    if content is not None:
        pgen.with_suffix(ending).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_dosages(pgen)


def test_a_table_without_its_genotypes_is_explained(pgen):
    pgen.unlink()
    with pytest.raises(InputError, match=r"no \.pgen or \.bed"):
        read_dosages(pgen.with_suffix(".pvar"))


def test_a_pipe_is_refused(pgen):
    with piped(pgen) as pipe, pytest.raises(InputError, match="from a pipe"):
        read_dosages(pipe)
