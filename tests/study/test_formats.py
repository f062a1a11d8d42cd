"""One cohort gives the same p-values in every format that plink2 and bcftools write."""

import shlex
import subprocess

import numpy as np
import pytest

from tests.cohorts import SmallCohort
from tests.commands import VCF, assert_same_ps, inputs, iqrat
from tests.genotypes.bgen_files import assert_same_dosages, read_dosages

pytestmark = pytest.mark.external

PLINK = "plink2 --threads 1 --memory 700 --silent --vcf {vcf} --out {out}"
CONVERSIONS = {
    "vcf": ("bcftools view -Ov -o {out}.vcf {vcf}", ".vcf"),
    "bcf": ("bcftools view -Ob -o {out}.bcf {vcf}", ".bcf"),
    "pgen": (f"{PLINK} --make-pgen", ".pgen"),
    "pgen-zst": (f"{PLINK} --make-pgen vzs", ""),
    "pgen-fixed": (f"{PLINK} --make-pgen format=2 erase-phase", ".pgen"),
    "bpgen": (f"{PLINK} --make-bpgen", ".pgen"),
    "bed": (f"{PLINK} --make-bed", ".bed"),
} | {
    f"bgen-{version}-{bits}-{ref}": (
        f"{PLINK} --export bgen-{version} bits={bits} id-paste=iid"
        + (" ref-first" if ref == "first" else ""),
        ".bgen",
    )
    for version in ("1.2", "1.3")
    for bits in (8, 16)
    for ref in ("first", "last")
}


def run(command, **paths):
    subprocess.run([word.format(**paths) for word in shlex.split(command)], check=True)


def convert(vcf, form, out):
    command, ending = CONVERSIONS[form]
    run(command, vcf=vcf, out=out)
    return f"{out}{ending}"


def assert_same_results(rows, expected):
    assert_same_ps(rows, expected)
    for column in ("gene", "n", "n_variants", "mac"):
        assert [row[column] for row in rows] == [row[column] for row in expected]


@pytest.fixture(scope="module")
def expected():
    return iqrat("scan", VCF, *inputs()).rows


@pytest.mark.parametrize("form", CONVERSIONS)
def test_the_example_in_each_format(tmp_path, expected, form):
    path = convert(VCF, form, tmp_path / "a")
    ref = ["--ref", "last"] if form.endswith("last") else []
    assert_same_results(iqrat("scan", path, *inputs(), *ref).rows, expected)


def test_the_example_in_chunks_of_mixed_formats_and_sample_orders(tmp_path, expected):
    text = subprocess.check_output(["bcftools", "view", VCF], text=True).splitlines()
    header = [line for line in text if line.startswith("#")]
    records = text[len(header) :]
    forms = ["pgen", "bcf", "bed", "bgen-1.2-8-first", "vcf", "pgen-zst", "bed"]
    rng, paths, edges = np.random.default_rng(0), [], []
    for k, chunk in enumerate(np.array_split(np.arange(len(records)), len(forms))):
        lines = header + records[chunk[0] : chunk[-1] + 1]
        edges.append(records[chunk[0]].split("\t", 2)[1])
        (tmp_path / "chunk.vcf").write_text("\n".join(lines) + "\n")
        (tmp_path / "order").write_text("\n".join(rng.permutation(header[-1].split("\t")[9:])))
        run("bcftools view -S {at}/order -o {at}/shuffled.vcf {at}/chunk.vcf", at=tmp_path)
        paths.append(convert(tmp_path / "shuffled.vcf", forms[k], tmp_path / f"part{k}"))
    assert any(
        int(row["start"]) + 1 < int(at) < int(row["end"]) for row in expected for at in edges
    )
    assert_same_results(iqrat("scan", *paths[::-1], *inputs()).rows, expected)


