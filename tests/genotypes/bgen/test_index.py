import os
from contextlib import closing
from pathlib import Path

import pytest
from bgen import BgenReader

from iqrat_cli.errors import InputError
from iqrat_cli.genome import Locus
from iqrat_cli.genotypes import ReadOptions, Request, open_genotypes
from iqrat_cli.genotypes.bgen import bgi
from iqrat_cli.genotypes.bgen.header import read_header
from iqrat_cli.genotypes.storage import FileStorage
from tests.genotypes.bgen_files import gather, piped, request, site, write_bgen, write_bgi


def positions(path, wanted):
    return [calls.variant.pos for calls in gather([path], [wanted])[0].calls]


def sites_at(*places):
    return [site("01", pos) for pos in places]


@pytest.fixture(params=["small", "large"])
def either_size(request, monkeypatch):
    """A large file's index is checked only where it is used."""
    if request.param == "large":
        monkeypatch.setattr(bgi, "MAX_VARIANTS_CHECKED_AT_ONCE", 0)


@pytest.mark.parametrize("index", [str, write_bgi])
def test_a_locus_gets_its_variants_from_a_file_in_any_order(tmp_path, either_size, index):
    places = [("PAR2", 90), ("01", 30), ("01", 10), ("X", 50), ("01", 21), ("01", 20), ("01", 11)]
    path = index(write_bgen(tmp_path / "a #?%.bgen", [site(*place) for place in places]))
    exons = Request(Locus("1", (10, 29), (20, 10**30)), lambda _: True)
    assert positions(path, exons) == [11, 20, 30]
    assert positions(path, request("X")) == [50, 90]
    with open_genotypes([path], ReadOptions()) as genotypes:
        assert genotypes.seekable
        assert list(genotypes.contigs().items()) == [("X", (50, 90)), ("1", (10, 30))]


def test_an_unsorted_pipe_is_an_error(tmp_path):
    path = write_bgen(tmp_path / "a.bgen", sites_at(20, 10))
    with piped(path) as pipe, pytest.raises(InputError, match="not sorted"):
        positions(pipe, request("1"))


def test_a_large_indexed_file_is_read_only_near_the_gene(tmp_path, monkeypatch):
    monkeypatch.setattr(bgi, "MAX_VARIANTS_CHECKED_AT_ONCE", 0)
    path = write_bgi(write_bgen(tmp_path / "a.bgen", sites_at(*range(1, 501))))
    reads = []
    pread = os.pread
    monkeypatch.setattr(os, "pread", lambda *args: reads.append(args) or pread(*args))
    assert positions(path, request("1", 250, 252)) == [251, 252]
    assert len(reads) < 20


@pytest.mark.parametrize("metadata", [True, False])
@pytest.mark.parametrize("now", [(10, 20, 25, 30), (20, 25)])
def test_the_index_of_another_file_is_ignored(tmp_path, either_size, caplog, metadata, now):
    path = write_bgi(write_bgen(tmp_path / "a.bgen", sites_at(10, 20, 30)), metadata=metadata)
    write_bgen(path, sites_at(*now))
    assert positions(path, request("1")) == list(now)
    assert "Ignoring the index" in caplog.text


@pytest.mark.parametrize("now", [(10, 26, 30, 40), (10, 20, 26, 40), (10, 20, 30, 45)])
def test_a_stale_index_of_the_same_length_is_an_error(tmp_path, either_size, now):
    path = write_bgi(write_bgen(tmp_path / "a.bgen", sites_at(10, 20, 30, 40)), metadata=False)
    write_bgen(path, sites_at(*now))
    os.utime(path, (0, 0))
    with pytest.raises(InputError, match="disagree"):
        positions(path, request("1", 24, 28))


def test_an_index_older_by_date_is_checked_whole(tmp_path, either_size):
    places = [10, 20, 30, 40, 50, 60]
    path = write_bgi(write_bgen(tmp_path / "a.bgen", sites_at(*places)), metadata=False)
    os.utime(f"{path}.bgi", (0, 0))
    assert positions(path, request("1", 15, 25)) == [20]
    write_bgen(path, sites_at(10, 20, 30, 40, 21, 60))
    with pytest.raises(InputError, match="disagree"):
        positions(path, request("1", 15, 25))


def test_a_damaged_index_gives_an_error_or_the_right_answer(tmp_path, either_size):
    path = write_bgi(write_bgen(tmp_path / "a.bgen", sites_at(10, 20, 30, 40)))
    index = Path(f"{path}.bgi")
    whole = index.read_bytes()
    used = [offset for offset, byte in enumerate(whole[:8192]) if byte]
    damaged = [whole[:at] + bytes([whole[at] ^ 5]) + whole[at + 1 :] for at in used]
    n_answers = 0
    for content in damaged + [whole[:size] for size in range(0, len(whole), 1000)]:
        index.write_bytes(content)
        try:
            found = positions(path, request("1", 15, 35))
        except InputError:
            continue
        assert found == [20, 30]
        n_answers += 1
    assert n_answers


@pytest.mark.parametrize("name", ["complex", "example.8bits", "example.16bits", "haplotypes"])
def test_an_index_made_by_bgenix_is_used(reference, name):
    path = f"{reference}/bgen/{name}.bgen"
    with open(path, "rb") as stream:
        storage = FileStorage(path, stream)
        header = read_header(storage)
        with closing(bgi.open_bgi(storage, header)) as index:
            found = sorted(
                record.offset for record in index.records(storage, *index.spans, 0, 10**9)
            )
    with BgenReader(path, delay_parsing=True) as reader:
        assert found == sorted(variant.fileoffset for variant in reader)
