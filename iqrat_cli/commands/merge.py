"""Joins a scan's shards into the table, and the sidecar, of the single run."""

import logging

from iqrat_cli.engine.checks import Clues, check_whole_scan
from iqrat_cli.engine.summary import log_summary
from iqrat_cli.engine.tally import Tally
from iqrat_cli.errors import IqratError
from iqrat_cli.kept_warnings import KeptWarnings, stored_warnings
from iqrat_cli.output import refuse_overwriting
from iqrat_cli.results.shard_files import copy_shards, whole_set_of_shards
from iqrat_cli.results.sidecar import sidecar_path
from iqrat_cli.results.writer import TableWriter

log = logging.getLogger(__name__)


def run_merge(paths: tuple[str, ...], output: str) -> None:
    refuse_overwriting([output, sidecar_path(output)], [*paths, *map(sidecar_path, paths)])
    with TableWriter(output) as table, KeptWarnings() as warnings:
        shards = whole_set_of_shards(paths)
        tally = Tally()
        for shard in shards:
            tally.add(Tally.from_json(shard.sidecar["shard"]["tally"]))
            warnings.repeat(stored_warnings(shard.sidecar))
        if any("warnings" not in shard.sidecar for shard in shards):
            log.warning("some shards are from an iqrat that kept no warnings. See their logs.")
        first = shards[0].sidecar
        if tally.totals["genes"] != first["shard"]["all_genes"]:
            raise IqratError(
                f"the shards hold {tally.totals['genes']:,} genes, but the scan has "
                f"{first['shard']['all_genes']:,}.",
                "Run them all again, from the same inputs.",
            )
        check_whole_scan(tally, Clues(**first["shard"]["clues"]))
        record = tally.into_record(
            {key: first[key] for key in first if key not in ("shard", "table", "warnings")}
        )
        copy_shards(shards, table)
        table.finish(record | {"warnings": warnings.messages})
        table.publish()
    log_summary(record, tally)
