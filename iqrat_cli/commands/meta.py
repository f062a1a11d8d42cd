"""A meta-analysis: read the studies' tables, combine them, and write the table and its sidecar."""

import logging
import os
from collections import Counter
from collections.abc import Iterable, Sequence

from iqrat_cli.errors import IqratError, display_name
from iqrat_cli.kept_warnings import KeptWarnings
from iqrat_cli.meta.studies import RANK_NORMAL_TRAITS, read_studies
from iqrat_cli.meta.tables import CombinedTable, combine_tables
from iqrat_cli.output import refuse_overwriting
from iqrat_cli.results.score_file import is_score_file
from iqrat_cli.results.sidecar import (
    Sidecar,
    TraitRecord,
    fingerprints,
    name_meta_test,
    sidecar_path,
)
from iqrat_cli.results.writer import TableWriter

log = logging.getLogger(__name__)

_ROWS_AT_ONCE = 10_000


def are_score_files(paths: Sequence[str]) -> bool:
    """Or else tables. A file that cannot be opened is left to its reader, which says why."""
    scores = list(filter(is_score_file, paths))
    if scores and (tables := [path for path in paths if path not in scores and _exists(path)]):
        raise IqratError(
            f"{scores[0]} is a score file, and {display_name(tables[0])} is not.",
            "Give a score file for every study, each by its name; or a table for every study.",
        )
    return bool(scores)


def _exists(path: str) -> bool:
    return path == "-" or (os.access(path, os.R_OK) and not os.path.isdir(path))


def run_meta(paths: Sequence[str], method: str, output: str) -> None:
    refuse_overwriting([output, sidecar_path(output)], [*paths, *map(sidecar_path, paths)])
    with TableWriter(output) as table, KeptWarnings(paths) as warnings:
        studies = read_studies(paths)
        repeat_warnings((study.name, study.results.sidecar) for study in studies)
        combined = combine_tables(studies, method)
        _write_rows(table, combined)
        ranked = [trait for trait, units in combined.units.items() if units.is_rank_normal]
        sidecar = Sidecar(
            command="meta",
            test=name_meta_test(method, [study.results.sidecar for study in studies]),
            options={"method": method, **({RANK_NORMAL_TRAITS: ranked} if ranked else {})},
            inputs=[
                *fingerprints(("study", study.path) for study in studies),
                *(each for study in studies for each in study.studies_within),
            ],
            traits=_trait_records(combined),
            rows_by_status=dict(Counter(combined.values["status"].tolist())),
            warnings=warnings.messages,
        )
        table.finish(sidecar)
        table.publish()
    counts = Counter(combined.values["n_studies"].tolist())
    listed = ", ".join(f"{counts[k]:,} by {k or 'none'}" for k in sorted(counts, reverse=True))
    log.info("Studies: %d, combined by the method %s.", len(paths), method)
    log.info("Rows:    %s; tested: %s.", f"{len(combined.order):,}", listed)


def repeat_warnings(studies: Iterable[tuple[str, Sidecar | None]]) -> None:
    """By number too, since the files' names may differ only in their folders."""
    for number, (name, sidecar) in enumerate(studies, start=1):
        for message in (sidecar or Sidecar()).warnings or ():
            log.warning("study %d (%s): %s", number, name, message)


def _write_rows(table: TableWriter, combined: CombinedTable) -> None:
    columns, values = combined.columns, combined.values
    table.write_header(columns)
    for first in range(0, len(combined.order), _ROWS_AT_ONCE):
        rows = combined.order[first : first + _ROWS_AT_ONCE]
        cells = [map(column.text, values[column.name][rows].tolist()) for column in columns]
        table.write("".join("\t".join(row) + "\n" for row in zip(*cells, strict=True)))


def _trait_records(combined: CombinedTable) -> dict[str, TraitRecord]:
    """The most samples, and the most studies, of any row of each trait; and its spread."""
    most: dict[str, tuple[int, int]] = {}
    columns = (combined.values[name].tolist() for name in ("trait", "n", "n_studies"))
    for trait, n, studies in zip(*columns, strict=True):
        most_n, most_studies = most.get(trait, (0, 0))
        most[trait] = max(most_n, n), max(most_studies, studies)
    spreads = {trait: units.spread for trait, units in combined.units.items()}
    return {
        trait: TraitRecord(n, studies=studies, spread=spreads.get(trait))
        for trait, (n, studies) in most.items()
    }
