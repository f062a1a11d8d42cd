import io
import os
import subprocess
import sys
import threading
import tracemalloc
from contextlib import closing

import cyvcf2
import numpy as np
import pytest

from iqrat_cli.errors import InputError
from iqrat_cli.genome import Variant
from iqrat_cli.genotypes.source import ReadOptions, SampleMap
from iqrat_cli.genotypes.vcf import open_vcf
from tests.genotypes.vcf_files import (
    FORMS,
    INDEXED_FORMS,
    everyone,
    opened,
    random_records,
    read_table,
    record,
    table,
    vcf_text,
    write_vcf,
)

TWO_RECORDS = [record("chr1", 5, "0/1 1|1"), record("chr1", 9, "./. 0/0")]
TWO_ROWS = [(Variant("1", 5, "A", "C"), [1, 2]), (Variant("1", 9, "A", "C"), [None, 0])]
both_formats = pytest.mark.parametrize("form", ["plain", "bcf"])


def cyvcf2_rows(path):
    for site in cyvcf2.VCF(str(path)):
        calls = [call[:-1] for call in site.genotypes]
        for allele, alt in enumerate(site.ALT, start=1):
            dosages = [None if -1 in c else round(2 * c.count(allele) / len(c), 5) for c in calls]
            yield Variant(site.CHROM[3:], site.POS, site.REF, alt, site.ID), dosages


@pytest.mark.parametrize("form", FORMS)
def test_every_form_agrees_with_cyvcf2(tmp_path, form):
    path = write_vcf(tmp_path, vcf_text(random_records(1, 40, 23)), form, block_size=97)
    with opened(path) as source:
        assert source.seekable == (form in INDEXED_FORMS)
        assert table(source) == table(source) == list(cyvcf2_rows(path))


@both_formats
def test_ploidy_and_missing_alleles(tmp_path, form):
    calls = "0/0 1|0 1/1 0 1 . ./. ./1 0/. 0/0/1 0/1/1/1 1/1/."
    [(_, dosages)] = read_table(write_vcf(tmp_path, vcf_text([record("X", 1, calls)]), form))
    assert dosages == [0, 1, 2, 0, 2, None, None, None, None, 0.66667, 1.5, None]


@both_formats
def test_each_true_alt_is_a_variant(tmp_path, form):
    records = [
        record("1", 5, "1/3 2/4 3/3", alt="C,*,<DEL>,<NON_REF>", name="rs1", filters="low"),
        record("1", 6, "0/0 0/0 0/0", alt="."),
        record("1", 7, "0/1 0/2 0/0", ref="A" * 300, alt="A,<*>", filters="PASS"),
    ]
    assert read_table(write_vcf(tmp_path, vcf_text(records), form)) == [
        (Variant("1", 5, "A", "C", "rs1", False), [1, 0, 0]),
        (Variant("1", 5, "A", "<DEL>", "rs1", False), [1, 0, 2]),
        (Variant("1", 7, "A" * 300, "A"), [1, 0, 0]),
    ]


@both_formats
def test_more_alleles_than_a_byte_can_number(tmp_path, form):
    alts = ",".join("A" + "C" * length for length in range(1, 201))
    text = vcf_text([record("1", 5, "200/1 200 .", alt=alts)])
    rows = read_table(write_vcf(tmp_path, text, form))
    assert [rows[i][1] for i in (0, 100, 199)] == [[1, 0, None], [0, 0, None], [1, 2, None]]


@both_formats
def test_gt_need_not_come_first(tmp_path, form):
    text = vcf_text([record("1", 5, "123456:0/1 7 .:1/1", keys="DP:GT")])
    assert read_table(write_vcf(tmp_path, text, form))[0][1] == [1, None, 2]


