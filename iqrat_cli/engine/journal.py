"""The finished genes of a scan, kept so that `--resume` can go on after a kill at any moment.

Each line is a CRC-32 and a JSON value: first the run's identity, then one gene each, in order, with
any records for the score file, and the warnings given since the gene before. A kill can only tear
the last line, which is dropped. The lock on the output guards this file too.
"""

import json
import os
import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import Any, NamedTuple, Self

from iqrat_cli.engine.tally import Tally
from iqrat_cli.errors import InputError
from iqrat_cli.kept_warnings import KeptWarnings
from iqrat_cli.output import explaining_failure, hidden_beside
from iqrat_cli.results import sidecar as sidecars
from iqrat_cli.results.sidecar import Sidecar


class WrittenGene(NamedTuple):
    lines: str
    variant_lines: str
    tally: Tally
    scores: bytes
    sketches: dict[str, bytes]  # those that no earlier gene brought


def is_finished(output: str, run: Sidecar) -> bool:
    """Whether this run's whole result is there. Another run's is an error."""
    if not (os.path.exists(output) and os.path.exists(sidecars.sidecar_path(output))):
        return False
    sidecar = sidecars.read_sidecar(output)
    _check_same_run(output, sidecar, run, output)
    return sidecars.table_digest(output) == sidecar.table.sha256


def discard_journal(output: str) -> None:
    with suppress(OSError):
        os.unlink(hidden_beside(output, "resume"))


class Journal:
    def __init__(self, output: str, run: Sidecar, warnings: KeptWarnings) -> None:
        self._path = hidden_beside(output, "resume")
        self._warnings = warnings
        self._has_scores = bool(run.options.get("write_scores"))
        self._stored_warnings: set[str] = set()
        with explaining_failure(self._path):
            self._file = open(self._path, "a+b", buffering=0)  # noqa: SIM115
        try:
            self._entries = self._read()
            # Until a gene is done there is nothing to keep, and a mistyped option must not stick.
            earlier, self._first = next(self._entries, None), next(self._entries, None)
            if earlier is None or self._first is None:
                self._file.truncate(0)
                self._append(run.to_json())
            else:
                _check_same_run(output, Sidecar.from_json(earlier), run, self._path)
        except BaseException:
            self._file.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def replay(self) -> Iterator[WrittenGene]:
        """Read to the end before adding."""
        entries = chain(filter(None, [self._first]), self._entries)
        for lines, variant_lines, tally, *warnings in entries:
            scores, sketches = warnings.pop(0) if self._has_scores else ("", {})
            self._warnings.repeat(warnings)
            self._stored_warnings.update(warnings)
            yield WrittenGene(
                lines,
                variant_lines,
                Tally.from_json(tally),
                b64decode(scores),
                {chrom: b64decode(each) for chrom, each in sketches.items()},
            )

    def add(self, outcome: WrittenGene) -> None:
        given = self._warnings.messages
        has_news = len(given) != len(self._stored_warnings)
        warnings = sorted(set(given) - self._stored_warnings) if has_news else []
        entry: list[object] = [outcome.lines, outcome.variant_lines, outcome.tally.to_json()]
        if self._has_scores:
            sketches = {chrom: b64encode(each).decode() for chrom, each in outcome.sketches.items()}
            entry.append([b64encode(outcome.scores).decode(), sketches])
        self._append([*entry, *warnings])
        self._stored_warnings.update(warnings)

    def _append(self, value: object) -> None:
        text = json.dumps(value).encode()
        line = memoryview(b"%08x %s\n" % (zlib.crc32(text), text))
        with explaining_failure(self._path):
            while line:
                line = line[self._file.write(line) :]

    def _read(self) -> Iterator[Any]:
        sound = 0
        with open(self._path, "rb") as lines:
            for line in lines:
                text = line[9:-1]
                if line != b"%08x %s\n" % (zlib.crc32(text), text):
                    break
                sound += len(line)
                yield json.loads(text)
        self._file.truncate(sound)


def _check_same_run(output: str, earlier: Sidecar, run: Sidecar, stored_in: str) -> None:
    difference = sidecars.describe_difference(earlier, run)
    if not difference and (then := _describe_shard(earlier)) != (now := _describe_shard(run)):
        difference = f"the shard was {then}, and is {now}"
    if difference:
        raise InputError(
            output,
            f"cannot resume, since {difference}.",
            f"Put that back; or start afresh, by deleting {stored_in} or leaving out --resume.",
        )


def _describe_shard(run: Sidecar) -> str:
    return f"{run.shard.number}/{run.shard.total}" if run.shard else "not given"
