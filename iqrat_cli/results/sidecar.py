"""The JSON file beside a result table, which records how it was made."""

import gzip
import hashlib
import json
import os
import zlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from iqrat_cli.errors import InputError, unreadable
from iqrat_cli.version import __version__

FORMAT = "iqrat-results"
FORMAT_VERSION = 1

# Hashing all of a biobank's genotypes would take longer than scanning them.
_SAMPLED_ROLES = ("genotypes", "companion")
_HASHED_WHOLE = 1 << 24
_PIECES, _PIECE_BYTES = 64, 1 << 16
# As JSON. A sidecar from before an option existed lacks it, which is the same as these.
_NOT_GIVEN = frozenset(["null", "false", "[]", '""', '"any"'])


def sidecar_path(table: str) -> str:
    return f"{table}.json"


def sidecar_header() -> dict[str, Any]:
    return {"format": FORMAT, "format_version": FORMAT_VERSION, "program_version": __version__}


def read_sidecar(table: str) -> dict[str, Any]:
    path = sidecar_path(table)
    try:
        with open(path, "rb") as stream:
            sidecar: dict[str, Any] = json.load(stream)
        is_ours = sidecar["format"] == FORMAT and "sha256" in sidecar["table"]
        is_newer = sidecar["format_version"] > FORMAT_VERSION
    except OSError as error:
        raise unreadable(path, error) from None
    except (ValueError, LookupError, TypeError):
        is_ours = False
    if not is_ours:
        raise InputError(
            path, "this is no sidecar, or it is damaged.", "Copy it again, or delete it."
        )
    if is_newer:
        raise InputError(path, "this sidecar is from a newer iqrat.", "Upgrade iqrat.")
    return sidecar


def table_lines(path: str) -> Iterator[bytes]:
    """A table's bytes as they were written, before any compression."""
    with open(path, "rb") as stream:
        yield from gzip.GzipFile(fileobj=stream) if stream.peek(2)[:2] == b"\x1f\x8b" else stream


def table_digest(path: str) -> str | None:
    """As the sidecar has it; None if the file cannot be read to its end."""
    digest = hashlib.sha256()
    try:
        for line in table_lines(path):
            digest.update(line)
    except (OSError, EOFError, zlib.error):
        return None
    return digest.hexdigest()


def describe_difference(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> str | None:
    """The first thing that makes these two runs. Files count by content, not by name."""
    if earlier["program_version"] != later["program_version"]:
        return (
            f"iqrat's version was {earlier['program_version']}, and is {later['program_version']}"
        )
    then, now = (_contents_by_role(run["inputs"]) for run in (earlier, later))
    for role in sorted(then.keys() | now.keys()):
        if then.get(role) != now.get(role):
            named = [
                each["path"]
                for each in (*later["inputs"], *earlier["inputs"])
                if each["role"] == role
            ]
            more = ", …" if len(now.get(role, ())) > 1 else ""
            return f"the input {role} ({named[0]}{more}) is not the same"
    for name in sorted((earlier["options"].keys() | later["options"].keys()) - then.keys()):
        old, new = (json.dumps(run["options"].get(name)) for run in (earlier, later))
        is_in_both = name in earlier["options"] and name in later["options"]
        if old != new and (is_in_both or not _NOT_GIVEN.issuperset([old, new])):
            return f"--{name.replace('_', '-')} was {old}, and is {new}"
    return None


def fingerprints(
    files: Iterable[tuple[str, str]], refuse_pipes: bool = False
) -> list[dict[str, Any]]:
    """Of files that are given after their roles. A pipe can be read only once, so it has none."""
    found = []
    for role, path in files:
        found.append({"role": role, "path": path})
        if path != "-" and os.path.isfile(path):
            try:
                found[-1] |= _fingerprint(path, role in _SAMPLED_ROLES)
            except OSError as error:
                raise unreadable(path, error) from None
        elif refuse_pipes and (path == "-" or (os.path.exists(path) and not os.path.isdir(path))):
            cause = "--shard and --resume must recognise their inputs, and cannot with a pipe."
            raise InputError(path, cause, "Save it as a file.")
    return found


def _fingerprint(path: str, may_sample: bool) -> dict[str, Any]:
    size = os.path.getsize(path)
    with open(path, "rb") as stream:
        if size <= _HASHED_WHOLE or not may_sample:
            return {"bytes": size, "sha256": hashlib.file_digest(stream, "sha256").hexdigest()}
        digest = hashlib.sha256()
        for piece in range(_PIECES):
            stream.seek((size - _PIECE_BYTES) * piece // (_PIECES - 1))
            digest.update(stream.read(_PIECE_BYTES))
    return {"bytes": size, "sampled_sha256": digest.hexdigest()}


def _contents_by_role(inputs: Iterable[Mapping[str, Any]]) -> dict[str, list[str]]:
    """A PLINK fileset may be named by any of its files, so companions count as genotypes."""
    contents: dict[str, list[str]] = {}
    for each in inputs:
        own = contents.setdefault("genotypes" if each["role"] == "companion" else each["role"], [])
        if digest := each.get("sha256") or each.get("sampled_sha256"):
            own.append(f"{each['bytes']} {digest}")
    return {role: sorted(own) for role, own in contents.items()}
