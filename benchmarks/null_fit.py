"""The null model's fit alone, ours and quantreg's, on simulated data. biobank.py runs it.

Each measurement runs on one thread in a child process, whose peak memory is reported whole.
Times are CPU seconds of the fit alone, after a small fit has loaded the kernels.
"""

import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from timing import Cost, run_once

TRAITS = {
    "untied": lambda trait: trait,
    "rounded": lambda trait: trait.round(1),
    "half-zero": lambda trait: np.maximum(trait, 0),
}
QUANTREG = """
suppressMessages(library(quantreg))
data <- as.matrix(read.table(commandArgs(TRUE)[1]))
spent <- system.time(rq(data[, 1] ~ data[, -1], tau = -1))
cat(spent[["user.self"]] + spent[["sys.self"]])
"""


def simulate(n: int, n_covariates: int, kind: str) -> tuple[np.ndarray, np.ndarray]:
    """Normal errors, on a binary covariate and continuous ones."""
    rng = np.random.default_rng(1)
    covariates = rng.normal(size=(n, n_covariates))
    covariates[:, 0] = np.sign(covariates[:, 0])
    return TRAITS[kind](covariates.sum(axis=1) / 10 + rng.normal(size=n)), covariates


def fit_in_this_process(n: int, n_covariates: int, kind: str) -> None:
    from iqrat_cli.stats.ranks.fit import fit_rank_scores

    fit_rank_scores(*simulate(100, 1, "untied"))
    study = simulate(n, n_covariates, kind)
    seconds: list[float] = []
    while sum(seconds) < 2:
        start = time.process_time()
        fit_rank_scores(*study)
        seconds.append(time.process_time() - start)
    print(np.median(seconds))


def measure(label: str, command: list[str]) -> Cost:
    process = run_once(command)
    cost = replace(process, seconds=float(process.output))
    print(f"  {label}: {cost}", file=sys.stderr, flush=True)
    return cost


def iqrat(n: int, n_covariates: int, kind: str = "untied") -> Cost:
    command = [sys.executable, __file__, str(n), str(n_covariates), kind]
    return measure(f"iqrat, {n:,} × {n_covariates}, {kind}", command)


def quantreg(n: int, n_covariates: int) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        script, data = Path(folder, "fit.R"), Path(folder, "data")
        script.write_text(QUANTREG)
        np.savetxt(data, np.column_stack(simulate(n, n_covariates, "untied")))
        return measure(f"quantreg, {n:,} × {n_covariates}", ["Rscript", str(script), str(data)])


if __name__ == "__main__":
    fit_in_this_process(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
