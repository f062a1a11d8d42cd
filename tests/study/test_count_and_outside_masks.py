import numpy as np
import pytest

from iqrat_cli import scan
from iqrat_cli.errors import InputError
from iqrat_cli.genes.frequencies import read_frequencies
from iqrat_cli.genes.record_ids import RecordIds
from tests.cohorts import SmallCohort, scan_folder
from tests.commands import inputs, iqrat, parse_table

COHORT = SmallCohort.simulate(21, n=400, n_genes=3, per_gene=40)
CALLS = COHORT.genotypes[~np.isnan(COHORT.traits["other"])]
MAC = np.minimum(np.nansum(CALLS, axis=0), np.nansum(2 - CALLS, axis=0))
MAF = MAC / (2 * np.sum(~np.isnan(CALLS), axis=0))
AF = np.resize([0, 0.001, 0.999, 0.01, 0.3, 0.9, np.nan], len(MAC))
LISTED = [(j, af) for j, af in enumerate(AF) if not np.isnan(af)]
FORMS = {
    "regenie": ("", "v{j} {af}"),
    "singletons": ("", "1:{pos}:A:G {af} 1"),
    "plink": ("#CHROM\tID\tREF\tALT\tALT_FREQS\tOBS_CT\n", "1\tv{j}\tA\tG\t{af}\t800"),
    "plink_ids": ("#ID\tOBS_CT\tALT_FREQS\n", "v{j}\t800\t{af}"),
    "gnomad": ("CHROM\tPOS\tREF\tALT\tAC\tAF\n", "chr1\t{pos}\tA\tG\t1\t{af}"),
}


@pytest.fixture
def folder(tmp_path):
    return COHORT.write(tmp_path)


def assert_masks_hold(folder, options, members):
    rows = scan_folder(folder, "--trait", "other", *options).rows
    assert [row["mask"] for row in rows[: len(members) + 1]] == [*members, "combined"]
    for mask, chosen in members.items():
        assert chosen.any()
        (folder / "extract").write_text("".join(f"v{j}\n" for j in np.flatnonzero(chosen)))
        expected = scan_folder(folder, "--trait", "other", "--extract", folder / "extract").rows
        assert [row | {"mask": "all"} for row in rows if row["mask"] == mask] == expected


def test_count_masks_alone(folder):
    assert_masks_hold(folder, ["--max-mac", "1,5"], {"all.mac1": MAC <= 1, "all.mac5": MAC <= 5})


def test_a_count_mask_reaches_above_the_largest_frequency_cut_off(folder):
    members = {"all.maf0.003": MAF <= 0.003, "all.mac20": MAC <= 20}
    assert_masks_hold(folder, ["--max-maf", "0.003", "--max-mac", "20"], members)


@pytest.mark.parametrize("form", FORMS)
def test_outside_frequencies_decide_the_frequency_cut_offs_alone(folder, form):
    header, line = FORMS[form]
    lines = (line.format(j=j, pos=j + 1, af=af) + "\n" for j, af in LISTED)
    (folder / "af").write_text(header + "".join(lines))
    members = {
        "all.maf0.01": np.isin(AF, [0, 0.001, 0.999, 0.01]),
        "all.maf0.001": np.isin(AF, [0, 0.001, 0.999]),
        "all.mac2": MAC <= 2,
    }
    options = ["--max-maf", "0.01,0.001", "--max-mac", "2", "--frequencies", folder / "af"]
    assert_masks_hold(folder, options, members)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("v1 1.5\n", "from 0 to 1"),
        ("v1 0.1\nv2 rare\n", "from 0 to 1"),
        ("v1 0.1\nv1 0.2\n", "two different"),
        ("v1 NA\n", "no variant a frequency"),
        ("1 5 A G 0.1\n", "which is the frequency"),
        ("CHROM\tPOS\tREF\tALT\tAF\n1\t5\tA\tG,T\t0,1\n", "several ALT"),
    ],
)
def test_bad_frequencies_are_refused(tmp_path, text, cause):
    (tmp_path / "af").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_frequencies(str(tmp_path / "af"), RecordIds(None))


def test_lacking_variants_are_counted_and_no_match_is_an_error(folder):
    options = ["--max-maf", "0.01", "--frequencies", folder / "af"]
    assert "needs --max-maf" in scan_folder(folder, *options[2:]).err
    (folder / "af").write_text("v1 0\nv2 0.4\nv3 NA\n")
    assert "lacks 118 of the genes' 120" in scan_folder(folder, *options).err
    (folder / "af").write_text("rs1 0\n")
    failed = scan_folder(folder, *options)
    assert "rs1" in failed.error


def test_python_explain_and_the_dry_run_take_both_options(folder):
    (folder / "af").write_text("".join(f"v{j} {af}\n" for j, af in LISTED))
    vcf, files = folder / "genotypes.vcf", {"frequencies": folder / "af", "covar": None}
    options = [*inputs(folder, **files), "--max-maf=0.01", "--trait=other", "--gene=G0"]
    assert "all.maf0.01, all.mac1" in iqrat("scan", vcf, *options, "--max-mac=1", "--dry-run").table
    files |= {"pheno": folder / "phenotypes.tsv", "genes": folder / "genes.bed"}
    table = scan(vcf, **files, max_maf=0.01, max_mac=1, trait="other", gene="G0")
    assert list(table["mask"]) == ["all.maf0.01", "all.mac1", "combined"]
    assert iqrat("explain", vcf, *options, "-o", folder / "gene").code == 0
    explained = parse_table((folder / "gene" / "variants.tsv").read_text())
    rare_outside = np.isin(AF, [0, 0.001, 0.999, 0.01]) & (MAC > 0)
    assert {row["id"] for row in explained} == {f"v{j}" for j in np.flatnonzero(rare_outside[:40])}
