import json
import shutil
import subprocess
import sys

import pysam
import pytest

from iqrat_cli.results.score_file import ScoreFile
from tests import step1
from tests.cohorts import SmallCohort
from tests.commands import inputs, iqrat

AWKWARD = "it's a {cohort} $HOME"


@pytest.fixture
def study(tmp_path):
    """The arguments of a scan of an indexed cohort, in a folder whose name needs quoting."""
    folder = SmallCohort.simulate(1).write(tmp_path / AWKWARD)
    return [pysam.tabix_index(str(folder / "genotypes.vcf"), preset="vcf"), *inputs(folder)]


def write_workflow(folder, *arguments):
    done = iqrat("workflow", folder, *arguments)
    assert done.code == 0, done.err
    return folder


def read_config(folder):
    """Each value is JSON, so this needs no YAML library."""
    config, section = {}, None
    for line in (folder / "config.yaml").read_text().splitlines():
        if line and not line.startswith("#"):
            name, _, text = line.partition(":")
            if not text:
                section = config[name] = {}
            else:
                value, _ = json.JSONDecoder().raw_decode(text.strip())
                (section if name.startswith(" ") else config)[name.strip()] = value
    return config


def edit_config(folder, old, new):
    text = (folder / "config.yaml").read_text()
    assert old in text
    (folder / "config.yaml").write_text(text.replace(old, new))


def snakemake(folder, *arguments):
    command = [sys.executable, "-m", "snakemake", "--cores", "2", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
    return done.returncode, done.stdout + done.stderr


def test_each_option_goes_to_its_command_with_absolute_paths(study, tmp_path, monkeypatch):
    cohort = tmp_path / AWKWARD
    monkeypatch.chdir(cohort)
    folder = write_workflow(
        tmp_path / "run",
        *("genotypes.vcf.gz", "--pheno", "phenotypes.tsv", "--genes", "genes.bed", "--shards", 7),
        *("--trait", "NO,007", "--missing", "-9", "--field", "GT", "--classical"),
        *("--window", 40, "--beta-rare", "1,20", "--mask", "lof=stop,splice,mis=missense"),
    )
    config = read_config(folder)
    assert config["genotypes"] == [str(cohort / "genotypes.vcf.gz")]
    assert config["shards"] == 7
    assert config["reading"] == {"field": "GT"}
    assert config["fit"] == {
        "pheno": str(cohort / "phenotypes.tsv"),
        "trait": ["NO", "007"],
        "missing": ["-9"],
    }
    assert config["scan"] == {
        "genes": str(cohort / "genes.bed"),
        "classical": True,
        "window": "40,40",
        "beta-rare": "1.0,20.0",
        "mask": ["lof=stop,splice", "mis=missense"],
    }
    assert "rule shard:" in (folder / "Snakefile").read_text()
    assert "executor: slurm" in (folder / "profiles/slurm/config.yaml").read_text()


def test_the_snakefile_watches_every_file_option(tmp_path):
    from iqrat_cli.cli.workflow import workflow

    snakefile = (write_workflow(tmp_path) / "Snakefile").read_text()
    watched = snakefile.partition("FILE_OPTIONS = {")[2].partition("}")[0]
    names = {each.opts[0][2:] for each in workflow.params if each.metavar == "FILE"}
    assert {name for name in names if f'"{name}"' not in watched} == {"null"}


def test_without_inputs_the_config_has_placeholders(tmp_path):
    assert "Fill in" in iqrat("workflow", tmp_path).err
    config = read_config(tmp_path)
    assert config["genotypes"] == []
    assert (config["fit"], config["scan"]) == ({"pheno": None}, {"genes": None})


@pytest.mark.parametrize("name", ["config.yaml", "Snakefile"])
def test_a_file_of_the_users_is_not_overwritten(tmp_path, name):
    folder = tmp_path / "run"
    folder.mkdir()
    (folder / name).write_text("mine")
    assert f"{name}: this exists already" in iqrat("workflow", folder).error
    assert [path.read_text() for path in folder.rglob("*") if path.is_file()] == ["mine"]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["-"], "Name a regular file"),
        (["--keep", "absent.txt"], "absent.txt: no such file"),
        (["--null", "null.iqrat"], "would change the fit"),
    ],
)
def test_unusable_inputs_write_nothing(study, tmp_path, more, message):
    done = iqrat("workflow", tmp_path / "run", *study, *more)
    assert done.code != 0
    assert message in done.err
    assert not (tmp_path / "run").exists()


