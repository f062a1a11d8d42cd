"""Joins a scan's shards into the table, and the sidecar, of the single run."""

import logging
from dataclasses import replace

from iqrat_cli.engine.checks import InputFacts, check_whole_scan
from iqrat_cli.engine.summary import log_summary
from iqrat_cli.engine.tally import Tally
from iqrat_cli.errors import IqratError
from iqrat_cli.kept_warnings import KeptWarnings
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
            tally.add(Tally.from_json(shard.part.tally))
            warnings.repeat(shard.sidecar.warnings or ())
        if any(shard.sidecar.warnings is None for shard in shards):
            log.warning("some shards are from an iqrat that kept no warnings. See their logs.")
        first = shards[0]
        if tally.totals["genes"] != first.part.all_genes:
            raise IqratError(
                f"the shards hold {tally.totals['genes']:,} genes, but the scan has "
                f"{first.part.all_genes:,}.",
                "Run them all again, from the same inputs.",
            )
        check_whole_scan(tally, InputFacts(**first.part.clues))
        sidecar = tally.into_sidecar(replace(first.sidecar, shard=None, warnings=warnings.messages))
        copy_shards(shards, table)
        table.finish(sidecar)
        table.publish()
    log_summary(sidecar, tally)
