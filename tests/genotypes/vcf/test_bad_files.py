import gzip
import io
import struct
from itertools import accumulate

import pytest

from iqrat_cli.errors import InputError
from iqrat_cli.genome import Locus
from iqrat_cli.genotypes.source import ReadOptions
from iqrat_cli.genotypes.vcf import open_vcf
from tests.genotypes.vcf_files import (
    FORMS,
    INDEXED_FORMS,
    bgzf_blocks,
    opened,
    random_records,
    read_table,
    record,
    table,
    vcf_text,
    write_vcf,
)

TEXT = vcf_text(random_records(5, 6, 4))
GOOD = record("chr1", 5, "0/1 0/0")
COMPRESSED_FORMS = ("gzip", "bgzip", "bcf", *INDEXED_FORMS)


@pytest.fixture(autouse=True)
def nothing_on_standard_error(capfd):
    yield
    assert capfd.readouterr().err == ""


def read_piped(data):
    return table(open_vcf("-", io.BytesIO(data), ReadOptions()))


def read_as_a_scan_does(path):
    with opened(path) as source:
        if not source.seekable:
            return table(source)
        return [row for chrom in "12" for row in table(source, Locus(chrom, (0,), (10**9,)))]


def or_none(read, source):
    try:
        return read(source)
    except InputError:
        return None


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ (1 << at % 8)]) + data[at + 1 :]


@pytest.mark.parametrize("form", COMPRESSED_FORMS)
def test_a_compressed_file_cut_anywhere_is_refused(tmp_path, form):
    path = write_vcf(tmp_path, TEXT, form, block_size=300)
    data = path.read_bytes()
    for size in range(len(data)):
        path.write_bytes(data[:size])
        assert or_none(read_as_a_scan_does, path) is None
        assert or_none(read_piped, data[:size]) is None


def test_a_cut_between_blocks_and_lines_shows_by_the_missing_end_marker(tmp_path):
    blocks = [bgzf_blocks(line)[0] for line in TEXT.encode().splitlines(keepends=True)]
    path = tmp_path / "cut.vcf.gz"
    for data in accumulate(blocks):
        path.write_bytes(data)
        with pytest.raises(InputError, match=r"cut\.vcf\.gz.*truncated.*end-of-file marker"):
            read_table(path)
        with pytest.raises(InputError, match=r"standard input.*truncated.*end-of-file marker"):
            read_piped(data)


def test_joined_bgzip_files_are_read_past_the_first_end_marker():
    data = TEXT.encode()
    assert read_piped(b"".join(bgzf_blocks(data[:700]) + bgzf_blocks(data[700:]))) == read_piped(
        data
    )


@pytest.mark.parametrize("form", ["plain", "raw-bcf"])
def test_an_uncompressed_file_cut_inside_a_record_is_refused(tmp_path, form):
    data = write_vcf(tmp_path, TEXT, form).read_bytes()
    accepted = [n for n in range(len(data)) if or_none(read_piped, data[:n]) is not None]
    records = random_records(5, 6, 4)
    # Only a cut between two records leaves a valid file.
    assert len(accepted) == len(records)
    if form == "plain":
        assert all(data[:size].endswith(b"\n") for size in accepted)


@pytest.mark.parametrize("form", COMPRESSED_FORMS)
def test_a_flipped_bit_gives_an_error_or_the_right_result(tmp_path, form):
    path = write_vcf(tmp_path, TEXT, form, block_size=300)
    data, right = path.read_bytes(), read_table(path)
    assert read_as_a_scan_does(path) == right
    for at in range(len(data)):
        path.write_bytes(flipped(data, at))
        assert or_none(read_as_a_scan_does, path) in (None, right)


