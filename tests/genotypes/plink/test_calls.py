import os
import struct
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pgenlib
import pytest

from iqrat_cli.genotypes import ReadOptions, open_genotypes
from iqrat_cli.genotypes.formats import open_source
from iqrat_cli.genotypes.source import SampleMap
from tests.genotypes.bgen_files import assert_same_dosages, dosage_table, read_dosages, request
from tests.genotypes.plink.filesets import simulate, truth, write_bed, write_dosages, write_pgen


def assert_reads_as(path, expected):
    """Whole, and for shuffled samples in short genes, which start at every form of record."""
    assert_same_dosages(read_dosages(path), expected)
    n = len(next(iter(expected.values())))
    rows = np.random.default_rng(0).permutation(n)[: 1 + 2 * n // 3]
    genes = [request("1", start, start + 3) for start in range(0, max(expected)[0], 3)][::-1]
    with open_genotypes([str(path)], ReadOptions()) as genotypes, ThreadPoolExecutor(3) as pool:
        loaders = genotypes.gather(genes, [f"s{row}" for row in rows])
        tables = list(pool.map(lambda item: dosage_table(item[1]()), loaders))
    found = {key: values for table in tables for key, values in table.items()}
    assert_same_dosages(found, {key: values[rows] for key, values in expected.items()})


@pytest.mark.parametrize("phased", [False, True])
@pytest.mark.parametrize("most_alts", [1, 3, 20])
@pytest.mark.parametrize("n", [1, 7, 255, 256, 257, 3001])
def test_hard_calls_read_as_pgenlib_wrote_them(tmp_path, n, most_alts, phased):
    alleles, n_alts = simulate(n, n, 300, most_alts)
    assert_reads_as(write_pgen(tmp_path / "a", alleles, n_alts, phased), truth(alleles, n_alts))


def test_the_simulated_variants_take_every_form_of_record(tmp_path):
    path = write_pgen(tmp_path / "a", *simulate(3001, 3001, 300))
    source = open_source(str(path), ReadOptions())
    source.close()
    assert set(source._index.types.tolist()) == {0, 1, 2, 3, 4, 6, 7}


@pytest.mark.parametrize("n", [65_535, 65_536])
def test_large_cohorts_have_wider_sample_numbers(tmp_path, n):
    alleles, n_alts = simulate(n, n, 40)
    assert_reads_as(write_pgen(tmp_path / "a", alleles, n_alts), truth(alleles, n_alts))


def test_records_past_the_first_block_of_the_header_are_found(tmp_path):
    alleles, n_alts = (np.repeat(each, 660, axis=0) for each in simulate(1, 9, 100))
    path = write_pgen(tmp_path / "a", alleles, n_alts)
    expected = truth(alleles, n_alts)
    assert_same_dosages(read_dosages(path), expected)


@pytest.mark.parametrize("n", [1, 30, 31, 32, 33, 1000])
def test_a_bed_reads_as_written_and_as_pgenlib_reads_it(tmp_path, n):
    alleles, n_alts = simulate(n, n, 100)
    path = write_bed(tmp_path / "a", alleles)
    assert_reads_as(path, truth(alleles, n_alts))
    counts = np.empty((100, n), dtype=np.int8)
    with pgenlib.PgenReader(os.fsencode(path), n) as reader:
        reader.read_range(0, 100, counts)
    found = np.nan_to_num(list(read_dosages(path).values()), nan=-9)
    np.testing.assert_array_equal(found, counts)


@pytest.mark.parametrize("n", [5, 256, 2000])
def test_dosages_read_as_pgenlib_wrote_them(tmp_path, n):
    assert_reads_as(*write_dosages(tmp_path / "a", n, n, 200))


@pytest.mark.parametrize("mode", [3, 4])
def test_fixed_width_dosages(tmp_path, mode):
    path, expected = write_dosages(tmp_path / "a", 0, 40, 10)
    records = [
        b"\xff" * 10
        + np.nan_to_num(dosages * 16384, nan=65535).astype("<u2").tobytes()
        + b"\x00\x80" * 40 * (mode == 4)
        for dosages in expected.values()
    ]
    path.write_bytes(struct.pack("<2sBIIB", b"\x6c\x1b", mode, 10, 40, 0x40) + b"".join(records))
    assert_reads_as(path, expected)


def test_a_stream_has_the_wanted_variants_by_position(tmp_path):
    path = write_pgen(tmp_path / "a", *simulate(0, 5, 600))
    lines = [f"{1 + j % 2} v{j} 0 {600 - j} C A\n" for j in range(600)]
    path.with_suffix(".pvar").write_text("".join(lines))
    source = open_source(str(path), ReadOptions())
    samples = SampleMap(np.arange(5, dtype=np.int32), 5)
    found = [calls.variant[:2] for calls in source.stream(lambda each: each.pos > 2, samples)]
    source.close()
    assert found == sorted((str(1 + pos % 2), pos) for pos in range(3, 601))
