import gzip
import hashlib
import json
import os
import pty
import shlex
import subprocess
import sys
import termios
from contextlib import suppress

import pytest

from iqrat_cli import __version__
from tests.cohorts import SmallCohort, scan_folder
from tests.commands import IQRAT, VCF, inputs, iqrat


@pytest.fixture
def folder(tmp_path):
    return SmallCohort.simulate(2, n=80).write(tmp_path / "cohort")


def test_version():
    assert iqrat("--version").table == f"iqrat {__version__}\n"


@pytest.mark.parametrize("arguments", [["--help"], ["scan", "--help"]])
def test_help_has_examples_and_imports_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", *IQRAT[1:], *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "Example" in done.stdout
    assert "click" in imported
    assert not imported & {"numba", "pandas", "numpy"}


def test_the_summary_goes_to_standard_error_unless_quiet(folder):
    finished = scan_folder(folder)
    top = min(finished.rows, key=lambda row: float(row["p"]))
    assert "80 used; none left out" in finished.err
    assert "4 of 4 tested" in finished.err
    assert finished.err.split("Top genes:")[1].split()[3:6] == [top["gene"], top["trait"], top["p"]]
    assert "--effects" in finished.err
    assert scan_folder(folder, "-q").err == ""


def test_a_terminal_gets_a_progress_bar(folder):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command = [*IQRAT, "scan", folder / "genotypes.vcf", *inputs(folder)]
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=terminal, check=True)
    os.close(terminal)
    shown = b""
    with suppress(OSError):
        while piece := os.read(screen, 4096):
            shown += piece
    os.close(screen)
    assert b"0/4 [" in shown


def test_a_named_output_is_compressed_and_has_a_sidecar(folder, tmp_path):
    output = tmp_path / "results.tsv.gz"
    assert scan_folder(folder, "-o", output, "--min-call-rate", 0.99).table == ""
    table = gzip.decompress(output.read_bytes())
    assert table.decode() == scan_folder(folder, "--min-call-rate", 0.99).table
    sidecar = json.loads((tmp_path / "results.tsv.gz.json").read_text())
    assert (sidecar["format_version"], sidecar["program_version"]) == (1, __version__)
    assert sidecar["options"]["min_call_rate"] == 0.99
    assert sidecar["table"] == {"rows": 8, "sha256": hashlib.sha256(table).hexdigest()}
    vcf = (folder / "genotypes.vcf").read_bytes()
    assert sidecar["inputs"][0]["sha256"] == hashlib.sha256(vcf).hexdigest()
    incomplete = sum(b"./." in line for line in vcf.splitlines())
    assert sidecar["variants_by_trait"]["y"]["low_call_rate"] == incomplete


def replace_in(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def cut_short(folder):
    (folder / "genotypes.vcf").write_bytes((folder / "genotypes.vcf").read_bytes()[:-50])


def censor_a_value(folder):
    lines = (folder / "phenotypes.tsv").read_text().splitlines()
    lines[5] = "s4\t<0.5\t1"
    (folder / "phenotypes.tsv").write_text("\n".join(lines))


FAULTS = {
    "missing file": (lambda f: (f / "covariates.tsv").unlink(), ["covariates.tsv: no such file"]),
    "no common sample": (
        lambda f: replace_in(f / "phenotypes.tsv", "\ns", "\nperson"),
        ["phenotypes.tsv", "person0", "s0"],
    ),
    "not a number": (censor_a_value, ["phenotypes.tsv, line 6, column y", "<0.5"]),
    "bad BED line": (
        lambda f: replace_in(f / "genes.bed", "20\t40", "40\t20"),
        ["genes.bed, line 2"],
    ),
    "truncated VCF": (cut_short, ["genotypes.vcf", "truncated"]),
    "another build": (
        lambda f: (f / "genes.bed").write_text("1 5000 6000 far\n"),
        ["1:5000-6000", "1:1-80", "genome build"],
    ),
}


@pytest.mark.parametrize("to_file", [True, False])
@pytest.mark.parametrize(("spoil", "phrases"), FAULTS.values(), ids=FAULTS)
def test_bad_input_is_explained_and_leaves_no_result(folder, tmp_path, spoil, phrases, to_file):
    spoil(folder)
    message = scan_folder(folder, "-o", tmp_path / "results.tsv" if to_file else "-").error
    assert all(phrase in message for phrase in phrases), message
    assert list(tmp_path.iterdir()) == [folder]


@pytest.mark.parametrize(
    "options",
    [["--threads", 0], ["--min-call-rate", "nan"], ["--trait", ","], ["--pheno", "x"], ["-o", ""]],
)
def test_bad_usage_exits_with_2(folder, options):
    assert scan_folder(folder, *options).code == 2


def test_only_one_input_can_be_standard_input():
    finished = iqrat("scan", "-", *inputs(genes="-"))
    assert finished.code == 2
    assert "genotypes and genes" in finished.err


@pytest.mark.parametrize(("reader", "first_word"), [("head -1", ["gene"]), ("true", [])])
def test_a_closed_pipe_ends_the_run_quietly(tmp_path, reader, first_word):
    bed = tmp_path / "genes.bed"  # more rows than a pipe holds
    bed.write_text("".join(f"20 1100000 1100500 gene{index}\n" for index in range(400)))
    scan = shlex.join([*IQRAT, "scan", str(VCF), *inputs(genes=bed), "-q"])
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", f"{scan} | {reader}"], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr, done.stdout.split()[:1]) == (0, "", first_word)
