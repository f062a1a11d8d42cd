import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from iqrat_cli.errors import InputError
from tests.genotypes.bgen_files import assert_same_dosages, read_dosages
from tests.genotypes.plink.filesets import simulate, truth, write_bed, write_dosages, write_pgen


@pytest.mark.parametrize("ending", [".pgen", ".pvar", ".psam", ".bed", ".bim", ".fam"])
def test_a_file_cut_anywhere_gives_an_error_or_the_whole_answer(tmp_path, ending):
    alleles, n_alts = simulate(2, 24, 12)
    pgen, bed = write_pgen(tmp_path / "a", alleles, n_alts), write_bed(tmp_path / "a", alleles)
    cut = pgen.with_suffix(ending)
    whole = cut.read_bytes()
    genotypes = pgen if ending.startswith(".p") else bed
    assert_same_dosages(read_dosages(genotypes), truth(alleles, n_alts))
    for size in range(len(whole)):
        cut.write_bytes(whole[:size])
        try:
            found = read_dosages(genotypes)
        except InputError:
            continue
        assert (ending, size >= len(whole) - 2) == (".fam", True)
        assert_same_dosages(found, truth(alleles, n_alts))


def test_a_fam_with_a_header_that_the_beds_size_allows_is_noticed(tmp_path):
    alleles = (np.random.default_rng(0).random((60, 41, 2)) < 0.02).astype(np.int32)
    bed = write_bed(tmp_path / "a", alleles)
    fam = bed.with_suffix(".fam")
    fam.write_text("FID IID PAT MAT SEX PHENO\n" + fam.read_text())
    with pytest.raises(InputError, match=r"lists 42 samples, but .* fewer"):
        read_dosages(bed)


def read_damaged_copies(path, trials):
    """PGEN has no checksum, so a change may pass: but only as possible calls of every variant."""
    rng = np.random.default_rng(0)
    whole, variants, refused = Path(path).read_bytes(), read_dosages(path).keys(), 0
    for _ in range(trials):
        data = bytearray(whole)
        at = rng.integers(len(data) if rng.random() < 0.8 else 80)
        size = min(rng.choice([1, 1, 1, 4, 64]), len(data) - at)
        data[at : at + size] = rng.bytes(size) if rng.random() < 0.8 else bytes(int(size))
        Path(path).write_bytes(data)
        try:
            found = read_dosages(path)
        except InputError:
            refused += 1
            continue
        assert found.keys() == variants
        assert not np.any(np.abs(np.array(list(found.values())) - 1) > 1)
    assert 0 < refused < trials
    return refused


def test_damaged_bytes_are_never_read_out_of_bounds_nor_lose_a_variant(tmp_path):
    paths = [
        write_pgen(tmp_path / "plain", *simulate(1, 601, 30)),
        write_pgen(tmp_path / "alts", *simulate(2, 601, 30, most_alts=6), phased=True),
        write_dosages(tmp_path / "dosages", 3, 301, 20)[0],
        write_bed(tmp_path / "old", simulate(4, 41, 10)[0]),
    ]
    program = (
        f"import sys, {__name__} as tests\n"
        "for path in sys.argv[1:]: tests.read_damaged_copies(path, 300)"
    )
    settings = {"PYTHONPATH": str(Path(__file__).parents[3]), "NUMBA_BOUNDSCHECK": "1"}
    subprocess.run(
        [sys.executable, "-c", program, *paths], check=True, timeout=300, env=os.environ | settings
    )
