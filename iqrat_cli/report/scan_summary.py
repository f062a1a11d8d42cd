"""What a scan found for each trait: which rows count, their corrections, and inflation."""

import logging
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, ndtri_exp

from iqrat_cli.chromosomes import chrom_order, chromosomes_of_results
from iqrat_cli.results.reader import Results
from iqrat_cli.stats.inflation import FEWEST_GENES
from iqrat_cli.stats.ranks.scores import MAIN_NAMES

log = logging.getLogger(__name__)

ALPHA = 0.05
MOST_LABELS = 10
SCORES = (*MAIN_NAMES, "normal_scale")

# Listed by name, since p_shape and p_het are no tests of association.
_SHOWN_P = (
    *("p", "p_s", "p_b", "p_v", "p_u", "p_skat_c"),
    *(f"p_{test}_{score}" for test in "sb" for score in SCORES),
)


@dataclass(frozen=True)
class TraitSummary:
    """One trait's hits. `rows` are those that are plotted and corrected, smallest p first."""

    name: str
    rows: np.ndarray
    is_combined: bool
    n_bonferroni: int
    n_fdr: int
    inflation: dict[str, float]  # by mask, for those with enough genes

    @property
    def significant(self) -> np.ndarray:
        return self.rows[: self.n_bonferroni]

    @property
    def labelled(self) -> np.ndarray:
        return self.significant[:MOST_LABELS]

    @property
    def threshold(self) -> float:
        return ALPHA / len(self.rows)


@dataclass(frozen=True)
class ScanSummary:
    """Each array has a value for each row of the table. `chrom_index` points into `chroms`."""

    labels: list[str]
    chroms: list[str]
    chrom_index: np.ndarray
    middle: np.ndarray
    log_p: dict[str, np.ndarray]
    log_q: np.ndarray
    traits: list[TraitSummary]

    def neg_log10_p(self, column: str, rows: np.ndarray) -> np.ndarray:
        """−log₁₀ p."""
        return self.log_p[column][rows] / -math.log(10) + 0.0


def summarise(results: Results) -> ScanSummary:
    log_p = {name: results.log_p(name) for name in _SHOWN_P if name in results}
    log_q = np.full(len(results), np.nan)
    masks = results.text("mask") if "mask" in results else ["all"] * len(results)
    labels = results.text("gene")
    traits = []
    families = results.text("trait")
    if results.sidecar and results.sidecar.options.get("cis") is not None:
        families = ["all traits"] * len(results)  # each has one test, so they are corrected as one
    for name, every in _grouped(families, range(len(results))).items():
        by_mask = _grouped([masks[row] for row in every], every)
        is_combined = "combined" in by_mask
        rows = np.array(by_mask.pop("combined", every))
        if left_out := {labels[row] for row in every} - {labels[row] for row in rows}:
            log.warning(
                "Trait %s: genes with no combined row (%d, such as %s) are in the table only, "
                "and are neither plotted nor corrected.",
                *(name, len(left_out), min(left_out)),
            )
        rows = rows[~np.isnan(log_p["p"][rows])]
        rows = rows[np.argsort(log_p["p"][rows], kind="stable")]
        if not is_combined and len(by_mask) > 1:
            for row in rows:
                labels[row] += f" ({masks[row]})"
        log_q[rows] = benjamini_hochberg(log_p["p"][rows])
        n_bonferroni = _n_passing(log_p["p"][rows] + math.log(max(len(rows), 1)))
        inflations = _inflations(log_p.get("p_s_normal"), by_mask)
        traits.append(
            TraitSummary(name, rows, is_combined, n_bonferroni, _n_passing(log_q[rows]), inflations)
        )
    chroms, chrom_index = _chromosomes(results)
    middle = (results.positions("start") + results.positions("end")) / 2
    return ScanSummary(labels, chroms, chrom_index, middle, log_p, log_q, traits)


def benjamini_hochberg(sorted_log_p: np.ndarray) -> np.ndarray:
    """Log q-values. The libraries' versions take no logarithms, and so underflow."""
    m = len(sorted_log_p)
    scaled = sorted_log_p + np.log(m / np.arange(1, m + 1))
    return np.minimum.accumulate(scaled[::-1])[::-1]


def inflation_factor(log_p: np.ndarray) -> float:
    """The median of the χ²₁ statistics that have these p-values, over its expectation."""
    return float(np.median(ndtri_exp(log_p - math.log(2)) ** 2) / ndtri(0.25) ** 2)


def _n_passing(log_adjusted: np.ndarray) -> int:
    # A p-value exactly on the threshold passes, however its logarithm was rounded.
    return int((log_adjusted <= math.log(ALPHA) + 1e-12).sum())


def _inflations(log_p: np.ndarray | None, by_mask: dict[str, list[int]]) -> dict[str, float]:
    if log_p is None:
        return {}
    known = {mask: log_p[rows][~np.isnan(log_p[rows])] for mask, rows in by_mask.items()}
    return {
        mask: inflation_factor(values)
        for mask, values in known.items()
        if len(values) >= FEWEST_GENES
    }


def _grouped(keys: list[str], rows: range | list[int]) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = {}
    for key, row in zip(keys, rows, strict=True):
        groups.setdefault(key, []).append(row)
    return groups


def _chromosomes(results: Results) -> tuple[list[str], np.ndarray]:
    spelled = results.text("chrom")
    canonical = chromosomes_of_results([(results.autosomes, spelled)])
    chroms = sorted({canonical(name) for name in set(spelled)}, key=chrom_order)
    index = {chrom: number for number, chrom in enumerate(chroms)}
    return chroms, np.array([index[canonical(name)] for name in spelled])
