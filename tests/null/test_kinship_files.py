"""Every kinship format gives the same pairs, and bad input gives an error."""

import gzip
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array

from iqrat_cli import IqratError, fit_null, scan
from iqrat_cli.api.kinship import with_given_kinship
from iqrat_cli.cohort import Cohort, Trait
from iqrat_cli.families import SampleIds
from iqrat_cli.null.kinship import dense
from iqrat_cli.null.kinship.loading import with_kinship
from iqrat_cli.null.kinship.people import SampleFinder
from tests.commands import VCF, inputs, iqrat
from tests.paths import EXAMPLE

# a and b are sibs, c is a's child, and x, who is not analysed, is d's parent.
ORDER = "cxadb"
PAIRS = [("b", "a", 0.25, 0.005), ("a", "c", 0.25, 0.0001), ("c", "b", 0.125, 0.01)]
PAIRS += [("x", "d", 0.25, 0), ("a", "d", -0.0625, 0.02)]
MATRIX = np.eye(5) * 1.125
for one, other, phi, _ in PAIRS:
    MATRIX[ORDER.index(one), ORDER.index(other)] = 2 * phi
    MATRIX[ORDER.index(other), ORDER.index(one)] = 2 * phi
LOWER = [(i, j, MATRIX[i, j]) for i in range(5) for j in range(i + 1) if MATRIX[i, j]]
IDS = "".join(f"f\t{each}\n" for each in ORDER)
HEAD = "ID1 ID2 Kinship\n"
FAMILIES = "FID1 ID1 FID2 ID2 Kinship\n"
MARKET = "%%MatrixMarket matrix coordinate real symmetric\n"


def table(header, row):
    kinds = ["FS", "PO", "2nd", "PO", "UN"]
    return f"{header}\n" + "".join(
        row.format(*pair, ibd=max(2 * pair[2], 0), count=int(pair[3] * 1e4), kind=kind) + "\n"
        for pair, kind in zip(PAIRS, kinds, strict=True)
    )


def text(rows):
    return "".join("\t".join(map(str, row)) + "\n" for row in rows)


TABLES = {
    "kin0": table("FID1 ID1 FID2 ID2 HetHet IBS0 Kinship", "f {0} f {1} 0.1 {3} {2}"),
    "kin": table("FID ID1 ID2 Phi HetHet IBS0 Kinship Error", "f {0} {1} 0.5 0.1 {3} {2} 0"),
    "seg": table("FID1 ID1 FID2 ID2 PropIBD InfType", "f {0} f {1} {ibd} {kind}"),
    "counts": table("#IID1 IID2 NSNP HETHET IBS0 KINSHIP", "{0} {1} 10000 1000 {count} {2}"),
    "no_hethet": table("#IID1 IID2 NSNP IBS0 KINSHIP", "{0} {1} 10000 {count} {2}"),
    "ukb": table("ID1 ID2 HetHet IBS0 Kinship", "{0} {1} 0.07 {3} {2}"),
    "aou": table("i.s\tj.s\tkin", "{0}\t{1}\t{2}"),
}
MATRICES = {
    "k.grm.sp": text(LOWER),
    "k.mtx": MARKET + text([(5, 5, len(LOWER)), *((i + 1, j + 1, v) for i, j, v in LOWER)]),
    "k.grm.bin": MATRIX[np.tril_indices(5)].astype("<f4").tobytes(),
    "k.rel.bin": MATRIX.tobytes(),
    "k.rel": text(row[: i + 1] for i, row in enumerate(MATRIX)),
    "square.rel": text(MATRIX),
    "square0.rel": text(np.tril(MATRIX)),
}


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def cohort_of(samples):
    trait = Trait("t", np.arange(len(samples), dtype=np.int32), np.zeros(len(samples)), ())
    return Cohort(samples, (), np.empty((len(samples), 0)), (trait,), {})


def load(*paths, samples=tuple("abcd")):
    cohort = cohort_of(samples)
    return with_kinship(cohort, paths, SampleFinder(cohort, [*samples, "x"], "the genotypes"))


def write(name, content, packed=False, ids=IDS):
    data = content if isinstance(content, bytes) else content.encode()
    if name.endswith(".mtx"):
        Path(f"{name}.sampleIDs.txt").write_text("\n".join(ORDER))
    elif "." in name:
        Path(name.removesuffix(".sp").removesuffix(".bin") + ".id").write_text(ids)
    Path(name + ".gz" * packed).write_bytes(gzip.compress(data) if packed else data)
    return name + ".gz" * packed


