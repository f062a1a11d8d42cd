"""Combines the result tables of several studies into one."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from iqrat_cli.chromosomes import chrom_order
from iqrat_cli.meta.combining import combine_studies
from iqrat_cli.meta.effects import effect_columns, units_by_trait
from iqrat_cli.meta.pooling import Units
from iqrat_cli.meta.studies import COUNT_COLUMNS, Key, StudyTable, warn_of_shared_samples
from iqrat_cli.results import columns as table_columns
from iqrat_cli.results.columns import Column, Meta
from iqrat_cli.results.reader import Results
from iqrat_cli.stats.ranks.scores import MAIN_NAMES, OMNIBUS_NAMES

log = logging.getLogger(__name__)
_NO_P_VALUE = "no_p_value"  # the status of a row that said `ok`, but has lost its p
_SIGNED = [
    name for name, each in table_columns.FIXED_COLUMNS.items() if each.meta is Meta.DIRECTION
]

# Each column's value in every row. P-values are natural logarithms.
_Values = dict[str, np.ndarray]


@dataclass(frozen=True)
class _Matched:
    """`places` holds, for each study, where its rows are among `keys`."""

    studies: Sequence[StudyTable]
    keys: list[Key]
    places: list[np.ndarray]

    def stack(self, name: str, read: Callable[[Results, str], np.ndarray]) -> np.ndarray:
        """(studies, rows); NaN where a study lacks the column, or did not test the row."""
        values = np.full((len(self.studies), len(self.keys)), np.nan)
        for own, study, places in zip(values, self.studies, self.places, strict=True):
            if name in study.results:
                own[places[study.tested]] = read(study.results, name)[study.tested]
        return values


@dataclass(frozen=True)
class CombinedTable:
    columns: list[Column]
    values: _Values  # rows in the order of the studies
    order: list[int]  # of the rows along the genome
    units: dict[str, Units]  # of the traits whose beta is pooled


def combine_tables(studies: Sequence[StudyTable], method: str) -> CombinedTable:
    matched = _match(studies)
    values = _combine(matched, method)
    units: dict[str, Units] = {}
    if _columns_with(Meta.POOLED, studies):
        units = units_by_trait(studies)
        beta, se = (matched.stack(name, Results.numbers) for name in ("beta", "se"))
        beta[:, [key.trait not in units for key in matched.keys]] = np.nan
        values |= effect_columns(matched.keys, values["p"], beta, se, method == "cauchy")
    values["status"] = np.where(
        values["n_studies"] > 0, table_columns.OK, _reasons_untested(matched)
    )
    columns = list(map(table_columns.column_named, values))
    return CombinedTable(columns, values, _genome_order(matched.keys, values), units)


def _match(studies: Sequence[StudyTable]) -> _Matched:
    index: dict[Key, int] = {}
    places = [np.array([index.setdefault(key, len(index)) for key in s.rows]) for s in studies]
    return _Matched(studies, list(index), places)


def _combine(matched: _Matched, method: str) -> _Values:
    warn_of_shared_samples(
        matched.studies,
        matched.stack("p", Results.log_p),
        np.dstack([matched.stack(name, Results.numbers) for name in COUNT_COLUMNS]),
        may_share=method == "cauchy",
    )
    n = matched.stack("n", Results.numbers)
    within = matched.stack("n_studies", Results.numbers)
    log_p = {
        name: combine_studies(method, matched.stack(name, Results.log_p), n)
        for name in _p_columns(matched.studies)
    }
    return {
        **{
            name: np.array([getattr(key, name) for key in matched.keys], dtype=object)
            for name in ("gene", "mask", "trait")
        },
        **_spans(matched),
        **{
            name: np.nansum(matched.stack(name, Results.numbers), axis=0).astype(np.int64)
            for name in _columns_with(Meta.SUMMED, matched.studies)
        },
        "n_studies": np.fmax(within, ~np.isnan(n)).sum(axis=0).astype(np.int64),
        "p": log_p["p"],
        "neg_log10_p": log_p["p"] / -math.log(10),
        **log_p,
        "best_score": _best_scores(log_p),
        **{f"direction_{name[2:]}": _directions(matched, name) for name in _SIGNED},
    }


def _columns_with(rule: Meta, studies: Sequence[StudyTable]) -> list[str]:
    every = dict.fromkeys(name for study in studies for name in study.results.table.names)
    return [name for name in every if table_columns.column_named(name).meta is rule]


def _p_columns(studies: Sequence[StudyTable]) -> list[str]:
    names = _columns_with(Meta.COMBINED, studies)
    for study in studies:
        if lacking := [name for name in names if name not in study.results]:
            other = next(each for each in studies if lacking[0] in each.results)
            log.warning(
                "%s has no column %s, unlike %s, so their tests may differ. Each column is "
                "combined over the studies that have it.",
                *(study.name, ", ".join(lacking), other.name),
            )
    return names


def _spans(matched: _Matched) -> _Values:
    """A span covers the gene in every study. The first to have a chromosome spells it."""
    start = np.full(len(matched.keys), np.iinfo(np.int64).max)
    end = np.zeros_like(start)
    spellings: dict[str, str] = {}
    for study, places in zip(matched.studies, matched.places, strict=True):
        start[places] = np.minimum(start[places], study.results.positions("start"))
        end[places] = np.maximum(end[places], study.results.positions("end"))
        for key, spelled in zip(study.rows, study.results.text("chrom"), strict=True):
            spellings.setdefault(key.chrom, spelled)
    chrom = np.array([spellings[key.chrom] for key in matched.keys], dtype=object)
    return {"chrom": chrom, "start": start, "end": end}


def _best_scores(log_p: _Values) -> np.ndarray:
    best = np.full(len(log_p["p"]), None, dtype=object)
    smallest = np.full(len(best), np.inf)
    for score in OMNIBUS_NAMES if "p_v" in log_p else MAIN_NAMES:
        for name in (f"p_s_{score}", f"p_b_{score}"):
            if name in log_p:
                best[log_p[name] < smallest] = score
                smallest = np.fmin(smallest, log_p[name])
    return best


def _directions(matched: _Matched, name: str) -> np.ndarray:
    """A meta-analysis among the inputs gives a sign for each of its own studies."""
    z = matched.stack(name, Results.numbers)
    signs = np.select([z > 0, z < 0, z == 0], ["+", "-", "0"], "?").astype(object)
    for own, study, places in zip(signs, matched.studies, matched.places, strict=True):
        if (column := f"direction_{name[2:]}") in study.results:
            within = study.results.text(column)
            own[:] = "?" * len(within[0])
            own[places] = within
    return np.array(["".join(row) for row in signs.T.tolist()], dtype=object)


def _reasons_untested(matched: _Matched) -> np.ndarray:
    """`no_variants` only if no study gives another reason."""
    reasons = np.full(len(matched.keys), table_columns.NO_VARIANTS, dtype=object)
    for study, places in zip(matched.studies, matched.places, strict=True):
        own = study.statuses
        own[own == table_columns.OK] = _NO_P_VALUE
        is_other = ~np.isin(own, [table_columns.NO_VARIANTS, ""])
        reasons[places[is_other]] = own[is_other]
    return reasons


def _genome_order(keys: Sequence[Key], values: _Values) -> list[int]:
    """A gene's rows stay together, with masks and traits in the order that they first appear."""
    masks, traits = (
        {name: rank for rank, name in enumerate(dict.fromkeys(values[column]))}
        for column in ("mask", "trait")
    )
    masks["combined"] = len(masks)
    starts, ends = values["start"].tolist(), values["end"].tolist()
    spans: dict[tuple[str, str], tuple[int, int]] = {}
    for key, span in zip(keys, zip(starts, ends, strict=True), strict=True):
        spans[key.gene, key.chrom] = min(span, spans.get((key.gene, key.chrom), span))

    def place(row: int) -> tuple:
        gene, chrom, mask, trait = keys[row]
        return chrom_order(chrom), spans[gene, chrom], gene, masks[mask], traits[trait]

    return sorted(range(len(keys)), key=place)
