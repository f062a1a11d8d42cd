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


class _Column(NamedTuple):
    """`kind` tells the script how to sort: as "text", "number", "p", "place" or "variant"."""

    name: str
    kind: str
    cells: list[str]


def packed_table(results: Results, scan: ScanSummary) -> str:
    """Base64 of gzipped JSON, so that no name can be taken for markup."""
    columns = [
        {"name": name, "kind": kind, "cells": "\n".join(cells)}
        for name, kind, cells in _columns(results, scan)
    ]
    text = json.dumps({"columns": columns, "chroms": scan.chrom_index.tolist()})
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


def _columns(results: Results, scan: ScanSummary) -> list[_Column]:
    def copied(kind: str, *names: str) -> list[_Column]:
        return [_Column(name, kind, results.text(name)) for name in names if name in results]

    def brief(name: str, log_p: np.ndarray) -> _Column:
        return _Column(name, "p", list(map(brief_p, log_p.tolist())))

    def rounded(name: str) -> _Column:
        values = results.numbers(name).tolist()
        return _Column(name, "number", [f"{z:.2f}" if z == z else MISSING for z in values])

    exact = [format_p(value) if value == value else MISSING for value in scan.log_p["p"].tolist()]
    return [
        *copied("text", "gene", "trait"),
        *[mask for mask in copied("text", "mask") if set(mask.cells) != {"all"}],
        *copied("place", "chrom"),
        *copied("number", "start", "end"),
        _Column("p", "p", exact),
        brief("q", scan.log_q),
        _Column("passes", "text", _marks(scan)),
        *copied("text", "best_score"),
        *[brief(name, scan.log_p[name]) for name in ("p_s", "p_b", "p_skat_c") if name in results],
        *[rounded(name) for name in ("z_common", "z_rare") if name in results],
        *copied("number", "n", "n_studies", "n_variants", "n_rare_carriers"),
        *copied("text", "direction_common", "direction_rare"),
        *copied("variant", "lead_variant"),
        *copied("text", "status"),
    ]


def _marks(scan: ScanSummary) -> list[str]:
    marks = np.full(len(scan.log_q), "", dtype=object)
    for trait in scan.traits:
        marks[trait.rows[: trait.n_fdr]] = "FDR"
        marks[trait.rows[: trait.n_bonferroni]] = "Bonferroni, FDR"
    return marks.tolist()
