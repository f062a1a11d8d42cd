import gzip
import os
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pysam.bcftools
import pytest

from iqrat_cli.errors import InputError
from iqrat_cli.genome import Locus
from tests.genotypes.vcf_files import (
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

pytestmark = pytest.mark.parametrize("form", INDEXED_FORMS)


def index_of(path, form):
    return Path(f"{path}.{form[-3:]}")


def held(rows, locus):
    return [row for row in rows if row[0].chrom == locus.chrom and locus.holds(row[0].pos)]


def random_loci(rows, count):
    """Up to eight intervals each, with edges on records and just beside them."""
    rng = np.random.default_rng(0)
    for _ in range(count):
        chrom = rows[rng.integers(len(rows))][0].chrom
        positions = [variant.pos for variant, _ in rows if variant.chrom == chrom]
        starts = rng.choice(positions, rng.integers(1, 9)) - rng.choice([0, 1, 1, 20000])
        spans = [(max(int(s), 0), int(s) + int(rng.choice([20001, 30000]))) for s in starts]
        yield Locus.covering(
            chrom, [(s, s + 1) if rng.random() < 0.5 else (s, e) for s, e in spans]
        )


@pytest.mark.parametrize("block_size", [61, 60000])
def test_threads_fetch_what_one_pass_finds(tmp_path, form, block_size):
    text = vcf_text(random_records(3, 120, 12, ("chr2", "chr1", "PAR1", "chrX", "PAR2")))
    with opened(write_vcf(tmp_path, text, form, block_size=block_size)) as source:
        rows = table(source)
        loci = list(random_loci(rows, 40))
        with ThreadPoolExecutor(4) as pool:
            fetched = list(pool.map(lambda locus: table(source, locus), loci))
    assert fetched == [held(rows, locus) for locus in loci]
    assert sum(map(len, fetched)) > 200


def test_records_longer_than_a_block(tmp_path, form):
    records = [record("1", 20000 * n, ["0/0"] * 40000 + ["0/1"]) for n in range(1, 6)]
    with opened(write_vcf(tmp_path, vcf_text(records), form)) as source:
        [(variant, dosages)] = table(source, Locus("1", (70000,), (90000,)))
    assert (variant.pos, sum(dosages)) == (80000, 1)


def test_contigs_and_their_spans_are_known_at_once(tmp_path, form):
    sites = [("chr2", 7), ("chr2", 90000), ("PAR1", 3), ("X", 50), ("X", 60), ("GL01.1", 4)]
    text = vcf_text([record(*site, "0/1") for site in sites])
    with opened(write_vcf(tmp_path, text, form)) as source:
        spans = list(source.contigs().items())
        assert spans == [
            ("chr2", (7, 90000)),
            ("PAR1", (3, 3)),
            ("X", (50, 60)),
            ("GL01.1", (4, 4)),
        ]
        assert [row[0].pos for row in table(source, Locus("X", (0,), (10**30,)))] == [3, 50, 60]
        assert table(source, Locus("5", (0,), (100,))) == []


def test_a_deletion_that_reaches_into_a_locus_is_not_in_it(tmp_path, form):
    records = [
        record("1", 10, "0/1", "A" * 50, "A"),
        *(record("1", p, "0/1") for p in (11, 20, 21)),
    ]
    with opened(write_vcf(tmp_path, vcf_text(records), form)) as source:
        assert [row[0].pos for row in table(source, Locus("1", (10,), (20,)))] == [11, 20]


def test_introns_are_jumped_over(tmp_path, form):
    text = vcf_text([record("1", 1000 * n, [f"0/1:{n * s}" for s in range(99)], keys="GT:DP")
                     for n in range(1, 601)])  # fmt: skip
    path = write_vcf(tmp_path, text, form, block_size=5000, level=0)
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)
    with opened(path) as source:
        rows = table(source, Locus("1", (4999, 589999), (5000, 590000)))
    assert [row[0].pos for row in rows] == [5000, 590000]


def test_an_index_that_is_only_older_by_date_is_used(tmp_path, form):
    path = write_vcf(tmp_path, vcf_text([record("1", 5, "0/1")]), form)
    os.utime(index_of(path, form), (0, 0))
    with opened(path) as source:
        assert len(table(source, Locus("1", (0,), (9,)))) == 1


