from dataclasses import replace

import numpy as np
import pysam
import pytest

from tests.cohorts import SmallCohort, scan_folder
from tests.commands import VCF, assert_same_ps, inputs, iqrat, iqrat_process
from tests.paths import EXAMPLE


def test_pdyns_lead_variant_explains_its_signal_as_a_covariate_would(tmp_path):
    pdyn = ["--trait", "sim_shift", "--gene", "PDYN,STK35", "--classical"]
    before = iqrat("scan", VCF, *inputs(), *pdyn).rows[0]
    (tmp_path / "lead").write_text(before["lead_variant"])
    after = iqrat("scan", VCF, *inputs(), *pdyn, "--condition", tmp_path / "lead").rows
    assert float(before["p"]) < 1e-10
    assert float(after[0]["p"]) > 0.01

    chrom, pos, *alleles = before["lead_variant"].split(":")
    with pysam.VariantFile(VCF) as vcf:
        (lead,) = (r for r in vcf.fetch(chrom, int(pos) - 1, int(pos)) if r.alleles == (*alleles,))
        dosage = {"IID": "lead"} | {name: sum(call["GT"]) for name, call in lead.samples.items()}
    lines = (EXAMPLE / "covariates.tsv").read_text().splitlines()
    (tmp_path / "covar").write_text("".join(f"{x}\t{dosage[x.split()[0]]}\n" for x in lines))
    assert after == iqrat("scan", VCF, *inputs(covar=tmp_path / "covar"), *pdyn).rows


@pytest.mark.parametrize("trait", ["y", "other"])
def test_missing_calls_get_the_mean_of_each_traits_samples(tmp_path, trait):
    cohort = SmallCohort.simulate(23, missing=0.05)
    first, second = np.argsort(-np.nanvar(cohort.genotypes, axis=0))[:2]
    folder = cohort.write(tmp_path / "plain")
    (folder / "known").write_text(f"v{first}\nchr1:{second + 1}:G:A\n1:{first + 1}:A:G\n")
    rows = scan_folder(folder, "--condition", folder / "known").rows
    covariates = dict(cohort.covariates)
    for j in (first, second):
        mean = np.nanmean(cohort.genotypes[~np.isnan(cohort.traits[trait]), j])
        covariates[f"v{j}"] = np.nan_to_num(cohort.genotypes[:, j], nan=mean)
    adjusted = replace(cohort, covariates=covariates).write(tmp_path / "adjusted")
    expected = scan_folder(adjusted, "--trait", trait).rows
    assert_same_ps([row for row in rows if row["trait"] == trait], expected)


def test_a_variant_that_cannot_be_read_is_an_error(tmp_path):
    folder = SmallCohort.simulate(23, n=50).write(tmp_path)
    (folder / "known").write_text("v1\nrs404\n")
    assert 'lack the variant "rs404"' in scan_folder(folder, "--condition", folder / "known").error
    piped = (folder / "genotypes.vcf").read_bytes()
    arguments = ["scan", "-", *inputs(folder, condition=folder / "known")]
    assert "--condition needs a first pass" in iqrat_process(*arguments, input=piped).error