def pairs_of(cohort):
    own = cohort.relationships
    return list(zip(own.first, own.second, own.relatedness, strict=True))


EXPECTED = [(0, 1, 0.5), (0, 2, 0.5), (1, 2, 0.25)]


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("name", [*TABLES, *MATRICES])
def test_every_format_gives_the_same_pairs(name, packed):
    cohort = load(write(name, (TABLES | MATRICES)[name], packed))
    assert pairs_of(cohort) == EXPECTED
    assert cohort.relationships.are_sibs.tolist() == [name in TABLES.keys() - {"aou"}, False, False]
    counts = {"pairs": 3, "skipped": 1, "largest_family": 3}
    if name.endswith(("bin", "rel")):
        rows = [ORDER.index(each) for each in "abcd"]
        assert (cohort.relationships.dense == MATRIX[np.ix_(rows, rows)]).all()
        counts |= {"skipped": 0, "dense": 1}
    assert cohort.kinship_counts == counts


@pytest.mark.parametrize("name", ["k", "k.grm", "k.grm.id", "k.grm.N.bin"])
def test_any_name_of_a_fileset_will_do(name):
    write("k.grm.bin", MATRICES["k.grm.bin"])
    assert pairs_of(load(name)) == EXPECTED


def test_files_are_joined_and_rounding_is_allowed():
    one = write("one", HEAD + "a b 0.2496\na a 1\nc d -inf\nb d 0.02\n")
    cohort = load(one, write("two", HEAD + "b a 0.25\nd a 0.5\n"))
    assert pairs_of(cohort) == [(0, 1, 0.5), (0, 3, 1)]
    assert cohort.relationships.are_sibs.tolist() == [False, True]
    with pytest.raises(IqratError, match=r"three, line 2: .*two values.* one, line 2"):
        load(one, write("three", HEAD + "b a 0.125\n"))


@pytest.mark.parametrize("spelling", ["f_{}", "0_{}", "{0}_{0}"])
def test_joined_ids_match(spelling):
    samples = tuple(map(spelling.format, "abcd"))
    assert pairs_of(load(write("k", TABLES["kin0"]), samples=samples)) == EXPECTED


def test_a_namesake_in_another_family_is_skipped(caplog):
    path = write("k", FAMILIES + "f a f b 0.25\ng a f c 0.25\n")
    assert pairs_of(load(path, samples=SampleIds("abcd", "ffff"))) == [(0, 1, 0.5)]
    assert "family IDs disagree" in caplog.text


@pytest.mark.parametrize(
    ("name", "content"),
    [("k", HEAD), ("k", HEAD + "x y 0.25\n"), ("k", HEAD + "a b 0\n"), ("k.rel", text(np.eye(5)))],
)
def test_no_related_pair_leaves_no_relationships(name, content):
    cohort = load(write(name, content))
    assert cohort.relationships is None
    assert cohort.kinship_counts["pairs"] == 0


def test_a_sample_that_the_matrix_lacks_is_unrelated(caplog):
    cohort = load(write("k.rel", MATRICES["k.rel"]), samples=tuple("abcde"))
    assert cohort.relationships.dense[4].tolist() == [0, 0, 0, 0, 1]
    assert "1 analysed sample(s) are not in the matrix" in caplog.text


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("k", HEAD + "p q 0.25\n", '(?s)no sample ID is in common.*"p".*"a"'),
        ("k", HEAD + "a b 0.25\na c 0.6\n", "line 3, column Kinship.*out of range"),
        ("k", HEAD + "a b nan\n", "line 2.*not a number"),
        ("k", HEAD + "a b 0.25\na c NA\n", "line 3.*not a number"),
        ("k", "ID1 ID2 PropIBD\na b -0.1\n", "out of range"),
        ("k", HEAD + "a b 0.25\nb a 0\n", "line 3.*two values"),
        ("k", "ID1 ID2 PI_HAT\na b 0.5\n", "no kinship table"),
        ("k", "a b 0.25\n", "no kinship table"),
        ("k", FAMILIES + "f a f b 0.25\ng a g c 0.25\n", "more than one person"),
        ("k", text(LOWER), "no ID file"),
        ("k.grm.sp", "0 0 1\n5 1 0.5\n", "line 2: there is no sample 5"),
        ("k.grm.sp", "1 0 5\n", "line 1: 5 is not a relatedness"),
        ("k.grm.sp", "1 0 0.5\n2 0\n", "line 2.*not three numbers"),
        ("k.grm.sp", text(LOWER[:3]), "ends after 2 samples"),
        ("k.mtx", MARKET + "5 5 2\n2 1 0.5\n", "header says 2"),
        ("k.mtx", MARKET + "4 4 1\n2 1 0.5\n", "4 by 4"),
        ("k.mtx", MARKET + "5 5 1\n2 0 0.5\n", "no sample 0"),
        ("k.grm.bin", MATRICES["k.grm.bin"][:-4], "56 bytes"),
        ("k.rel", text(MATRIX[:4]), "4 rows"),
        ("k.rel", text(MATRIX + np.eye(5, k=2)), "not symmetric"),
        ("k.rel", text(MATRIX).replace("0.25", "nan"), "row 1, column 5"),
        ("k.rel", text(MATRIX).replace("0.25", "NA"), 'line 1: "NA" is not a number'),
    ],
)
def test_bad_input_is_refused(name, content, message):
    with pytest.raises(IqratError, match=message):
        load(write(name, content))


