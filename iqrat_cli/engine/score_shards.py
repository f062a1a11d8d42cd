"""Proves that score files are those of a run's shards, and joins them."""

import os
from collections.abc import Sequence

from iqrat_cli.engine.score_sidecar import without_folders
from iqrat_cli.engine.score_writer import ScoreWriter
from iqrat_cli.errors import InputError, IqratError
from iqrat_cli.results.score_file import GeneEntry, ScoreFile
from iqrat_cli.results.shard_files import ShardFile
from iqrat_cli.results.sidecar import Sidecar, describe_difference


def holds_scores_of(path: str, run: Sidecar) -> bool:
    """Whether this run's, or this shard's, whole score file is there."""
    if not os.path.isfile(path):
        return False
    try:
        with ScoreFile(path) as file:
            for index in range(len(file.genes)):
                file.gene_record(index)
    except InputError:
        return False
    return _part(file.sidecar) == _part(run) and not _difference(run, file.sidecar)


def order_score_files(paths: Sequence[str], shards: Sequence[ShardFile]) -> list[str]:
    """One for each shard; or else one error that names every fault."""
    found: dict[tuple[int, int] | None, list[str]] = {_part(each.sidecar): [] for each in shards}
    faults = []
    for path in paths:
        with ScoreFile(path) as file:
            sidecar = file.sidecar
        if why := _difference(shards[0].sidecar, sidecar):
            faults.append(f"{path} is from another run than {shards[0].path}: {why}.")
        elif _part(sidecar) not in found:
            faults.append(f"{path} is not of one of these {len(shards)} shards.")
        else:
            found[_part(sidecar)].append(path)
    for shard, own in zip(shards, found.values(), strict=True):
        if len(own) != 1:
            given = f"several score files: {', '.join(own)}" if own else "no score file"
            faults.append(f"{shard.path} is given {given}.")
    if faults:
        raise IqratError(
            "the score files cannot be merged.\n" + "\n".join(faults),
            "Run each shard with --write-scores, and name its score file along with the tables.",
        )
    return [own for (own,) in found.values()]


def copy_score_files(paths: Sequence[str], writer: ScoreWriter, sidecar: Sidecar) -> None:
    genes: list[GeneEntry] = []
    for path in paths:
        with ScoreFile(path) as file:
            for index in range(len(file.genes)):
                writer.add(file.gene_record(index))
        genes += file.genes
        writer.sketches |= file.sketch_records
    writer.finish(sidecar, file.score_names, file.masks, genes)


def _part(run: Sidecar) -> tuple[int, int] | None:
    return (run.shard.number, run.shard.total) if run.shard else None


def _difference(run: Sidecar, stored: Sidecar) -> str | None:
    return describe_difference(without_folders(run), stored)
