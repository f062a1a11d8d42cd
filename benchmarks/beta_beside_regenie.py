"""`beta` beside that of regenie's summed mask, for the normal trait of exome_power.py's cohorts."""

import subprocess
import tempfile
from pathlib import Path

import exome_power
import numpy as np
import pandas as pd

import iqrat_cli

REGENIE = (
    "regenie --step 2 --qt --pgen exome --phenoFile traits.txt --phenoCol normal --ignore-pred "
    "--covarFile covariates.txt --set-list sets.txt --anno-file annotations.txt --mask-def "
    "masks.txt --build-mask sum --aaf-bins 0.5 --bsize 1000 --threads 1 --out regenie"
)


def compare(folder, cohort):
    """Of the genes whose effects are shifts, since only then do both estimate the same thing."""
    exome_power.write_cohort(*exome_power.draw_cohort(np.random.default_rng([16, cohort])), folder)
    subprocess.run(REGENIE.split(), cwd=folder, check=True, stdout=subprocess.DEVNULL)
    theirs = pd.read_csv(folder / "regenie_normal.regenie", sep=" ", comment="#")
    theirs = theirs[~theirs["ID"].str.endswith("singleton")]
    theirs["gene"] = theirs["ID"].str.split(".").str[0]
    files = {"pheno": "traits.txt", "covar": "covariates.txt", "genes": "genes.bed"}
    paths = {option: folder / name for option, name in files.items()}
    ours = iqrat_cli.scan(folder / "exome.pgen", trait="normal", effects=True, threads=1, **paths)
    models = np.array(exome_power.PLANTED)
    return ours[np.isin(models, ["one-way", "rarest", "both-ways"])].merge(theirs, on="gene")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        both = pd.concat([compare(Path(name), cohort) for cohort in range(5)])
    gaps = (both["beta"] - both["BETA"]) / both["SE"]
    print(f"{len(both)} genes. The difference, in regenie's standard errors:")
    print(f"mean {gaps.mean():.2f}, SD {gaps.std():.2f}, largest {gaps.abs().max():.2f}.")
    print(f"Our standard errors over regenie's: {(both['se'] / both['SE']).mean():.3f}.")
