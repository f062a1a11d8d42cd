from contextlib import closing

import numpy as np
import pysam.bcftools
import pytest

from iqrat_cli.errors import InputError
from iqrat_cli.genome import Consequence
from iqrat_cli.genotypes.formats import open_source
from iqrat_cli.genotypes.source import BadWeight, ReadOptions, SampleMap
from tests.commands import inputs, iqrat
from tests.genotypes.vcf_files import record, vcf_text

VEP = "Allele|Consequence|IMPACT|SYMBOL|Gene"


def definition(key, number=".", kind="String", description=""):
    return f'##INFO=<ID={key},Number={number},Type={kind},Description="{description}">'


def vep(fields=VEP, key="CSQ"):
    return definition(key, description=f"Consequence annotations from VEP. Format: {fields}")


@pytest.fixture(params=["vcf", "bcf"])
def read(request, tmp_path):
    def variants(header, ref, alt, info, **options):
        path = tmp_path / "in.vcf"
        text = vcf_text([record("1", 10, "0/1 0/0", ref, alt, info=info)])
        path.write_text(text.replace("#CHROM", f"{header}\n#CHROM"))
        if request.param == "bcf":
            pysam.bcftools.view("-Ob", "-o", f"{path}.bcf", str(path), catch_stdout=False)
            path = f"{path}.bcf"
        everyone = SampleMap(np.arange(2, dtype=np.int32), 2)
        with closing(open_source(str(path), ReadOptions(**options))) as source:
            return [calls.variant for calls in source.stream(lambda _: True, everyone)]

    return variants


def entries_taken(variants):
    return ["".join(each.categories[0] for each in v.consequences) for v in variants]


@pytest.mark.parametrize("key", ["CSQ", "vep", "ANN"])
def test_the_header_gives_the_layout(read, key):
    header = vep("Gene|Allele|SYMBOL|Consequence|LoF|IMPACT|LoF_info", key)
    info = f"DP=3;{key}=E1|C|A|stop&splice|HC|HIGH|x:1,y:2,E2|C||intron||MODIFIER|"
    (variant,) = read(header, "A", "C", info, annotations=True)
    assert variant.consequences == (
        Consequence(("A", "E1"), ("stop", "splice", "HIGH", "LoF_HC")),
        Consequence(("E2",), ("intron", "MODIFIER")),
    )


@pytest.mark.parametrize(
    ("ref", "alt", "extra", "written", "expected"),
    [
        ("A", "C,G", "", "G C G", ["1", "02"]),
        ("AT", "A", "", "-", ["0"]),
        ("at", "atg", "", "G", ["0"]),
        ("CAA", "C,CA,*", "", "- A", ["0", "1"]),
        ("G", "T,GT", "", "T GT", ["0", "1"]),
        ("G", "GT,GGT", "", "T GT", ["0", "1"]),
        ("A", "<DEL>", "", "deletion", ["0"]),
        ("CAT", "TAT,C", "MINIMISED", "T|1 -|1", ["0", "1"]),
        ("CAA", "C,CA", "", "- -", ["", ""]),
        ("CAA", "C,CA", "ALLELE_NUM", "-|2 -|1", ["1", "0"]),
        # Split after annotation.
        ("A", "G", "", "C G", ["1"]),
        ("A", "G", "", "C", [""]),
        ("A", "G", "ALLELE_NUM", "C|1 G|2", ["1"]),
        ("A", "G", "ALLELE_NUM", "C|1", [""]),
        ("CAA", "CA", "", "- A", ["1"]),
        ("CA", "C", "", "- A", [""]),
        ("CA", "C", "ALLELE_NUM", "-|1 -|2", [""]),
        ("A", "AA", "", "A AA", ["0"]),
        ("G", "GT", "", "A GT", ["1"]),
        ("G", "GT", "", "T GT", [""]),
    ],
)
def test_vep_entries_go_to_their_own_allele(read, caplog, ref, alt, extra, written, expected):
    info = ",".join(f"{index}|G|{label}" for index, label in enumerate(written.split()))
    header = vep(f"Consequence|Gene|Allele|{extra}".rstrip("|"))
    assert entries_taken(read(header, ref, alt, f"CSQ={info}", annotations=True)) == expected
    assert ("counts as not annotated" in caplog.text) == ("" in expected)


def test_snpeff_writes_alt_in_full(read):
    header = definition("ANN", description="Functional annotations: 'Allele | Annotation'")
    info = "ANN=T|missense|MODERATE|A|E1|transcript,GT|frameshift|HIGH|A|E1|transcript"
    (variant,) = read(header, "G", "GT", info, annotations=True)
    assert variant.consequences == (Consequence(("A", "E1"), ("frameshift", "HIGH")),)