@pytest.mark.parametrize("form", ["plain", "raw-bcf"])
def test_a_flipped_bit_without_a_checksum_loses_no_record(tmp_path, form):
    data = write_vcf(tmp_path, vcf_text([GOOD] * 4), form).read_bytes()
    outcomes = (or_none(read_piped, flipped(data, at)) for at in range(len(data)))
    assert {len(rows) for rows in outcomes if rows is not None} == {4}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (record("chr1", 9, "0/1"), "after chr1:5: a record has 10 columns, but the header 11"),
        (record("chr1", 9, "0/1 0/0 0/0"), "after chr1:5: a record has 12 columns"),
        (record("chr1", 9, ["0/1", ""]), "10 columns"),
        (record("chr1", 9, ["", "0/1"]), "at chr1:9: a genotype is malformed"),
        (record("chr1", 9, "0/1 0/x"), "at chr1:9: a genotype is malformed"),
        (record("chr1", 9, "0/1 /1"), "malformed"),
        (record("chr1", 9, "0/1 0/-1"), "malformed"),
        (record("chr1", 9, "0/1 0/1:7"), "more fields than FORMAT"),
        (record("chr1", 9, "0/1 0\0/1"), "zero byte"),
        (record("chr1", 9, "0/1 0/2"), "at chr1:9: a genotype names an allele"),
        (record("chr1", 9, "0/1 0/65537"), "names an allele"),
        (record("chr1", 9, "0/1 4294967296/0"), "names an allele"),
        (record("chr1", 9, "1:0/1 2:65535", keys="DP:GT"), "names an allele"),
        (record("chr1", "1e3", "0/1 0/0"), "POS is no whole number"),
        (record("chr1", "9" * 5000, "0/1 0/0"), "POS is no whole number"),
        (TEXT.rstrip(), "1 columns"),
    ],
    ids=lambda value: repr(value[-20:]),
)
def test_a_bad_line_is_named(tmp_path, line, message):
    with pytest.raises(InputError, match=rf"calls\.vcf, .*{message}"):
        read_table(write_vcf(tmp_path, vcf_text([GOOD]) + line + "\n"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (record("chr1", 9, "0/1 0/2"), "at chr1:9: a genotype names an allele"),
        (record("chr1", 9, "0/1 0/65537"), "at chr1:9: a genotype names an allele"),
    ],
)
def test_a_bad_bcf_record_is_named(tmp_path, line, message):
    with pytest.raises(InputError, match=message):
        read_table(write_vcf(tmp_path, vcf_text([GOOD, line]), "bcf"))


def test_two_records_on_one_line_are_refused_even_if_the_first_is_unwanted(tmp_path):
    path = write_vcf(tmp_path, vcf_text([GOOD, GOOD + GOOD]))
    with opened(path) as source, pytest.raises(InputError, match="21 columns"):
        table(source, wanted=lambda variant: False)


@pytest.mark.parametrize("form", FORMS[:5])
@pytest.mark.parametrize("sites", [[("1", 9), ("1", 5)], [("1", 1), ("2", 1), ("1", 5)]])
def test_unsorted_records_are_refused(tmp_path, form, sites):
    path = write_vcf(tmp_path, vcf_text([record(*site, "0/1") for site in sites]), form)
    with pytest.raises(InputError, match="not sorted: 1:5 follows"):
        read_table(path)


@pytest.mark.parametrize("form", ["plain", "bgzip+tbi", "bcf"])
def test_sites_only_are_refused(tmp_path, form):
    text = vcf_text(["1\t5\t.\tA\tC\t.\t.\t."], []).replace("\tFORMAT\n", "\n")
    with pytest.raises(InputError, match="sites only"):
        read_table(write_vcf(tmp_path, text, form))


@pytest.mark.parametrize("form", ["plain", "raw-bcf"])
def test_one_sample_id_twice_is_refused(tmp_path, form):
    data = write_vcf(tmp_path, vcf_text([GOOD]), form).read_bytes()
    with pytest.raises(InputError, match='"s0" appears twice'):
        read_piped(data.replace(b"\ts1", b"\ts0"))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (gzip.compress(b"", mtime=0), "empty"),
        (bgzf_blocks(b"")[0], "empty"),
        (b"gene\tp\n", "no VCF or BCF"),
        (b"##fileformat=VCFv4.2\n" + GOOD.encode() + b"\n", "#CHROM"),
        (TEXT.replace("\t", " ").encode(), "separated by tabs"),
        (b"BCF\2\1\0\0\0\0", "version 2.2"),
        (b"BCF\2\2\xff\xff\xff\xff", "claims to be 4,294,967,295 bytes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_without_a_usable_header_is_refused_and_closed(data, message):
    stream = io.BytesIO(data)
    with pytest.raises(InputError, match=message):
        open_vcf("-", stream, ReadOptions())
    assert stream.closed


def test_a_bcf_record_of_a_false_length_is_refused(tmp_path):
    data = write_vcf(tmp_path, vcf_text([GOOD] * 3), "raw-bcf").read_bytes()
    start = 9 + struct.unpack_from("<I", data, 5)[0]
    site, calls = struct.unpack_from("<II", data, start)
    whole = 8 + site + calls
    for lengths in [(2**32 - 1, calls), (site, 2**31), (0, 0), (site, calls + whole),
                    (site + whole, calls)]:  # fmt: skip
        with pytest.raises(InputError, match="first record: the file is damaged"):
            read_piped(data[:start] + struct.pack("<II", *lengths) + data[start + 8 :])


def test_an_endless_line_is_refused():
    class Endless(io.BytesIO):
        def read(self, size):
            return super().read(size) or b"0" * size

    with pytest.raises(InputError, match="a line is longer than"):
        table(open_vcf("-", Endless(vcf_text([GOOD]).encode()), ReadOptions()))