def test_a_forgotten_folder_is_noticed(study):
    assert "Name the workflow's folder first" in iqrat("workflow", *study).error


@pytest.mark.external
def test_an_unfilled_config_says_what_it_lacks(tmp_path):
    code, said = snakemake(write_workflow(tmp_path))
    assert code != 0
    assert "config.yaml: fill in genotypes, pheno" in said


@pytest.mark.external
def test_a_local_run_equals_a_single_scan_and_is_never_stale(study, tmp_path):
    study = [*study, "--trait", "other,y", "--beta-rare", "1,20"]
    folder = write_workflow(tmp_path / "my run", *study, "--min-mac", 2, "--shards", 2)
    table = folder / "results/results.tsv"
    expected = {mac: iqrat("scan", *study, "--min-mac", mac).table.encode() for mac in (2, 5)}
    assert expected[2] != expected[5]

    def run():
        code, said = snakemake(folder)
        assert code == 0, said
        assert "<html" in (folder / "results/report.html").read_text()
        return table.read_bytes()

    assert run() == expected[2]
    edit_config(folder, "min-mac: 2.0", "min-mac: 5")
    assert run() == expected[5]
    # Back to shards that are older than the table, and with no record of Snakemake's to help.
    edit_config(folder, "min-mac: 5", "min-mac: 2.0")
    shutil.rmtree(folder / ".snakemake")
    assert run() == expected[2]
    assert len(list(folder.glob("work/*/null.iqrat"))) == 1

    (tmp_path / AWKWARD / "genes.bed").write_text("1\tnot\ta region\n")
    code, said = snakemake(folder)
    assert code != 0
    assert "genes.bed" in said
    assert not table.exists()


@pytest.mark.external
def test_a_saved_null_takes_the_place_of_the_fit(study, tmp_path):
    null, cohort = tmp_path / AWKWARD / "null.iqrat", tmp_path / AWKWARD
    assert iqrat("fit", study[0], *inputs(cohort, genes=None), "-o", null).code == 0
    study = [study[0], "--null", null, "--trait", "y", "--genes", cohort / "genes.bed"]
    folder = write_workflow(tmp_path / "run", *study, "--shards", 1)
    code, said = snakemake(folder, "results/results.tsv")
    assert code == 0, said
    assert (folder / "results/results.tsv").read_bytes() == iqrat("scan", *study).table.encode()
    assert not (folder / "logs/fit.log").exists()
    assert "All kernels are compiled" in (folder / "logs/warm-up.log").read_text()


@pytest.mark.external
def test_its_score_file_has_the_statistics_of_a_single_scan(study, tmp_path):
    folder = write_workflow(tmp_path / "run", *study, "--shards", 2, "--write-scores")
    code, said = snakemake(folder, "results/results.scores")
    assert code == 0, said
    assert iqrat("scan", *study, "--write-scores", tmp_path / "single").code == 0
    with (
        ScoreFile(str(folder / "results/results.scores")) as merged,
        ScoreFile(str(tmp_path / "single")) as single,
    ):
        assert (merged.identity, merged.genes) == (single.identity, single.genes)


@pytest.mark.external
def test_predictions_are_fitted_for_the_scans_chromosomes_and_watched(tmp_path):
    cohort = step1.write_study(tmp_path / AWKWARD)
    study = [*step1.arguments(cohort), "--chrom", "2,X"]
    folder = write_workflow(tmp_path / "run", *study, "--shards", 2)

    def run():
        code, said = snakemake(folder)
        assert code == 0, said
        table = (folder / "results/results.tsv").read_text()
        assert table == iqrat("scan", *study).table
        return table

    before = run()
    assert (folder / "logs/fit.log").read_text().count("Fitting") == 2
    shutil.copy(cohort / "step1_2.loco", cohort / "step1_1.loco")
    assert run() != before