def test_an_entry_of_another_layout_is_an_error(read):
    with pytest.raises(InputError, match="at 1:10: an entry of CSQ has 3 fields"):
        read(vep(), "A", "C", "CSQ=C|stop|HIGH", annotations=True)


@pytest.mark.parametrize(
    ("number", "kind", "info", "expected"),
    [
        ("A", "Float", "W=23.4,.", [23.4, None]),
        ("A", "Float", "W=0.123456789,0", [0.12345679, 0]),
        ("A", "Float", "W=.", [None, None]),
        ("1", "Float", "DP=2;W=1e-3", [0.001, 0.001]),
        ("R", "Integer", "W=-1,.,300", [None, 300]),
        ("A", "String", "W=1.5,2", [1.5, 2]),
        ("A", "Float", "DP=2", [None, None]),
    ],
)
def test_weights_follow_the_keys_number(read, number, kind, info, expected):
    variants = read(definition("W", number, kind), "A", "C,G", info, weight_field="W")
    assert [variant.weight for variant in variants] == expected


@pytest.mark.parametrize(
    ("kind", "value"),
    [("Float", "-1"), ("Float", "inf"), ("Float", "nan"), ("Float", "1,2"), ("String", "high")],
)
def test_an_unusable_weight_is_marked(read, kind, value):
    (variant,) = read(definition("W", "A", kind), "A", "C", f"W={value}", weight_field="W")
    assert isinstance(variant.weight, BadWeight)
    assert variant.weight.place == "at 1:10"


@pytest.mark.parametrize(
    ("options", "cure"),
    [({"annotations": True}, "--anno-file"), ({"weight_field": "X"}, "--weights")],
)
def test_a_file_without_the_field_is_an_error(read, tmp_path, options, cure):
    with pytest.raises(InputError, match=f"(?s)keys are DP, END, W.*{cure}"):
        read(definition("W"), "A", "C", ".", **options)
    for head in (b"\x6c\x1b\x01", bytes(16) + b"bgen"):
        (tmp_path / "other").write_bytes(head)
        with pytest.raises(InputError, match=cure):
            open_source(str(tmp_path / "other"), ReadOptions(**options))


@pytest.mark.parametrize(("pos", "fails"), [(15, True), (5, False), (25, False)])
def test_a_negative_weight_is_an_error_only_inside_a_gene(tmp_path, pos, fails):
    (tmp_path / "pheno.tsv").write_text(
        "IID\ty\n" + "".join(f"s{index}\t{index * 37 % 101}\n" for index in range(100))
    )
    (tmp_path / "genes.bed").write_text("1\t10\t20\tG\n")
    calls = ["0/1", "0/0"] * 50
    records = [record("1", at, calls, info=f"W={w}") for at, w in sorted([(12, 2), (pos, -1)])]
    path = tmp_path / "in.vcf"
    path.write_text(vcf_text(records).replace("#CHROM", f"{definition('W', 'A')}\n#CHROM"))
    options = inputs(tmp_path, pheno=tmp_path / "pheno.tsv", covar=None)
    done = iqrat("scan", path, *options, "--weight-field", "W")
    assert "at 1:15: W is -1" in done.error if fails else len(done.rows) == 1


TRANSCRIPTS = vep(f"{VEP}|CANONICAL|REVEL|CADD_PHRED")
TWO_GENES = "CSQ=" + ",".join(
    [
        "C|intron_variant|MODIFIER|A|E1|YES||7",
        "C|stop_lost|HIGH|A|E1||0.9|7",
        "C|splice_region_variant&stop_gained|HIGH|A|1234||0.5|7",
        "C|missense_variant|MODERATE|B|E2|YES|0.2|7",
        "C|a_new_term|LOW|B|E2||0.3|7",
    ]
)


@pytest.mark.parametrize(
    ("choice", "gene", "terms", "weight"),
    [
        ("any", "A", "intron_variant stop_lost splice_region_variant", 0.9),
        ("any", "B", "missense_variant a_new_term", 0.3),
        ("canonical", "A", "intron_variant", None),
        ("canonical", "B", "missense_variant", 0.2),
        ("worst", "A", "splice_region_variant", 0.5),
        ("worst", "E1", "stop_lost", 0.9),
        ("worst", "B", "missense_variant", 0.2),
        ("any", "C", "", None),
    ],
)
def test_transcripts_are_chosen_gene_by_gene(read, choice, gene, terms, weight):
    options = {"annotations": True, "transcripts": choice}
    (variant,) = read(TRANSCRIPTS, "A", "C", TWO_GENES, weight_field="REVEL", **options)
    own = [each.categories[0] for each in variant.consequences if each.is_for(gene)]
    assert (own, variant.weight.largest(gene)) == (terms.split(), weight)
    assert read(TRANSCRIPTS, "A", "C", TWO_GENES, weight_field="CADD_PHRED")[0].weight == 7


