"""`iqrat warm-up`, in a process of its own, where no other test has used a kernel."""

import importlib
import json
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.registry import CPUDispatcher

import iqrat_cli
from tests.commands import VCF, inputs, iqrat
from tests.genotypes.bgen_files import gather, request, site, write_bgen
from tests.genotypes.plink.filesets import simulate, write_bed
from tests.genotypes.vcf_files import FORMS, random_records, vcf_text, write_vcf
from tests.paths import ROOT


def every_kernel():
    root = Path(iqrat_cli.__file__).parent
    for path in sorted(root.rglob("*.py")):
        if "from iqrat_cli.jit import" in path.read_text():
            name = ".".join(path.relative_to(root.parent).with_suffix("").parts)
            members = vars(importlib.import_module(name)).values()
            yield from (each for each in members if isinstance(each, CPUDispatcher))


def with_callees(kernel):
    yield kernel
    function = kernel.py_func
    for name in function.__code__.co_names:
        if isinstance(callee := function.__globals__.get(name), CPUDispatcher):
            yield from with_callees(callee)


def name_of(kernel):
    return f"{kernel.py_func.__module__}.{kernel.__name__}"


def signatures():
    return {f"{name_of(each)}{kinds}" for each in every_kernel() for kinds in each.signatures}


def real_runs(folder):
    study = [*inputs(), "--gene", "PDYN,STK35,AVP"]
    one = [*inputs(), "--gene", "STK35", "--trait", "sim_upper_tail"]
    yield "scan", VCF, *study, "--extended", "--classical", "--extra-scores", "quantile:0.9"
    yield "scan", VCF, *one, "--calibrate", "--only", "rare", "--min-sample-call-rate", 0.5
    yield "fit", VCF, *inputs(genes=None), "-o", folder / "null"
    saved = [*inputs(pheno=None, covar=None), "--null", folder / "null", "--gene", "PDYN"]
    yield "scan", VCF, *saved, "--omnibus", "--max-mac", 1
    yield "explain", VCF, *one, "--replicates", 40, "-o", folder / "page"
    for number in (1, 2):
        cohort = folder / f"site{number}"
        model = ["--related", 0.4, "--floor", 0.3, "--ancestries", 2]
        yield "simulate", "--site", number, "--genes", 2, *model, "-o", cohort
        own = [cohort / "genotypes.vcf.gz", *inputs(cohort), "--kinship", cohort / "kinship.kin0"]
        yield "scan", *own, "--omnibus", "--write-scores", folder / f"{number}.scores"
    yield "meta", folder / "1.scores", folder / "2.scores"


def other_files(folder):
    text = vcf_text(random_records(1, 5, 30, contigs=["1"]))
    for number, form in enumerate(FORMS):
        yield write_vcf(folder, text, form, name=f"calls{number}")
    for bits, compression in (8, "zstd"), (16, None), (5, "zlib"):
        sites = [site("1", pos) for pos in (1, 2, 3)]
        yield write_bgen(folder / f"{bits}.bgen", sites, bits=bits, compression=compression)
    alleles, _ = simulate(1, 30, 5)
    write_bed(folder / "plink", alleles)
    yield folder / "plink.bed"


def survey(folder):
    done = iqrat("warm-up")
    assert (done.code, done.out) == (0, ""), done.err
    used = {each for kernel in every_kernel() if kernel.signatures for each in with_callees(kernel)}
    warm = signatures()
    for arguments in real_runs(folder):
        ran = iqrat(*arguments)
        assert ran.code == 0, ran.err
    for path in other_files(folder):
        assert gather([path], [request("1")])[0].calls
    return {
        "said": done.err,
        "n_used": len(used),
        "left_out": sorted(map(name_of, set(every_kernel()) - used)),
        "compiled_later": sorted(signatures() - warm),
    }


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    command = [sys.executable, "-m", __name__, tmp_path_factory.mktemp("warm")]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_no_kernel_is_left_out(found):
    """If this fails, add a run that needs the kernel to simulation/rehearsal.py."""
    assert found["n_used"] > 100
    assert found["left_out"] == []


def test_other_data_and_options_need_no_other_form_of_a_kernel(found):
    assert found["compiled_later"] == []


def test_it_says_nothing_of_its_made_up_study(found):
    *steps, last = found["said"].splitlines()
    assert all(step.startswith("Preparing the kernels") for step in steps)
    assert last == "All kernels are compiled and saved."


def test_it_fails_where_kernels_cannot_be_saved(monkeypatch):
    monkeypatch.setattr("iqrat_cli.cli.warm_up._rehearse", lambda *_: None)
    monkeypatch.setattr("iqrat_cli.jit.cache.unsaved_because", ["Disk quota exceeded"])
    assert "cannot be saved (Disk quota exceeded)" in iqrat("warm-up").error


if __name__ == "__main__":
    print(json.dumps(survey(Path(sys.argv[1])), indent=1))
