"""The dependencies that pyproject.toml declares are enough, at their oldest releases."""

import ast
import os
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

import pysam.bcftools
import pytest

from tests.cohorts import SmallCohort
from tests.commands import assert_same_ps, inputs, iqrat, parse_table
from tests.genotypes.bgen_files import site, write_bgen, write_bgi
from tests.paths import ROOT

COHORT = SmallCohort.simulate(81)


def lower_bounds():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    return dict(re.match(r"([\w-]+)>=([\d.]+)", each).groups() for each in declared)


def test_every_library_that_we_import_has_a_lower_bound():
    imported = set()
    scripts = set((ROOT / "iqrat_cli").rglob("data/*.py"))  # they made the data, and never run
    for path in set((ROOT / "iqrat_cli").rglob("*.py")) - scripts:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported.update(alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.partition(".")[0])
    providers = packages_distributions()
    libraries = imported - {"iqrat_cli", *sys.stdlib_module_names}
    assert {providers[name][0].lower() for name in libraries} <= lower_bounds().keys()


def write_every_format(folder):
    """The arguments that name the cohort's genotypes, in each format and by each library."""

    def plink(name, *arguments):
        command = ["plink2", "--threads", "1", "--vcf", *arguments, "--out", name]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)

    (folder / "g.bcf").write_bytes(pysam.bcftools.view("-Ob", str(folder / "genotypes.vcf")))
    pysam.bcftools.index(str(folder / "g.bcf"))
    pysam.tabix_index(str(folder / "genotypes.vcf"), preset="vcf", keep_original=True)
    # Dosages with an exponent are left to cyvcf2, and those in a PGEN to pgenlib.
    text = (folder / "genotypes.vcf").read_text().replace("\tGT\t", "\tDS\t")
    text = text.replace("ID=GT,Number=1,Type=String", "ID=DS,Number=A,Type=Float")
    for call, dosage in {"0/0": "0", "0/1": "9e-01", "1/1": "2", "./.": "."}.items():
        text = text.replace(f"\t{call}", f"\t{dosage}")
    (folder / "dosages.vcf").write_text(text)
    plink("dosages", "dosages.vcf", "dosage=DS", "--make-pgen")
    plink("calls", "genotypes.vcf", "--make-pgen")
    plink("first", "genotypes.vcf", "--make-bed")
    sites = [
        site("1", position, [int(each) if each >= 0 else None for each in dosages])
        for position, dosages in enumerate(COHORT.genotypes.T, start=1)
    ]
    for compression in ("zlib", "zstd"):
        write_bgen(folder / f"{compression}.bgen", sites, compression=compression)
    write_bgi(folder / "zlib.bgen")
    names = ["genotypes.vcf", "genotypes.vcf.gz", "g.bcf", "zlib.bgen", "zstd.bgen"]
    names += ["calls.pgen", "dosages.pgen", "first.bed"]
    return [*([folder / name] for name in names), [folder / "dosages.vcf", "--field", "DS"]]


@pytest.mark.external
@pytest.mark.lower_bounds
def test_the_oldest_libraries_scan_every_format_as_the_newest_do(tmp_path):
    def run(*command):
        env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done

    run(sys.executable, "-m", "venv", "venv")
    pins = [f"{name}=={version}" for name, version in lower_bounds().items()]
    run("venv/bin/pip", "install", "--no-compile", "--prefer-binary", *pins, ROOT)
    folder = COHORT.write(tmp_path / "cohort")
    for genotypes in write_every_format(folder):
        scan = ["scan", *genotypes, *inputs(folder), "--classical"]
        run("venv/bin/iqrat", *scan, "-o", "results.tsv")
        assert_same_ps(parse_table((tmp_path / "results.tsv").read_text()), iqrat(*scan).rows)
    assert "Compiling" not in run("venv/bin/iqrat", *scan).stderr
    run("venv/bin/iqrat", "report", "results.tsv", "-o", "report.html", "--figures", "figures")