def test_joined_scores_are_not_taken_for_one_transcripts(read):
    info = "CSQ=C|missense_variant|MODERATE|A|E1|YES|0.1&.&0.4|"
    (variant,) = read(TRANSCRIPTS, "A", "C", info, weight_field="REVEL")
    assert variant.weight.largest(None) == 0.4
    (variant,) = read(TRANSCRIPTS, "A", "C", info, weight_field="REVEL", transcripts="canonical")
    assert isinstance(variant.weight, BadWeight)


SNPEFF = definition("ANN", description="Functional annotations: 'Allele | Annotation'")
ANNOVAR = "\n".join(
    [definition(f"{key}.refGene") for key in ("Func", "Gene", "ExonicFunc", "AAChange")]
    + [definition("W", "1", "Float")]
)


@pytest.mark.parametrize("header", [vep(), SNPEFF, ANNOVAR], ids=["VEP", "SnpEff", "ANNOVAR"])
def test_canonical_needs_its_mark(read, header):
    with pytest.raises(InputError, match="needs a CANONICAL subfield"):
        read(header, "A", "C", ".", annotations=True, transcripts="canonical")


@pytest.mark.parametrize(
    ("ref", "alt", "written", "warned"),
    [
        ("GA", "G", "G GAA", True),
        ("A", "G", "GT G", True),
        ("A", "G", "C G", False),
        ("GAAA", "G,GAA", "G GAA", False),
        ("GA", "G", "G G-GA", False),
    ],
)
def test_snpeff_entries_of_a_lost_sibling_get_a_warning(read, caplog, ref, alt, written, warned):
    info = ",".join(f"{allele}|effect|HIGH|A|E1" for allele in written.split())
    read(SNPEFF, ref, alt, f"ANN={info}", annotations=True)
    assert ("as if split after annotation" in caplog.text) == warned


def annovar(regions, genes, effect=".", changes="."):
    values = {"Func": regions, "Gene": genes, "ExonicFunc": effect, "AAChange": changes}
    return ";".join(f"{k}.refGene=" + v.replace(";", r"\x3b") for k, v in values.items())


@pytest.mark.parametrize(
    ("info", "expected"),
    [
        (annovar("intronic", "A;B"), {"A": "intronic", "B": "intronic"}),
        (annovar("exonic;splicing", "A;A", "stopgain"), {"A": "exonic splicing stopgain"}),
        (annovar("exonic;splicing", "A;B", "stopgain"), {"A": "exonic stopgain", "B": "splicing"}),
        (annovar("exonic", "A;B", "stopgain", "B:NM_1"), {"A": "exonic", "B": "exonic stopgain"}),
        (
            annovar("exonic;splicing", "A;B;C", "stopgain", "A:NM_1,B:NM_2"),
            {"A": "exonic stopgain", "B": "exonic stopgain", "C": "splicing"},
        ),
        (".", {}),
    ],
)
def test_annovar_gives_each_gene_its_own_effect(read, info, expected):
    (variant,) = read(ANNOVAR, "A", "C", info, annotations=True)
    assert {each.genes[0]: " ".join(each.categories) for each in variant.consequences} == expected


def test_annovar_repeats_its_keys_for_each_allele(read, caplog):
    info = f"{annovar('exonic', 'A', 'stopgain')};W=3;{annovar('exonic', 'A', 'unknown')};W=5"
    variants = read(ANNOVAR, "A", "C,G", info, annotations=True, weight_field="W")
    found = [(each.consequences[0].categories[1], each.weight) for each in variants]
    assert found == [("stopgain", 3), ("unknown", 5)]
    (split,) = read(ANNOVAR, "A", "G", info, annotations=True, weight_field="W")
    assert not split.consequences
    assert isinstance(split.weight, BadWeight)
    assert "counts as not annotated" in caplog.text


@pytest.mark.parametrize(
    ("alt", "effect", "change", "is_own"),
    [
        ("C", "stopgain", "c.A5C", True),
        ("C", "stopgain", "c.5T>G", True),
        ("G", "stopgain", "c.A5C", False),
        ("AT", "stopgain", "c.5A>C", False),
        ("AT", "frameshift_insertion", "c.5dupT", True),
        ("G", "frameshift_insertion", "c.5dupT", False),
    ],
)
def test_annovar_values_copied_from_a_sibling(read, caplog, alt, effect, change, is_own):
    info = annovar("exonic", "A", effect, f"A:NM_1:exon1:{change}:p.K2X")
    (variant,) = read(ANNOVAR, "A", alt, info, annotations=True)
    assert bool(variant.consequences) == is_own
    assert ("counts as not annotated" in caplog.text) != is_own
