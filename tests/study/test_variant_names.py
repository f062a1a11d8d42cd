import json
import string

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from iqrat_cli.genotypes import collection
from tests.commands import iqrat_process
from tests.sites import Site, scan_sites, variants_tested, write_sites

GENE = "1 0 100000 G\n"
PRINTABLE = st.text(string.punctuation + "aG1é", min_size=1, max_size=5)
PLACES = st.builds(
    "{}1:{}:{}".format,
    st.sampled_from(["", "chr"]),
    st.integers(1, 7).map(lambda k: 5000 * k),
    st.sampled_from(["A:G", "G:A", "A:T"]),
)
JOINED = st.builds(
    str.join,
    st.sampled_from(",;"),
    st.lists(st.sampled_from(["a", "b", "rs1", "rs2"]), min_size=1, max_size=3),
)
IDS = st.lists(
    (PRINTABLE | PLACES | JOINED).filter(lambda name: name != "."),
    min_size=6,
    max_size=6,
    unique=True,
)


@pytest.fixture(params=["first pass", "fast route"])
def either_route(request, monkeypatch):
    if request.param == "fast route":
        monkeypatch.setattr(collection, "QUICK_PASS_BYTES", 0)


@pytest.mark.parametrize("form", ["bgzip+tbi", "bgen", "pgen"])
@settings(max_examples=25)
@given(ids=IDS, chosen=st.sets(st.integers(0, 5), min_size=1, max_size=4))
def test_every_file_selects_exactly_the_records_it_names(tmp_path_factory, form, ids, chosen):
    sites = [Site("1", 5000 * (k + 1), name) for k, name in enumerate(ids)]
    path = write_sites(tmp_path_factory.mktemp("ids"), sites, form)
    names = [ids[k] for k in sorted(chosen)]

    def lines(rest=""):
        return "".join(f"{name}{rest}\n" for name in names)

    for files in (
        {"genes": GENE, "extract": lines()},
        {"genes": GENE, "weights": lines(" 2")},
        {"genes": GENE, "weights": lines("\t2")},
        {"set_list": "".join(f"G 1 1 {name}\n" for name in names)},
        {"group_file": f"G var {' '.join(names)}\n"},
        {"genes": GENE, "anno_file": lines(" G lof"), "mask_def": "m lof\n"},
    ):
        assert set(variants_tested(path, **files)) == chosen, files
    assert set(variants_tested(path, genes=GENE, exclude=lines())) == set(range(6)) - chosen
    out = path.parent / "out"
    assert scan_sites(path, "-o", out, genes=GENE, condition=lines()).code == 0
    covariates = json.loads(out.with_suffix(".json").read_text())["traits"]["y"]["covariates"]
    assert covariates == [f"1:{sites[k].pos}:A:G" for k in sorted(chosen)]


def test_a_set_may_list_several_ids_that_hold_commas(tmp_path, either_route):
    ids = ["1:10[b37]A,G", "G", "1:30[b37]C,G", "x", "1:50[b37]A,G"]
    path = write_sites(tmp_path, [Site("1", 10 * k + 10, name) for k, name in enumerate(ids)])
    listed = f"G 1 1 {ids[0]},absent,{ids[4]},x\n"
    assert set(variants_tested(path, set_list=listed)) == {0, 3, 4}
    assert set(variants_tested(path, genes=GENE, exclude=ids[0])) == {1, 2, 3, 4}


def in_place(count):
    return [Site("1", pos, f"1:{pos}:A:G") for pos in range(1, count + 1)]


@pytest.fixture
def one_moved(tmp_path, monkeypatch):
    """The last ID spells the second record, which has no ID. The first ones give no sign of it."""
    monkeypatch.setattr("iqrat_cli.study.first_pass._SITES_TO_JUDGE", 2)
    sites = [*in_place(1), Site("1", 2), Site("1", 3), Site("1", 9000, "1:2:A:G")]
    return write_sites(tmp_path, sites, "bgzip+tbi")


def test_an_id_wins_over_the_place_that_it_spells(one_moved, either_route):
    assert set(variants_tested(one_moved, genes=GENE, exclude="1:2:A:G")) == {0, 1, 2}
    assert set(variants_tested(one_moved, genes=GENE, exclude="chr1:2:A:G")) == {0, 2, 3}
    listed = "G 1 1 1:1:A:G,1:2:A:G,1:4:A:G\n"
    assert set(variants_tested(one_moved, set_list=listed)) == {0, 3}


