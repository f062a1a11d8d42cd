"""The planted genes that five studies of 4,000 find together, and that one scan of them all finds.

    python benchmarks/meta_power.py [COHORTS]

The cohorts are those of exome_power.py. Each study has its own units, and two of them come as VCF,
with a chr prefix, no IDs, and REF and ALT swapped.
"""

import sys
import tempfile
from pathlib import Path

import exome_power
import numpy as np
import pandas as pd

from iqrat_cli.cli.main import run

STUDIES, TEST = 5, ("--omnibus", "--max-maf", "0.01,0.001")


def iqrat(*words):
    if run([*map(str, words), "-q"]):
        sys.exit(f"iqrat {words[0]} failed.")


def write_swapped_vcf(path, genotypes, ids):
    calls = np.array([b"\t1/1", b"\t0/1", b"\t0/0"])
    with open(path, "wb") as vcf:
        vcf.write(b"##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t")
        vcf.write("\t".join(ids).encode() + b"\n")
        for pos, row in enumerate(genotypes, start=1):
            vcf.write(b"chr1\t%d\t.\tG\tA\t.\t.\t.\tGT%s\n" % (pos, calls[row].tobytes()))


def hits(path):
    rows = pd.read_table(path).query("mask == 'combined'")
    return int((rows["p"] <= exome_power.ALPHA).sum())


def analyse_cohort(folder, cohort):
    genes, covariates, traits = exome_power.draw_cohort(np.random.default_rng([17, cohort]))
    exome_power.write_cohort(genes, covariates, traits, folder)
    shared = ("--covar", folder / "covariates.txt", "--genes", folder / "genes.bed", *TEST)
    shared += ("--threads", "1")
    table, pgen = pd.read_csv(folder / "traits.txt", sep=" "), folder / "exome.pgen"
    iqrat("scan", pgen, "--pheno", folder / "traits.txt", *shared, "-o", folder / "pooled")
    for study in range(STUDIES):
        own, genotypes = table[study::STUDIES].copy(), pgen
        own[list(traits)] = own[list(traits)] * 3.0**study + study
        own.to_csv(pheno := folder / f"traits{study}", sep=" ", index=False)
        if study % 2:
            genotypes = folder / f"{study}.vcf"
            write_swapped_vcf(genotypes, np.vstack(genes)[:, study::STUDIES], own["IID"])
        outputs = ("-o", folder / f"{study}.tsv", "--write-scores", folder / f"{study}.scores")
        iqrat("scan", genotypes, "--pheno", pheno, *shared, *outputs)
    for kind in ("scores", "tsv"):
        iqrat("meta", *sorted(folder.glob(f"?.{kind}")), "-o", folder / f"meta-{kind}")
    return [hits(folder / name) for name in ("pooled", "meta-scores", "meta-tsv")]


def main():
    found = []
    for cohort in range(int(sys.argv[1]) if sys.argv[1:] else 12):
        with tempfile.TemporaryDirectory() as folder:
            found.append(analyse_cohort(Path(folder), cohort))
    pooled, *others = np.array(found).T
    planted = len(found) * len(exome_power.PLANTED) * len(exome_power.TRAITS)
    print(f"One scan finds {pooled.sum()} of {planted} planted genes.")
    for name, own in zip(("Score files", "Fisher's method"), others, strict=True):
        ratio = own.sum() / pooled.sum()
        error = np.std(own - ratio * pooled, ddof=1) / np.sqrt(len(own)) / pooled.mean()
        print(f"{name}: {own.sum()}, or {ratio:.3f} ± {error:.3f} times as many.")


if __name__ == "__main__":
    main()