@pytest.mark.parametrize(
    "text",
    [
        vcf_text(TWO_RECORDS, contig_lines=False),
        vcf_text(TWO_RECORDS).replace("\n", "\r\n"),
        vcf_text(TWO_RECORDS).replace("\n", "\t\n"),
        vcf_text(TWO_RECORDS).replace("\n", "\n\n"),
        "\ufeff" + vcf_text(TWO_RECORDS),
        vcf_text([record("chr1", 5, "0/1:x:é 1|1", keys="GT:DP:NEW"), TWO_RECORDS[1]]),
        vcf_text([record("chr1", 5, "/0/1 |1|1"), TWO_RECORDS[1]]).replace("v4.2", "v4.4"),
    ],
    ids=[
        "no contigs",
        "CRLF",
        "trailing tabs",
        "blank lines",
        "byte-order mark",
        "odd fields",
        "VCF 4.4",
    ],
)
def test_untidy_text_reads_the_same_and_quietly(tmp_path, text, capfd):
    with opened(write_vcf(tmp_path, text)) as source:
        assert source.samples == ("s0", "s1")
        assert table(source) == TWO_ROWS
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("form", FORMS)
def test_a_header_alone_has_no_variants(tmp_path, form):
    with opened(write_vcf(tmp_path, vcf_text([], ["a"]), form)) as source:
        assert (table(source), source.contigs()) == ([], {})


def test_samples_are_reordered_and_left_out(tmp_path):
    with opened(write_vcf(tmp_path, vcf_text([record("1", 5, "0/0 0/1 ./. 1/1")]))) as source:
        samples = SampleMap(np.array([2, 0, -1, 1], np.int32), 3)
        assert table(source, samples=samples)[0][1] == [1, 2, 0]


def test_wanted_is_asked_once_for_each_variant_before_decoding(tmp_path):
    records = [record("1", 5, "bad calls"), record("1", 6, "0/1 2/2", alt="G,T")]
    asked = []
    with opened(write_vcf(tmp_path, vcf_text(records))) as source:
        rows = table(source, wanted=lambda variant: asked.append(variant.alt) or variant.alt == "T")
    assert (asked, rows) == (["C", "G", "T"], [(Variant("1", 6, "A", "T"), [0, 2])])


class Trickle(io.BytesIO):
    def read(self, size):
        return super().read(min(size, 5))


@pytest.mark.parametrize("form", FORMS[:5])
def test_standard_input_is_read_once_whatever_its_pace(tmp_path, form):
    stream = Trickle(write_vcf(tmp_path, vcf_text(TWO_RECORDS), form).read_bytes())
    with closing(open_vcf("-", stream, ReadOptions())) as source:
        assert table(source) == TWO_ROWS
        assert source.contigs() == {"chr1": (5, 9)}
        with pytest.raises(InputError, match="only once"):
            table(source)
    assert stream.closed


def test_a_named_pipe_is_not_reopened_for_an_index_beside_it(tmp_path):
    path = write_vcf(tmp_path, vcf_text(TWO_RECORDS), "bgzip+tbi")
    data = path.read_bytes()
    path.unlink()
    os.mkfifo(path)
    threading.Thread(target=path.write_bytes, args=(data,), daemon=True).start()
    with opened(path) as source:
        assert not source.seekable
        assert table(source) == TWO_ROWS


@pytest.mark.parametrize("form", FORMS[:5])
def test_memory_holds_a_few_records(tmp_path, form):
    text = vcf_text([record("1", pos, ["0/0"] * 2000) for pos in range(1, 1001)])
    with opened(write_vcf(tmp_path, text, form)) as source:
        tracemalloc.start()
        count = sum(1 for _ in source.stream(lambda variant: True, everyone(source)))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert count == 1000
    assert peak < len(text) / 8


def test_cyvcf2_is_not_imported_to_open_a_file(tmp_path):
    script = (
        "import sys; from iqrat_cli.genotypes.vcf import open_vcf;"
        "from iqrat_cli.genotypes.source import ReadOptions;"
        "open_vcf(sys.argv[1], open(sys.argv[1], 'rb'), ReadOptions());"
        "sys.exit('cyvcf2' in sys.modules)"
    )
    path = write_vcf(tmp_path, vcf_text(TWO_RECORDS), "bgzip+tbi")
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == 0


@pytest.mark.external
@pytest.mark.parametrize("output_type", ["u", "b", "b0", "z", "v"])
def test_a_pipe_from_bcftools(tmp_path, output_type):
    path = write_vcf(tmp_path, vcf_text(random_records(2, 30, 9)))
    command = ["bcftools", "view", f"-O{output_type}", path]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as bcftools:
        assert table(open_vcf("-", bcftools.stdout, ReadOptions())) == list(cyvcf2_rows(path))