def sites_text(sites):
    text = vcf_text([record(*site, "0/1 0/0") for site in sites], contig_lines=False)
    return text.replace("#CHROM", "".join(f"##contig=<ID={n}>\n" for n in "123") + "#CHROM")


OLD_SITES = [(chrom, pos) for chrom in "12" for pos in range(100000, 400000, 10000)]
EDITS = {
    "appended": [*OLD_SITES, ("2", 900000)],
    "appended out of order": [*OLD_SITES, ("1", 5)],
    "new contig": [*OLD_SITES, ("3", 5)],
    "prepended": [("3", 5), *OLD_SITES],
    "inserted": sorted([*OLD_SITES, ("1", 155555)]),
    "removed": OLD_SITES[:9] + OLD_SITES[10:],
    "shortened": OLD_SITES[:-5],
    "lifted up": [(chrom, pos + 300000) for chrom, pos in OLD_SITES],
    "squeezed": [(chrom, 100000 + pos // 100) for chrom, pos in OLD_SITES],
    "one moved": [(chrom, 139999 if pos == 130000 else pos) for chrom, pos in OLD_SITES],
    "renamed": [(chrom.replace("2", "3"), pos) for chrom, pos in OLD_SITES],
    "tail renamed": [*OLD_SITES[:-1], ("3", 100000)],
}
# With its offsets unchanged, the old index leads past only these records, and must serve the rest.
MISPLACED = {"squeezed": [], "one moved": [("1", 139999), ("2", 139999)]}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("level", [0, 6], ids=["same offsets", "compressed"])
def test_a_stale_index_never_loses_a_record(tmp_path, form, edit, level):
    path = write_vcf(tmp_path, sites_text(OLD_SITES), form, block_size=200, level=level)
    assert fetch_site(path, "2", 250000) == [("2", 250000)]
    path = write_vcf(tmp_path, sites_text(EDITS[edit]), form[:-4], block_size=200, level=level)
    outcomes = {site: fetch_site(path, *site) for site in EDITS[edit]}
    refused = {site: found for site, found in outcomes.items() if found != [site]}
    for message in refused.values():
        assert f"the index .{form[-3:]} is of another or an older file" in message
    if level == 0 and edit in MISPLACED:
        assert list(refused) == MISPLACED[edit]


def fetch_site(path, chrom, pos):
    try:
        with opened(path) as source:
            return [row[0][:2] for row in table(source, Locus(chrom, (pos - 1,), (pos,)))]
    except InputError as error:
        return str(error).replace(str(path), "")


def test_a_damaged_index_never_loses_a_record(tmp_path, form):
    path = write_vcf(tmp_path, sites_text(OLD_SITES), form, block_size=200)
    index = index_of(path, form)
    packed = index.read_bytes()
    content = gzip.decompress(packed)
    versions = [packed[:size] for size in range(0, len(packed), 13)]
    for at in range(0, len(content), 2):
        altered = content[:at] + bytes([content[at] ^ (1, 16, 255)[at % 3]]) + content[at + 1 :]
        versions.append(b"".join(bgzf_blocks(altered)))
    outcomes = []
    for version in versions:
        index.write_bytes(version)
        outcomes.append(fetch_site(path, "2", 250000))
    refusals = [found for found in outcomes if found != [("2", 250000)]]
    for message in refusals:
        assert re.search(r"\.(tbi|csi)(: the file is (truncated|damaged)| is of another)", message)
    # Most of an index is about other loci, so most damage to it is harmless here.
    assert 0 < len(refusals) < len(versions) * 2 / 3


def test_a_sound_index_serves_beside_a_stale_one(tmp_path, form):
    path = write_vcf(tmp_path, sites_text(OLD_SITES), form)
    Path(f"{path}.{'csi' if form.endswith('tbi') else 'tbi'}").write_bytes(b"stale")
    assert fetch_site(path, "2", 250000) == [("2", 250000)]


def test_a_csi_index_with_narrow_bins(tmp_path, form):
    path = write_vcf(tmp_path, vcf_text(random_records(4, 60, 3)), form[:-4], block_size=300)
    rows = read_table(path)
    pysam.bcftools.index("--min-shift", "9", str(path))
    with opened(path) as source:
        assert all(table(source, locus) == held(rows, locus) for locus in random_loci(rows, 15))
