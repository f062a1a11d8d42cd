"""Proves that some tables are all the shards of one run, whole, and joins them."""

import hashlib
import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from iqrat_cli.errors import InputError, IqratError
from iqrat_cli.results import sidecar as sidecars
from iqrat_cli.results.sidecar import ShardRecord, Sidecar, sidecar_path
from iqrat_cli.results.writer import TableWriter


@dataclass(frozen=True)
class ShardFile:
    path: str
    sidecar: Sidecar
    part: ShardRecord

    def difference_from(self, other: "ShardFile") -> str | None:
        if self.part.total != other.part.total:
            return f"it is one of {self.part.total} shards, not {other.part.total}"
        return sidecars.describe_difference(other.sidecar, self.sidecar)


def whole_set_of_shards(paths: Sequence[str]) -> list[ShardFile]:
    """In order; or else one error that names every fault."""
    beside = set(map(sidecar_path, paths))  # a wildcard brings them along
    faults, runs = [], list[list[ShardFile]]()
    for path in (path for path in paths if path not in beside):
        found = _open_shard(path)
        if isinstance(found, str):
            faults.append(f"{path} {found}.")
        elif run := next((run for run in runs if not found.difference_from(run[0])), None):
            run.append(found)
        else:
            runs.append([found])
    largest = max(runs, key=len) if runs else []
    shards = sorted(largest, key=lambda shard: shard.part.number)
    for stranger in (shard for run in runs if run[0] not in shards for shard in run):
        why = stranger.difference_from(shards[0])
        faults.append(f"{stranger.path} is from another run than {shards[0].path}: {why}.")
    faults += _faults_of_one_run(shards)
    if faults:
        raise IqratError(
            "the shards cannot be merged.\n" + "\n".join(faults),
            "Give each shard once. Run any that is at fault again, with the others' options.",
        )
    return shards


def copy_shards(shards: Sequence[ShardFile], table: TableWriter) -> None:
    for shard in shards:
        digest = hashlib.sha256()
        for number, line in enumerate(sidecars.table_lines(shard.path)):
            digest.update(line)
            if number or shard is shards[0]:
                table.write(line.decode(errors="replace"))
        if digest.hexdigest() != shard.sidecar.table.sha256:
            raise InputError(shard.path, "it changed during the merge.", "Merge again.")


def _open_shard(path: str) -> ShardFile | str:
    if not os.path.isfile(path):
        return "is missing or unfinished: there is no such file"
    if not os.path.exists(sidecar_path(path)):
        return f"is unfinished, or was copied without its sidecar {sidecar_path(path)}"
    try:
        sidecar = sidecars.read_sidecar(path)
    except InputError as error:
        return f"has a sidecar that cannot be used: {str(error).splitlines()[0].rstrip('.')}"
    if not sidecar.shard:
        return "is no shard, but a whole result"
    return ShardFile(path, sidecar, sidecar.shard)


def _faults_of_one_run(shards: Sequence[ShardFile]) -> list[str]:
    faults = [
        f"{shard.path} is cut short or changed: it does not match its sidecar."
        for shard in shards
        if sidecars.table_digest(shard.path) != shard.sidecar.table.sha256
    ]
    by_number = defaultdict(list)
    for shard in shards:
        by_number[shard.part.number].append(shard.path)
    total = shards[0].part.total if shards else 0
    for number, paths in by_number.items():
        if len(paths) > 1:
            faults.append(f"Shard {number}/{total} is repeated: {', '.join(paths)}.")
    if absent := [str(number) for number in range(1, total + 1) if number not in by_number]:
        faults.append(f"Missing, of {total} shards: {','.join(absent)}.")
    return faults
