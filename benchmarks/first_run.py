"""The example's first scan, from an empty kernel cache, beside that of another checkout.

python benchmarks/first_run.py OTHER_CHECKOUT [REPEATS]
"""

import statistics
import sys
import tempfile
from pathlib import Path

from timing import IQRAT, Cost, run_once

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE = ROOT / "example_data"
SCAN = [
    *("scan", EXAMPLE / "genotypes.vcf.gz", "--pheno", EXAMPLE / "phenotypes.tsv"),
    *("--covar", EXAMPLE / "covariates.tsv", "--genes", EXAMPLE / "genes.bed", "--threads", 1),
]


def first_scan(checkout: Path) -> Cost:
    with tempfile.TemporaryDirectory() as cache:
        settings = f"NUMBA_CACHE_DIR={cache}", f"PYTHONPATH={checkout}", "PYTHONSAFEPATH=1"
        return run_once(["env", *settings, *IQRAT, *SCAN])


def main() -> None:
    other, repeats = Path(sys.argv[1]).resolve(), int(sys.argv[2]) if sys.argv[2:] else 3
    turns = [(first_scan(ROOT), first_scan(other)) for _ in range(repeats)]
    for name, field in ("Wall", "seconds"), ("CPU", "cpu_seconds"):
        ours, theirs = (
            statistics.median(getattr(cost, field) for cost in side)
            for side in zip(*turns, strict=True)
        )
        print(f"{name} time: {ours / theirs:.2f} ({ours:.1f} s / {theirs:.1f} s)")


if __name__ == "__main__":
    main()
