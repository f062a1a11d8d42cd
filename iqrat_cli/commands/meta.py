"""A meta-analysis: read the studies' tables, combine them, and write the table and its sidecar."""

import logging
from collections import Counter
from collections.abc import Sequence

from iqrat_cli.kept_warnings import KeptWarnings
from iqrat_cli.meta.studies import RANK_NORMAL_TRAITS, read_studies
from iqrat_cli.meta.tables import CombinedTable, combine_tables
from iqrat_cli.output import refuse_overwriting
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


def run_meta(paths: Sequence[str], method: str, output: str) -> None:
    refuse_overwriting([output, sidecar_path(output)], [*paths, *map(sidecar_path, paths)])
    with TableWriter(output) as table, KeptWarnings(paths) as warnings:
        studies = read_studies(paths)
        # By number too, since the tables' names may differ only in their folders.
        for number, study in enumerate(studies, start=1):
            for message in (study.results.sidecar or Sidecar()).warnings or ():
                log.warning("study %d (%s): %s", number, study.name, message)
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
