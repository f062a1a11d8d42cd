import json
from dataclasses import replace

import pytest

from iqrat_cli.meta.agreement import check_same_genes, check_same_test
from iqrat_cli.results.sidecar import Fingerprint, Sidecar, name_meta_test
from iqrat_cli.study.options import StudyOptions

GENES = [(f"G{i}", "1", 50_000 * i, 50_000 * i + 3_000 + 7 * i) for i in range(1, 11)]


@pytest.fixture
def warned(monkeypatch):
    messages = []
    monkeypatch.setattr(
        "iqrat_cli.meta.agreement.log.warning", lambda text, *args: messages.append(text % args)
    )

    def run(check, *studies):
        check(list(zip(("a.tsv", "b.tsv", "c.tsv"), studies, strict=False)))
        return "\n".join(messages)

    return run


def scan(**options):
    return Sidecar(command="scan", options=StudyOptions(**options).record())


def with_file(role, path, digest):
    return replace(scan(**{role: path}), inputs=[Fingerprint(role, path, sha256=digest)])


def meta_of(*studies):
    test = name_meta_test("fisher", studies)
    return Sidecar(command="meta", test=test, options={"method": "fisher"})


@pytest.mark.parametrize(
    ("first", "second", "named"),
    [
        (scan(), scan(calibrate=True), "the default against --calibrate"),
        (scan(extended=True), scan(omnibus=True), "--extended against --omnibus"),
        (scan(), scan(beta_rare=(25.0, 1.0)), "--beta-rare (1,25 against 25,1)"),
        (scan(), scan(only="rare"), "--only"),
        (scan(), scan(weight_field="CADD"), "--weight-field"),
        (scan(), scan(weights="-"), "--weights"),
        (scan(mask=((("m", ("a",)),),)), scan(mask=((("m", ("a", "b")),),)), "m=a against m=a,b"),
        (with_file("mask_def", "m", "1"), with_file("mask_def", "m", "2"), "--mask-def"),
        (scan(), replace(scan(), fit={"options": {"condition": "x"}}), "--condition"),
        (meta_of(scan(), scan()), scan(omnibus=True), "the default against --omnibus"),
    ],
)
def test_another_test_is_named_with_both_files(warned, first, second, named):
    message = warned(check_same_test, None, first, second)
    assert message.startswith("b.tsv and c.tsv ")
    assert named in message


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (scan(), Sidecar.from_json(json.loads(json.dumps(scan().to_json())))),
        (scan(), Sidecar(command="scan", options={"calibrate": False, "beta_rare": [1, 25]})),
        (scan(omnibus=True), scan(omnibus=True, calibrate=True)),
        (scan(max_maf=(0.01, 0.001)), scan(max_maf=(0.001, 0.01))),
        (scan(mask=((("m", ("a", "b")),),)), scan(mask=((("m", ("b", "a")),),))),
        (scan(), scan(covariates=("age",), kinship=("k",), min_info=0.8, effects=True)),
        (with_file("weights", "x", "1"), with_file("weights", "y", "1")),
        (meta_of(scan(only="rare")), scan(only="rare")),
    ],
)
def test_the_same_test_in_other_words_passes(warned, first, second):
    assert not warned(check_same_test, first, second)


@pytest.mark.parametrize(
    ("other", "count"),
    [
        ([(g, c, start + 19_000, end + 19_500) for g, c, start, end in GENES], 10),
        ([(g, c, start + 200, end + 200) for g, c, start, end in GENES], 10),
        ([("G1", "1", 9_000, 9_400), *GENES[1:]], 1),
        ([("G1", "2", *GENES[0][2:]), *[(g, c, s + 5, e) for g, c, s, e in GENES[1:]]], 1),
    ],
)
def test_another_build_is_seen(warned, other, count):
    assert f"a.tsv and b.tsv put {count} of their 10" in warned(check_same_genes, GENES, other)


@pytest.mark.parametrize(
    "other",
    [
        GENES[:4],
        [*GENES, *GENES, ("G1", "Y", 5, 900), ("new", "1", 5, 900)],
        [(g, "chr1", start + 1, end + 1) for g, _, start, end in GENES],
        # A set list's spans, of which one holds a single variant.
        [("G1", "1", 49_000, 49_001), *[(g, c, s + 90, e - 400) for g, c, s, e in GENES[1:]]],
    ],
)
def test_the_same_genes_pass(warned, other):
    assert not warned(check_same_genes, GENES, other)


def test_a_gene_under_another_name_is_paired_with_its_likeliest_twin(warned):
    renamed = [*GENES[1:4], ("ENSG5", *GENES[4][1:]), *GENES[5:]]
    message = warned(check_same_genes, GENES[1:3], GENES, renamed)
    assert message.startswith("b.tsv and c.tsv each have genes that the other lacks (2 and 1)")
    assert "G5 at 1:250000-253035, and ENSG5 at" in message
