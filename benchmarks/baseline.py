"""Time scans of the simulated exome cohort against another checkout of iqrat, side by side.

Make that checkout with `git worktree add FOLDER COMMIT`. It runs in this environment.
"""

import argparse
import sys
from pathlib import Path

import peers
from exome_cohort import ExomeCohort
from timing import IQRAT, run_once, side_by_side


def in_checkout(checkout: Path) -> list[object]:
    """-P keeps the working directory, which may be another checkout, off the path."""
    return ["env", f"PYTHONPATH={checkout}", sys.executable, "-P", "-m", "iqrat_cli"]


def scans(cohort: ExomeCohort) -> dict[str, list[object]]:
    files = cohort.folder
    genes = ["--genes", files / "genes.bed"]
    sets = ["--set-list", files / "sets.txt", "--anno-file", files / "annotations.txt"]
    sets += ["--mask-def", files / "masks.txt"]
    return {
        "default": genes,
        "`--extended`": [*genes, "--extended"],
        "regenie's set files": sets,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the cohorts are kept")
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--formats", nargs="+", default=["pgen", "bgen", "vcf.gz"])
    parser.add_argument("--only", default="", help="scans whose name holds this")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    cohort, theirs = ExomeCohort(options.folder.resolve()), in_checkout(options.checkout.resolve())
    null = cohort.folder / "baseline.null"
    run_once([*theirs, "fit", *peers.tables(cohort), "--trait", "y1", "-o", null])
    print("| Scan, saved null | This over the other | CPU time | Table |\n|---|---|---|---|")
    for suffix in options.formats:
        for name, own in scans(cohort).items():
            if options.only not in name:
                continue
            words = ["scan", cohort.genotypes(suffix), "--null", null, "--threads", 1, *own]
            commands = {"this": [*IQRAT, *words], "other": [*theirs, *words]}
            side_by_side(commands, 1)  # compiles
            this, other = side_by_side(commands, options.repeats).values()
            print(
                f"| {suffix}, {name} | {this.seconds / other.seconds:.2f} "
                f"({this.seconds:.2f} s / {other.seconds:.2f} s) "
                f"| {this.cpu_seconds / other.cpu_seconds:.2f} "
                f"| {'the same' if this.output == other.output else 'differs'} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