def test_a_shard_that_guessed_wrong_names_the_cure(one_moved, monkeypatch):
    monkeypatch.setattr(collection, "QUICK_PASS_BYTES", 0)
    shard = ["--shard", "1/1", "-o", one_moved.parent / "out"]
    assert "--look-up-ids" in scan_sites(one_moved, *shard, genes=GENE, exclude="1:2:A:G").error
    assert scan_sites(one_moved, *shard, "--look-up-ids", genes=GENE, exclude="1:2:A:G").code == 0


def test_a_pipe_stops_only_if_a_guess_was_wrong(one_moved):
    def piped(excluded):
        (one_moved.parent / "list").write_text(excluded)
        (one_moved.parent / "genes").write_text(GENE)
        options = ["--pheno", "pheno.tsv", "--genes", "genes", "--exclude", "list"]
        return iqrat_process(
            "scan", "-", *options, input=one_moved.read_bytes(), cwd=one_moved.parent
        )

    assert piped("1:3:A:G").rows[0]["mac"] == str(2 + 3 + 5)
    assert "Save the genotypes as a file" in piped("1:2:A:G").error


def test_names_that_are_where_they_say_take_no_first_pass(tmp_path, monkeypatch):
    monkeypatch.setattr(collection, "QUICK_PASS_BYTES", 0)
    path = write_sites(tmp_path, [*in_place(3), Site("1", 4)], "bgzip+tbi")
    passes = [
        scan_sites(path, "-v", set_list=f"G 1 1 1:2:A:G,{other}\n").err.count("Reading the IDs")
        for other in ("1:4:A:G", "1:5:A:G")
    ]
    assert passes == [0, 1]


@pytest.mark.parametrize("form", ["plain", "bgen", "pgen"])
def test_an_insertion_is_never_taken_for_a_deletion(tmp_path, form, either_route):
    sites = [Site("1", 5, ".", "ATT", "A"), Site("1", 7, ".", "C", "T"), Site("1", 9)]
    path = write_sites(tmp_path, sites, form)
    assert set(variants_tested(path, genes=GENE, exclude="1:5:A:ATT\n1:7:T:C\n")) == {0, 2}
    assert "--ref last" in scan_sites(path, genes=GENE, exclude="1:5:A:ATT").err


def test_ids_tell_mirrored_indels_apart_in_a_bgen_with_ref_last(tmp_path, either_route):
    sites = [Site("1", 5, "1:5:A:AT", "AT", "A"), Site("1", 5, "1:5:AT:A", "A", "AT")]
    path = write_sites(tmp_path, sites, "bgen")
    assert set(variants_tested(path, genes=GENE, extract="1:5:A:AT")) == {0}


@pytest.mark.parametrize("shared", ["1:5:A:G", "1:5:A:G;1:5:A:T"])
def test_an_id_that_alleles_share_names_the_one_it_spells(tmp_path, shared, either_route):
    sites = [Site("1", 5, shared), Site("1", 5, shared, alt="T"), Site("1", 6, "1:6:A:C")]
    path = write_sites(tmp_path, sites)
    assert set(variants_tested(path, genes=GENE, exclude="1:5:A:G")) == {1, 2}
    assert set(variants_tested(path, genes=GENE, exclude="1:6:A:C")) == {0, 1}


def test_one_of_several_ids_names_its_record(tmp_path, either_route):
    path = write_sites(tmp_path, [Site("1", 5, "rs1;rs2"), Site("1", 6, "rs3"), Site("1", 7)])
    assert set(variants_tested(path, genes=GENE, extract='"rs2",rs3')) == {0, 1}


@pytest.mark.parametrize("form", ["bgen", "pgen"])
def test_a_star_is_no_variant_on_either_side(tmp_path, form):
    sites = [Site("1", 5, ".", "*", "G"), Site("1", 6, ".", "G", "*"), Site("1", 7)]
    assert set(variants_tested(write_sites(tmp_path, sites, form), genes=GENE)) == {2}


def test_a_set_over_chromosomes_is_said_to_be_split(tmp_path):
    path = write_sites(tmp_path, [Site("1", 5, "a"), Site("2", 5, "b")])
    finished = scan_sites(path, set_list="PATH 1 5 a,b\n")
    assert [row["chrom"] for row in finished.rows] == ["1", "2"]
    assert "such as PATH, lie on several chromosomes" in finished.err
    assert "lack" not in finished.err
