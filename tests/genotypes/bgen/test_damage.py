import struct
import tracemalloc
from contextlib import nullcontext
from pathlib import Path

import pytest

from iqrat_cli.errors import InputError
from tests.genotypes.bgen_files import (
    COMPRESSIONS,
    assert_same_dosages,
    gather,
    piped,
    read_dosages,
    request,
    site,
    true_dosages,
    write_bgen,
    write_bgi,
)

SITES = [site("1", pos, (0, 1, 2, None, pos % 3)) for pos in (10, 20, 30)]
FIRST_RECORD = 52
# From a record's start to its two alleles, its stored size and its data.
ALLELES, STORED_SIZE, DATA = 14, 24, 28

either_way = pytest.mark.parametrize("deliver", [nullcontext, piped])


def patch(path, offset, replacement):
    content = bytearray(Path(path).read_bytes())
    content[offset : offset + len(replacement)] = replacement
    Path(path).write_bytes(content)


@pytest.mark.parametrize("compression", COMPRESSIONS)
@pytest.mark.parametrize(
    ("index", "deliver"), [(str, nullcontext), (write_bgi, nullcontext), (str, piped)]
)
def test_a_file_cut_anywhere_is_an_error_even_past_the_gene(tmp_path, compression, index, deliver):
    path = Path(index(write_bgen(tmp_path / "a.bgen", SITES, compression=compression)))
    whole = path.read_bytes()
    for size in range(len(whole)):
        path.write_bytes(whole[:size])
        with deliver(path) as given, pytest.raises(InputError):
            gather([given], [request("1", 5, 15)])


def test_a_version_1_1_file_cut_short_is_an_error(tmp_path, reference):
    whole = (reference / "bgen" / "example.v11.bgen").read_bytes()
    for size in [*range(30, len(whole), 19_997), len(whole) - 1]:
        (tmp_path / "a.bgen").write_bytes(whole[:size])
        with pytest.raises(InputError, match="ends early"):
            read_dosages(tmp_path / "a.bgen", sample_file=f"{reference}/bgen/example.sample")


def test_any_damaged_byte_of_an_indexed_zlib_file_gives_an_error_or_the_right_answer(tmp_path):
    path = Path(write_bgi(write_bgen(tmp_path / "a.bgen", SITES), metadata=False))
    whole = path.read_bytes()
    n_errors = 0
    for offset in range(len(whole)):
        for mask in (0x01, 0x80):
            path.write_bytes(whole)
            patch(path, offset, [whole[offset] ^ mask])
            try:
                found = read_dosages(path)
            except InputError:
                n_errors += 1
            else:
                assert_same_dosages(found, true_dosages(SITES))
    assert len(whole) < n_errors < 2 * len(whole)


@either_way
@pytest.mark.parametrize("compression", COMPRESSIONS)
def test_damage_that_no_checksum_covers_raises_only_input_errors(tmp_path, compression, deliver):
    path = Path(write_bgen(tmp_path / "a.bgen", SITES[:2], compression=compression))
    whole = path.read_bytes()
    n_errors = 0
    for offset in range(len(whole)):
        for mask in (0x01, 0xFF):
            path.write_bytes(whole)
            patch(path, offset, [whole[offset] ^ mask])
            try:
                with deliver(path) as given:
                    found = read_dosages(given)
            except InputError:
                n_errors += 1
            else:
                assert not any((row < 0).any() or (row > 2).any() for row in found.values())
    assert len(whole) < n_errors < 2 * len(whole)


@either_way
@pytest.mark.parametrize("compression", ["zlib", "zstd"])
@pytest.mark.parametrize(
    "offset", [0, 4, 8, 12, 24, 28, *(FIRST_RECORD + at for at in (ALLELES, STORED_SIZE, DATA))]
)
def test_an_absurd_count_is_refused_without_allocating_it(tmp_path, offset, compression, deliver):
    path = write_bgen(tmp_path / "a.bgen", SITES, compression=compression)
    read_dosages(path)
    patch(path, offset, struct.pack("<I", 4_000_000_000))
    tracemalloc.start()
    try:
        with deliver(path) as given, pytest.raises(InputError):
            read_dosages(given)
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


@either_way
@pytest.mark.parametrize("declared", [0, 2])
def test_records_beyond_the_declared_count_are_not_dropped_silently(tmp_path, declared, deliver):
    path = write_bgen(tmp_path / "a.bgen", SITES)
    patch(path, 8, struct.pack("<I", declared))
    with deliver(path) as given, pytest.raises(InputError, match="data follow"):
        read_dosages(given)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda data: data[:-2] + b"\xff\xff", "more than 1"),
        (lambda data: data + b"\0", "wrong length"),
        (lambda data: b"\x06" + data[1:], "another number of samples"),
        (lambda data: data[:8] + b"\x03" + data[9:], "ploidy"),
        (lambda data: data[:14] + b"\x21" + data[15:], "33 bits"),
    ],
)
def test_impossible_genotype_data_name_their_variant(tmp_path, edit, message):
    with pytest.raises(InputError, match=rf"a\.bgen, variant 1:10: .*{message}"):
        read_dosages(write_bgen(tmp_path / "a.bgen", SITES, edit=edit))


@pytest.mark.parametrize(
    ("offset", "replacement", "message"),
    [(20, b"\x01", "version 1.0"), (20, b"\x0b", "compression"), (12, bytes(4), "only sites")],
)
def test_a_form_that_cannot_be_read_is_named(tmp_path, offset, replacement, message):
    path = write_bgen(tmp_path / "a.bgen", SITES)
    patch(path, offset, replacement)
    with pytest.raises(InputError, match=message):
        read_dosages(path)


def test_a_blank_magic_number_is_allowed(tmp_path):
    path = write_bgen(tmp_path / "a.bgen", SITES)
    patch(path, 16, bytes(4))
    assert_same_dosages(read_dosages(path), true_dosages(SITES))