def write_vcf(path, cohort, chrom, field, records):
    lines = [line.replace("<ID=1>", f"<ID={chrom}>") for line in cohort.vcf_lines()][:4]
    lines.insert(3, '##FORMAT=<ID=DS,Number=A,Type=Float,Description="Dosage">')
    for j, (alts, calls) in enumerate(records):
        lines.append(
            "\t".join([chrom, str(j + 1), f"v{j}", "A", alts, ".", ".", ".", field, *calls])
        )
    path.write_text("\n".join(lines) + "\n")


@pytest.mark.parametrize("chrom", ["X", "Y", "MT"])
@pytest.mark.parametrize("form", ["bcf", "pgen", "pgen-zst", "bed", "bgen-1.2-8-first"])
def test_missing_calls_several_alts_and_haploid_males(tmp_path, form, chrom):
    cohort, rng = SmallCohort.simulate(1), np.random.default_rng(1)
    cohort.write(tmp_path)
    male = cohort.covariates["sex"] == 1
    records = []
    for j in range(80):
        shares = rng.choice([0.004, 0.03, 0.3], 1 + j % 3)
        alleles = rng.choice(len(shares) + 1, (300, 2), p=[1 - shares.sum(), *shares]).astype(str)
        alleles[rng.random(300) < 0.02] = "."
        haploid = male | (chrom != "X")
        calls = [
            a if one else f"{a}{'/|'[j % 2]}{b}"
            for (a, b), one in zip(alleles, haploid, strict=True)
        ]
        records.append((",".join("CGT"[: len(shares)]), calls))
    vcf, genes = tmp_path / "genotypes.vcf", tmp_path / "genes.bed"
    write_vcf(vcf, cohort, chrom, "GT", records)
    genes.write_text("".join(chrom + line[1:] for line in genes.read_text().splitlines(True)))
    source = vcf
    if form.startswith(("bed", "bgen")):  # plink2 writes these with two alleles only.
        source = tmp_path / "split.vcf"
        run("bcftools norm -m- -o {out} {vcf}", vcf=vcf, out=source)
    sexes = "".join(f"{each} {2 - one}\n" for each, one in zip(cohort.ids, male, strict=True))
    (tmp_path / "sex").write_text("#IID SEX\n" + sexes)
    command, ending = CONVERSIONS[form]
    command += "" if form == "bcf" else " --psam {at}/sex"
    run(command, vcf=source, out=tmp_path / "a", at=tmp_path)
    path = f"{tmp_path}/a{ending}"
    assert_same_dosages(read_dosages(path, chrom), read_dosages(vcf, chrom))
    assert_same_results(*(iqrat("scan", each, *inputs(tmp_path)).rows for each in (path, vcf)))


@pytest.mark.parametrize("separator", "/|")
def test_pgen_dosages_match_plink2s_own_export(tmp_path, separator):
    cohort, rng = SmallCohort.simulate(2), np.random.default_rng(2)
    records = []
    for counts in cohort.genotypes.T:
        noise = rng.normal(0, 0.2, 300) * (rng.random(300) < rng.choice([0, 0.03, 0.5, 1]))
        dosages = np.clip(counts + noise, 0, 2)
        calls = [
            "./.:." if np.isnan(x) else f"{int(x > 1.5)}{separator}{int(x > 0.5)}:{x:.3f}"
            for x in dosages
        ]
        records.append(("G", calls))
    write_vcf(tmp_path / "a.vcf", cohort, "1", "GT:DS", records)
    plink = "plink2 --threads 1 --memory 700 --silent --out {at}/a"
    run(plink + " --vcf {at}/a.vcf dosage=DS --make-pgen", at=tmp_path)
    run(plink + " --pfile {at}/a --export A-transpose", at=tmp_path)
    rows = [line.split("\t") for line in (tmp_path / "a.traw").read_text().splitlines()[1:]]
    exported = {
        (int(row[3]), row[4], row[5]): [2 - float(x.replace("NA", "nan")) for x in row[6:]]
        for row in rows
    }
    # plink2 prints as few digits as identify a multiple of 1/16384.
    assert_same_dosages(read_dosages(tmp_path / "a"), exported, tolerance=1 / 16384)