def test_a_dense_matrix_stands_alone_and_has_a_limit(monkeypatch):
    path = write("k.rel", MATRICES["k.rel"])
    with pytest.raises(IqratError, match="cannot be combined"):
        load(write("table", TABLES["ukb"]), path)
    monkeypatch.setattr(dense, "MAX_DENSE_SAMPLES", 3)
    with pytest.raises(IqratError, match="at most 3 samples"):
        load(path)


def test_python_takes_frames_and_matrices():
    labelled = pd.DataFrame(MATRIX, list(ORDER), list(ORDER))
    array = labelled.loc[list("abcd"), list("abcd")].to_numpy()
    pairs = pd.DataFrame(PAIRS, columns=["ID1", "ID2", "Kinship", "IBS0"])
    for given in (labelled, labelled[list("abcdx")], array, csr_array(array), pairs):
        assert (
            pairs_of(with_given_kinship(cohort_of(tuple("abcd")), given, True, False)) == EXPECTED
        )
    for given, message in ((pairs, "has no IDs"), (array, "must be 50 by 50")):
        with pytest.raises(IqratError, match=message):
            fit_null(np.arange(50.0), kinship=given)


def test_the_option_reaches_the_commands_and_scan():
    pheno = EXAMPLE / "phenotypes.tsv"
    a, b, c = pd.read_csv(pheno, sep="\t").iloc[:3, 0]
    path = write("k", f"{HEAD}{a} {b} 0.25\n{b} {c} 0.25\n{a} gone 0.25\n")
    done = iqrat("scan", VCF, *inputs(kinship=path), "--dry-run")
    assert "2 pair(s), 1 skipped; the largest family has 3." in done.out + done.err
    write("k.grm.sp", MATRICES["k.grm.sp"])
    assert iqrat("workflow", "run", VCF, *inputs(kinship="k.grm.id")).code == 0
    assert "k.grm.sp" in Path("run/config.yaml").read_text().partition("\nfit:")[2]
    strangers = pd.DataFrame({"ID1": ["p"], "ID2": ["q"], "Kinship": [0.25]})
    with pytest.raises(IqratError, match="kinship DataFrame: no sample ID is in common"):
        scan(VCF, pheno=pheno, genes=EXAMPLE / "genes.bed", kinship=strangers)


@pytest.mark.external
def test_plink2s_own_files():
    def made(out, *words):
        dummy = ["--dummy", "600", "300", "--seed", "1", "--threads", "1", "--memory", "700"]
        subprocess.run(["plink2", *dummy, *words, "--out", out], check=True, capture_output=True)
        return out

    samples = tuple(sorted(f"per{i}" for i in range(600) if i % 50))
    rows = [int(each[3:]) for each in samples]
    whole = np.loadtxt(made("square", "--make-rel", "square") + ".rel")[np.ix_(rows, rows)]
    shapes = ["triangle", "square0", "zs", "bin", "bin4 triangle", "bin square0"]
    names = [made(f"s{i}", "--make-rel", *shape.split()) for i, shape in enumerate(shapes)]
    names.append(made("gcta", "--make-grm-bin"))
    names.append(
        write("z.rel.bin", Path("s3.rel.bin").read_bytes(), True, Path("s3.rel.id").read_text())
    )
    for name in names:
        assert np.allclose(load(name, samples=samples).relationships.dense, whole, atol=1e-5)
    king = np.loadtxt(made("king", "--make-king", "square") + ".king")[np.ix_(rows, rows)]
    for words in ([], ["counts"]):
        own = load(made("t", "--make-king-table", *words) + ".kin0", samples=samples).relationships
        assert len(own) == (np.triu(2 * king, 1) >= 0.044).sum() > 0
        assert np.allclose(own.relatedness, 2 * king[own.first, own.second], atol=1e-5)
