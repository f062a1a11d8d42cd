from dataclasses import replace

import numpy as np
import pysam
import pytest

from iqrat_cli.genotypes import assemble
from tests.cohorts import SmallCohort, scan_folder
from tests.commands import assert_same_ps, inputs, iqrat


@pytest.fixture(scope="module")
def cohort():
    cohort = SmallCohort.simulate(7)
    y = cohort.traits["y"]
    cohort.traits.update(
        rounded=y.round(),
        five_levels=np.digitize(y, np.quantile(y, [0.2, 0.4, 0.6, 0.8])),
        half_zero=np.maximum(y - np.median(y), 0),
    )
    # At a frequency of exactly ½, only the letters can say which allele is counted.
    cohort.genotypes[:, 0] = np.random.default_rng(7).permutation(np.repeat([0, 1, 2], 100))
    return cohort


@pytest.fixture(scope="module")
def folder(cohort, tmp_path_factory):
    return cohort.write(tmp_path_factory.mktemp("cohort"))


@pytest.fixture(scope="module")
def baseline(folder):
    return scan_folder(folder, "--classical", "--threads", 1)


def test_the_order_of_samples_changes_no_byte(cohort, folder, baseline, tmp_path):
    cohort.take(np.argsort(cohort.genotypes[:, 0])).write(tmp_path)
    tables = iqrat("scan", folder / "genotypes.vcf", *inputs(tmp_path), "--classical")
    genotypes = iqrat("scan", tmp_path / "genotypes.vcf", *inputs(folder), "--classical")
    assert tables.table == genotypes.table == baseline.table


def test_sample_names_change_no_p_value(cohort, baseline, tmp_path):
    renamed = replace(cohort, ids=cohort.ids[::-1])
    assert_same_ps(scan_folder(renamed.write(tmp_path), "--classical").rows, baseline.rows)


def test_swapping_ref_and_alt_changes_only_the_variants_names(cohort, baseline, tmp_path):
    swapped = replace(cohort, genotypes=2 - cohort.genotypes, alleles=("G", "A"))
    table = scan_folder(swapped.write(tmp_path), "--classical").table
    assert table.replace(":G:A", ":A:G") == baseline.table


def test_threads_change_no_byte(folder, baseline):
    assert scan_folder(folder, "--classical", "--threads", 3).table == baseline.table


@pytest.mark.parametrize("trait", ["y", "other", "half_zero"])
def test_a_joint_run_equals_the_separate_ones(folder, baseline, trait):
    alone = scan_folder(folder, "--classical", "--trait", trait).rows
    assert alone == [row for row in baseline.rows if row["trait"] == trait]


def test_nested_genes_come_in_genome_order_and_count_each_variant_once(folder, baseline, tmp_path):
    bed = tmp_path / "genes.bed"
    bed.write_text("chr1 0 80 outer\nchr2 0 5 elsewhere\nchr1 20 40 G1\n")
    finished = scan_folder(folder, "--classical", "--trait", "y", genes=bed)
    outer, inner, elsewhere = finished.rows
    assert (outer["gene"], elsewhere["status"], elsewhere["p"]) == ("outer", "no_variants", "NA")
    assert_same_ps([inner], [r for r in baseline.rows if (r["gene"], r["trait"]) == ("G1", "y")])
    assert "80 in genes" in finished.err
    assert "1 of 3 genes are on contigs that the genotypes lack" in finished.err


def test_genes_that_wait_on_disk_give_the_same_table(cohort, baseline, tmp_path, monkeypatch):
    folder, expected = cohort.write(tmp_path), baseline.table
    monkeypatch.setattr(assemble, "_VALUES_IN_MEMORY", 200)
    assert scan_folder(folder, "--classical").table == expected
    indexed = pysam.tabix_index(str(folder / "genotypes.vcf"), preset="vcf")
    assert iqrat("scan", indexed, *inputs(folder), "--classical").table == expected
