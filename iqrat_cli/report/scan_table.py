"""The rows of a report's table, packed for the page's script."""

import base64
import gzip
import json
import math
from typing import NamedTuple

import numpy as np

from iqrat_cli.report.scan_summary import ScanSummary
from iqrat_cli.results.columns import MISSING, format_p
from iqrat_cli.results.reader import Results

_LOG_10 = math.log(10)
_SORTED_AS = {"z": "number", "effect": "number", "words": "text"}


class _Column(NamedTuple):
    """`kind` tells the script how to sort: as "text", "number", "p", "place" or "variant".

    Only the main columns show at first, so that the table fits a laptop's screen.
    """

    name: str
    heading: str
    kind: str
    cells: list[str]
    is_main: bool


def packed_table(results: Results, scan: ScanSummary, links: dict[int, str]) -> str:
    """Base64 of gzipped JSON, so that no name can be taken for markup."""
    columns = [
        column._asdict() | {"cells": "\n".join(column.cells)} for column in _columns(results, scan)
    ]
    text = json.dumps({"columns": columns, "chroms": scan.chrom_index.tolist(), "links": links})
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


def brief_p(log_p: float) -> str:
    """Three significant digits."""
    if math.isnan(log_p):
        return MISSING
    if log_p > math.log(1e-300):
        return f"{math.exp(log_p):.3g}"
    exponent = math.floor(log_p / _LOG_10)
    digits = f"{10 ** (log_p / _LOG_10 - exponent):.3g}"
    return f"1e{exponent + 1}" if digits == "10" else f"{digits}e{exponent}"


def brief_number(value: float) -> str:
    """Three significant digits, and 12300 rather than 1.23e+04."""
    return f"{float(f'{value:.3g}'):g}" if value == value else MISSING


def _columns(results: Results, scan: ScanSummary) -> list[_Column]:
    def cells(name: str, form: str) -> list[str]:
        if form == "p":
            log_p = scan.log_p[name] if name in scan.log_p else results.log_p(name)
            return list(map(brief_p, log_p.tolist()))
        if form == "z":
            return [f"{z:.2f}" if z == z else MISSING for z in results.numbers(name).tolist()]
        if form == "effect":
            return list(map(brief_number, results.numbers(name).tolist()))
        if form == "words":
            return [cell.replace("_", " ") for cell in results.text(name)]
        return results.text(name)

    def column(name: str, heading: str, form: str, is_main: bool = False) -> list[_Column]:
        if name not in results:
            return []
        return [_Column(name, heading, _SORTED_AS.get(form, form), cells(name, form), is_main)]

    def holds_more_than(name: str, usual: str) -> bool:
        return name in results and set(results.text(name)) != {usual}

    exact = [format_p(value) if value == value else MISSING for value in scan.log_p["p"].tolist()]
    lacks_effects = "beta" not in results
    return [
        *column("gene", "Gene", "text", True),
        *column("trait", "Trait", "text", True),
        *column("mask", "Mask", "text", holds_more_than("mask", "all")),
        *column("chrom", "Chr", "place", True),
        *column("start", "Start", "number", True),
        *column("end", "End", "number"),
        _Column("p", "p", "p", exact, True),
        _Column("q", "FDR q", "p", list(map(brief_p, scan.log_q.tolist())), True),
        _Column("passes", "Passes", "text", _marks(scan), True),
        *column("beta", "Effect", "effect", True),
        *column("se", "Standard error", "effect", True),
        *column("shape", "Shape", "words", True),
        *column("p_shape", "p for more than a shift", "p"),
        *column("driver", "Driver", "words"),
        *column("best_mask", "Best mask", "text"),
        *column("p_het", "p for studies differing", "p", True),
        *column("p_s", "Dispersion p", "p"),
        *column("p_b", "Burden p", "p"),
        *column("p_v", "Single-variant p", "p"),
        *column("p_u", "Ultra-rare p", "p"),
        *column("p_skat_c", "SKAT-C p", "p"),
        *column("best_score", "Best score", "words"),
        *column("z_common", "Common z", "z", lacks_effects),
        *column("z_rare", "Rare z", "z", lacks_effects),
        *column("n", "Samples", "number"),
        *column("n_studies", "Studies", "number", True),
        *column("n_variants", "Variants", "number", True),
        *column("n_rare_carriers", "Rare carriers", "number", True),
        *column("direction_common", "Common signs", "text", lacks_effects),
        *column("direction_rare", "Rare signs", "text", lacks_effects),
        *column("lead_variant", "Lead variant", "variant"),
        *column("status", "Status", "words", holds_more_than("status", "ok")),
    ]


def _marks(scan: ScanSummary) -> list[str]:
    marks = np.full(len(scan.log_q), "", dtype=object)
    for trait in scan.traits:
        marks[trait.rows[: trait.n_fdr]] = "FDR"
        marks[trait.rows[: trait.n_bonferroni]] = "Bonferroni, FDR"
    return marks.tolist()
