"""The significant genes that a report opens with: their effects, and links to their pages."""

import logging
import math
import os
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple
from urllib.parse import quote

import numpy as np
from scipy.special import ndtri

from iqrat_cli.errors import InputError
from iqrat_cli.report.page_names import PAGE, page_folder, pages_of
from iqrat_cli.report.scan_summary import ALPHA, ScanSummary
from iqrat_cli.results.columns import MISSING
from iqrat_cli.results.reader import Results

log = logging.getLogger(__name__)

MOST_HITS = 50

_Z_95 = float(ndtri(0.975))
_PERCENTILES = (90, 50, 10)  # from the top of the plot
_PLOT_LEFT, _PLOT_WIDTH = 34, 86  # in pixels, between the template's labels
_DRIVERS = {
    "burden": "all variants together",
    "common": "the common variants",
    "rare": "the rare variants",
    "ultra_rare": "the ultra-rare variants",
    "lead_variant": "the lead variant",
}


class Estimate(NamedTuple):
    """An effect and its 95% interval. NaN where the table has none."""

    beta: float
    low: float
    high: float

    @property
    def is_known(self) -> bool:
        return not math.isnan(self.beta)

    @property
    def has_interval(self) -> bool:
        return self.low <= self.high


class Mark(NamedTuple):
    """One quantile's effect, with its places across the plot."""

    percentile: int
    effect: Estimate
    point: float
    low: float
    high: float


class QuantilePlot(NamedTuple):
    zero: float
    marks: list[Mark]


@dataclass(frozen=True)
class Hit:
    """`mask`, `driver` and `link` are empty where there is nothing to show."""

    gene: str
    trait: str
    mask: str
    link: str
    log_p: float
    passes_over_all_traits: bool
    effect: Estimate
    log_p_het: float
    shape: str
    driver: str
    plot: QuantilePlot | None


def list_hits(results: Results, scan: ScanSummary, links: dict[int, str]) -> list[Hit]:
    """The strongest over all traits, smallest p first."""
    absent = np.full(len(results), np.nan)

    @cache
    def numbers(name: str) -> np.ndarray:
        return results.numbers(name) if name in results else absent

    @cache
    def words(name: str) -> list[str]:
        cells = results.text(name) if name in results else [""] * len(results)
        return ["" if cell == MISSING else cell for cell in cells]

    def estimate(row: int, suffix: str = "") -> Estimate:
        beta, se = (float(numbers(name + suffix)[row]) for name in ("beta", "se"))
        return Estimate(beta, beta - _Z_95 * se, beta + _Z_95 * se)

    def mask(row: int) -> str:
        own = words("best_mask")[row] or words("mask")[row]
        return "" if own in ("all", "combined") else own

    log_p = scan.log_p["p"]
    log_p_het = results.log_p("p_het") if "p_het" in results else absent
    rows = np.concatenate([trait.significant for trait in scan.traits])
    n_tests = sum(len(trait.rows) for trait in scan.traits)
    genes, traits = results.text("gene"), results.text("trait")
    return [
        Hit(
            gene=genes[row],
            trait=traits[row],
            mask=mask(row),
            link=links.get(row, ""),
            log_p=log_p[row],
            passes_over_all_traits=log_p[row] + math.log(n_tests) <= math.log(ALPHA) + 1e-12,
            effect=estimate(row),
            log_p_het=log_p_het[row],
            shape=words("shape")[row].replace("_", " ").capitalize() or MISSING,
            driver=_DRIVERS.get(words("driver")[row], words("driver")[row]),
            plot=_quantile_plot([estimate(row, f"_q{each}") for each in _PERCENTILES]),
        )
        for row in rows[np.argsort(log_p[rows], kind="stable")][:MOST_HITS].tolist()
    ]


def _quantile_plot(effects: list[Estimate]) -> QuantilePlot | None:
    """On a scale that takes in zero and every interval."""
    if not any(effect.is_known for effect in effects):
        return None
    shown = [0.0, *(value for effect in effects for value in effect if math.isfinite(value))]
    least, span = min(shown), max(shown) - min(shown) or 1.0

    def place(value: float) -> float:
        return round(_PLOT_LEFT + _PLOT_WIDTH * (value - least) / span, 1)

    marks = [
        Mark(percentile, effect, *map(place, effect))
        for percentile, effect in zip(_PERCENTILES, effects, strict=True)
    ]
    return QuantilePlot(place(0), marks)


def page_links(results: Results, pages: str | None, home: str) -> dict[int, str]:
    """For each row whose gene has a page, its URL relative to the folder `home`."""
    folder = pages or str(pages_of(results.table.path))
    try:
        present = set(os.listdir(folder))
    except OSError as error:
        if not pages:
            return {}
        cause = f"this folder of pages cannot be read ({error.strerror})."
        raise InputError(
            pages, cause, "Name the folder that `iqrat explain RESULTS` wrote."
        ) from None
    traits = results.text("trait")
    has_several = len(set(traits)) > 1
    links = {}
    for row, (gene, trait) in enumerate(zip(results.text("gene"), traits, strict=True)):
        name = page_folder(gene, trait if has_several else None)
        if name in present and os.path.isfile(page := os.path.join(folder, name, PAGE)):
            links[row] = quote(os.fsencode(os.path.relpath(page, home)))
    if pages and not links:
        log.warning("%s has no page for any gene of this table, so none is linked.", pages)
    return links
