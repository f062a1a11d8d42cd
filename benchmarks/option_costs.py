"""What each option adds to a scan of the simulated exome cohort, from PGEN and a saved null.

python benchmarks/option_costs.py FOLDER [REPEATS]
"""

import sys
from pathlib import Path

import peers
from exome_cohort import ExomeCohort
from page import markdown
from timing import side_by_side


def main() -> None:
    cohort = ExomeCohort(Path(sys.argv[1]).resolve())
    null, listed = peers.saved_null(cohort, "--trait", "y1"), cohort.folder / "variants.tsv"
    pairs = [
        ("--effects", ""),
        ("--extended", ""),
        ("--omnibus", "--extended --effects"),
        (f"--omnibus --write-variants {listed}", "--omnibus"),
    ]
    commands = {
        words: peers.scan(cohort, "pgen", *null, *words.split()) for pair in pairs for words in pair
    }
    side_by_side({"warm-up": commands[pairs[-1][0]]}, 1)
    costs = side_by_side(commands, int(sys.argv[2]) if sys.argv[2:] else 3)
    lines = [
        [
            f"`{more.removesuffix(f' {listed}')}`",
            f"`{less}`" if less else "the default",
            f"{costs[more].seconds / costs[less].seconds:.2f}",
            f"{costs[more].cpu_seconds / costs[less].cpu_seconds:.2f}",
        ]
        for more, less in pairs
    ]
    print(markdown(["Scan", "Over", "Wall time", "CPU time"], lines))


if __name__ == "__main__":
    main()
