import json

from iqrat_cli.option_kinds import parse_options
from iqrat_cli.report.scan_run import command_line, count_tables, is_rank_normal
from iqrat_cli.results.sidecar import Fingerprint, Sidecar, TraitRecord, read_sidecar
from iqrat_cli.study.options import StudyOptions
from tests.paths import DATA


def test_a_stored_scan_gives_its_command():
    assert command_line(read_sidecar(str(DATA / "formats" / "results-v1.tsv"))) == (
        "iqrat scan genotypes.vcf.gz --classical --covar covariates.tsv --gene PDYN,STK35,PSMF1 "
        "--genes genes.bed --pheno phenotypes.tsv --trait sim_shift,sim_upper_tail"
    )


def test_options_are_spelled_as_they_are_typed():
    given = {
        "genotypes": ["/data/1.bcf", "/data/2.bcf"],
        "pheno": "/data/my traits.tsv",
        "kinship": ["/k/a.kin", "/k/a.kin0"],
        "mask": ["lof=stop,splice", "mis=missense"],
        "window": "4000,2000",
        "beta_rare": "1,1",
        "min_call_rate": 0,
    }
    options = json.loads(json.dumps(parse_options(StudyOptions, given).record()))
    assert command_line(Sidecar(command="scan", options=options)) == (
        "iqrat scan 1.bcf 2.bcf --beta-rare 1,1 --kinship a.kin --kinship a.kin0 "
        "--mask lof=stop,splice --mask mis=missense --min-call-rate 0 --pheno 'my traits.tsv' "
        "--window 4000,2000"
    )


def test_a_meta_analysis_names_its_studies():
    inputs = [Fingerprint("study", path) for path in ("/x/a.tsv", "/y/b.tsv")]
    sidecar = Sidecar(command="meta", options={"method": "fisher"}, inputs=inputs)
    assert command_line(sidecar) == "iqrat meta a.tsv b.tsv --method fisher"


def test_a_saved_null_decides_the_units():
    assert is_rank_normal(Sidecar(fit={"options": {"transform": "rank-normal"}}))
    assert not is_rank_normal(Sidecar(options={"transform": "none"}))


def test_counts_are_in_words_and_none_is_lost():
    sidecar = Sidecar(
        genes={"not_named": 59, "other_chrom": 0, "new_reason": 2},
        traits={"y": TraitRecord(9, [], likeness={"sibs": 0.12345})},
    )
    assert dict(count_tables(sidecar)) == {
        "Genes": [("Left out by --gene", 59), ("New reason", 2)],
        "Trait y": [
            ("Samples", 9),
            ("Covariates", "none"),
            ("Extra correlation of siblings", "0.123"),
        ],
    }
