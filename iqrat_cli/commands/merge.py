"""Joins a scan's shards into the table, the sidecar and the score file of the single run."""

import logging
from contextlib import nullcontext
from dataclasses import replace

from iqrat_cli.engine.checks import InputFacts, check_whole_scan
from iqrat_cli.engine.score_shards import copy_score_files, order_score_files
from iqrat_cli.engine.score_writer import ScoreWriter
from iqrat_cli.engine.summary import log_summary
from iqrat_cli.engine.tally import Tally
from iqrat_cli.errors import InputError, IqratError
from iqrat_cli.kept_warnings import KeptWarnings
from iqrat_cli.output import refuse_overwriting
from iqrat_cli.results.score_file import is_score_file
from iqrat_cli.results.shard_files import copy_shards, whole_set_of_shards
from iqrat_cli.results.sidecar import sidecar_path
from iqrat_cli.results.writer import TableWriter

log = logging.getLogger(__name__)


def run_merge(paths: tuple[str, ...], output: str, scores_output: str | None = None) -> None:
    outputs = filter(None, [output, sidecar_path(output), scores_output])
    refuse_overwriting(outputs, [*paths, *map(sidecar_path, paths)])
    tables, score_files = _tell_apart(paths, scores_output)
    with (
        TableWriter(output) as table,
        ScoreWriter(scores_output) if scores_output else nullcontext() as scores,
        KeptWarnings() as warnings,
    ):
        shards = whole_set_of_shards(tables)
        score_files = order_score_files(score_files, shards) if scores else []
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
        if scores:
            copy_score_files(score_files, scores, sidecar)
            scores.publish()
        table.publish()
    log_summary(sidecar, tally)


def _tell_apart(paths: tuple[str, ...], scores_output: str | None) -> tuple[list[str], list[str]]:
    """The tables, and the score files."""
    score_files = list(filter(is_score_file, paths))
    tables = [path for path in paths if path not in score_files]
    if not set(tables) - set(map(sidecar_path, paths)):
        raise InputError(paths[0], "this is a score file.", "Name the shards' tables too.")
    if score_files and not scores_output:
        cure = "Add --write-scores FILE to join the score files, or leave them out."
        raise InputError(score_files[0], "this is a score file.", cure)
    return tables, score_files
