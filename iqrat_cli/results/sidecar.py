"""The JSON file beside a result table, which records how it was made.

The dataclasses are the format: their fields are stored in order, and a field that has its default
is left out. So a new field is one line, and earlier sidecars still open.
"""

import gzip
import hashlib
import json
import logging
import os
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from types import UnionType
from typing import Any, get_args, get_origin

from iqrat_cli.chromosomes import PRESUMED_HUMAN
from iqrat_cli.errors import InputError, display_name, unreadable
from iqrat_cli.version import __version__

log = logging.getLogger(__name__)

FORMAT = "iqrat-results"
FORMAT_VERSION = 1

# Hashing all of a biobank's genotypes would take longer than scanning them.
_SAMPLED_ROLES = ("genotypes", "companion")
_HASHED_WHOLE = 1 << 24
_PIECES, _PIECE_BYTES = 64, 1 << 16
# As JSON. A sidecar from before an option existed lacks it, which is the same as these.
_NOT_GIVEN = frozenset(["null", "false", "[]", '""', '"any"'])


@dataclass(frozen=True)
class Fingerprint:
    role: str
    path: str
    bytes: int | None = None
    sha256: str = ""
    sampled_sha256: str = ""

    @property
    def digest(self) -> str:
        return self.sha256 or self.sampled_sha256


@dataclass(frozen=True)
class ShardRecord:
    number: int
    total: int
    all_genes: int = 0
    tally: dict[str, Any] = field(default_factory=dict)  # an engine.tally.Tally
    clues: dict[str, Any] = field(default_factory=dict)  # an engine.checks.InputFacts


@dataclass(frozen=True)
class TraitRecord:
    n: int
    covariates: list[str] | None = None
    studies: int | None = None  # in a meta-analysis
    likeness: dict[str, float] | None = None  # of relatives, as fitted
    spread: float | None = None  # with effect sizes: a robust SD, which tells the units


@dataclass(frozen=True)
class TableRecord:
    rows: int = 0
    sha256: str = ""


@dataclass(frozen=True)
class Sidecar:
    format_version: int = FORMAT_VERSION
    program_version: str = __version__
    command: str = ""
    test: str = ""
    options: dict[str, Any] = field(default_factory=dict)
    inputs: list[Fingerprint] = field(default_factory=list)
    shard: ShardRecord | None = None
    samples: dict[str, int] = field(default_factory=dict)
    traits: dict[str, TraitRecord] = field(default_factory=dict)
    kinship: dict[str, int] | None = None  # pairs used and skipped, and the largest family
    # With predictions, each chromosome's fit of each trait has its own.
    likeness_by_chromosome: dict[str, dict[str, dict[str, float]]] = field(default_factory=dict)
    genes: dict[str, int] = field(default_factory=dict)
    autosomes: int | None = PRESUMED_HUMAN  # None: only known not to be human
    fit: dict[str, Any] | None = None  # how a saved null was made
    rows_by_status: dict[str, int] | None = None
    variants: dict[str, int] = field(default_factory=dict)
    listed_variants: dict[str, int] = field(default_factory=dict)
    variants_by_trait: dict[str, dict[str, int]] = field(default_factory=dict)
    warnings: list[str] | None = None  # None: from an iqrat that kept none
    table: TableRecord = TableRecord()

    @staticmethod
    def from_json(stored: dict[str, Any]) -> "Sidecar":
        """TypeError if a field is not of its declared type."""
        sidecar: Sidecar = _typed(Sidecar, {"program_version": ""} | stored)
        return sidecar

    def to_json(self) -> dict[str, Any]:
        versions = {"format_version": self.format_version, "program_version": self.program_version}
        return {"format": FORMAT, **versions, **as_json(self)}


def as_json(value: Any) -> Any:
    """Records become dicts, without the fields that have their defaults."""
    if is_dataclass(value):
        return {
            each.name: as_json(own)
            for each in fields(value)
            if (own := getattr(value, each.name))
            != (each.default_factory() if callable(each.default_factory) else each.default)
        }
    if isinstance(value, dict):
        return {key: as_json(each) for key, each in value.items()}
    return list(map(as_json, value)) if isinstance(value, list) else value


def _typed(kind: Any, stored: Any) -> Any:
    outer, inner = get_origin(kind) or kind, get_args(kind)
    if outer is UnionType:
        return None if stored is None else _typed(inner[0], stored)
    if is_dataclass(outer) and isinstance(stored, dict):
        known = [each for each in fields(outer) if each.name in stored]
        return kind(**{each.name: _typed(each.type, stored[each.name]) for each in known})
    if outer is not Any and not isinstance(stored, (int, float) if outer is float else outer):
        raise TypeError(kind)
    if outer is dict:
        return {key: _typed(inner[1], each) for key, each in stored.items()}
    return [_typed(inner[0], each) for each in stored] if outer is list else stored


def sidecar_path(table: str) -> str:
    return f"{table}.json"


def read_sidecar(table: str) -> Sidecar:
    """For a command that cannot do without it."""
    path = sidecar_path(table)
    try:
        sidecar = _parse(path)
    except OSError as error:
        raise unreadable(path, error) from None
    if isinstance(sidecar, str):
        raise InputError(
            path, "this is no sidecar, or it is damaged.", "Copy it again, or delete it."
        )
    if sidecar.format_version > FORMAT_VERSION:
        raise InputError(path, "this sidecar is from a newer iqrat.", "Upgrade iqrat.")
    return sidecar


def matching_sidecar(table: str, found: TableRecord) -> Sidecar | None:
    """None if the table has none; with a warning, if it is damaged or describes another table."""
    path, name = sidecar_path(table), display_name(table)
    if not os.path.lexists(path):
        return None
    try:
        sidecar = _parse(path)
    except OSError as error:
        sidecar = f"it cannot be read ({error.strerror})"
    if isinstance(sidecar, str):
        fault = sidecar
    elif (version := sidecar.format_version) > FORMAT_VERSION:
        cause = f"the table has format version {version}, and this iqrat reads {FORMAT_VERSION}."
        raise InputError(table, cause, "Upgrade iqrat.")
    elif sidecar.table == found:
        return sidecar
    elif sidecar.table.rows != found.rows:
        fault = (
            f"it describes {sidecar.table.rows} rows, but {name} has {found.rows}. "
            "The table may be cut short, filtered or from another run"
        )
    else:
        fault = f"{name} has been changed, or is from another run"
    log.warning("%s is ignored: %s.", path, fault)
    return None


def _parse(path: str) -> Sidecar | str:
    """The sidecar, or why the file is none. Of a newer format only the version is read."""
    try:
        with open(path, "rb") as stream:
            stored = json.load(stream)
    except (ValueError, RecursionError):
        return "it is not valid JSON"
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        return "it is not the sidecar of a result table"
    if isinstance(version := stored.get("format_version"), int) and version > FORMAT_VERSION:
        return Sidecar(format_version=version)
    try:
        sidecar = Sidecar.from_json(stored)
    except TypeError:
        return "it is damaged"
    return sidecar if sidecar.table.sha256 else "it describes no table"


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


def describe_difference(earlier: Sidecar, later: Sidecar) -> str | None:
    """The first thing that makes these two runs. Files count by content, not by name."""
    if earlier.program_version != later.program_version:
        return f"iqrat's version was {earlier.program_version}, and is {later.program_version}"
    then, now = (_contents_by_role(run.inputs) for run in (earlier, later))
    for role in sorted(then.keys() | now.keys()):
        if then.get(role) != now.get(role):
            named = [each.path for each in (*later.inputs, *earlier.inputs) if each.role == role]
            more = ", …" if len(now.get(role, ())) > 1 else ""
            return f"the input {role} ({named[0]}{more}) is not the same"
    for name in sorted((earlier.options.keys() | later.options.keys()) - then.keys()):
        old, new = (json.dumps(run.options.get(name)) for run in (earlier, later))
        is_in_both = name in earlier.options and name in later.options
        if old != new and (is_in_both or not _NOT_GIVEN.issuperset([old, new])):
            return f"--{name.replace('_', '-')} was {old}, and is {new}"
    return None


def fingerprints(files: Iterable[tuple[str, str]], refuse_pipes: bool = False) -> list[Fingerprint]:
    """Of (role, path) pairs. A pipe can be read only once, so it gets no digest."""
    found = []
    for role, path in files:
        found.append(Fingerprint(role, path))
        if path != "-" and os.path.isfile(path):
            try:
                found[-1] = _with_digest(found[-1])
            except OSError as error:
                raise unreadable(path, error) from None
        elif refuse_pipes and (path == "-" or (os.path.exists(path) and not os.path.isdir(path))):
            cause = "--shard and --resume must recognise their inputs, and cannot with a pipe."
            raise InputError(path, cause, "Save it as a file.")
    return found


def _with_digest(file: Fingerprint) -> Fingerprint:
    size = os.path.getsize(file.path)
    with open(file.path, "rb") as stream:
        if size <= _HASHED_WHOLE or file.role not in _SAMPLED_ROLES:
            digest = hashlib.file_digest(stream, "sha256")
            return replace(file, bytes=size, sha256=digest.hexdigest())
        digest = hashlib.sha256()
        for piece in range(_PIECES):
            stream.seek((size - _PIECE_BYTES) * piece // (_PIECES - 1))
            digest.update(stream.read(_PIECE_BYTES))
    return replace(file, bytes=size, sampled_sha256=digest.hexdigest())


def _contents_by_role(inputs: Iterable[Fingerprint]) -> dict[str, list[str]]:
    """A PLINK fileset may be named by any of its files, so companions count as genotypes."""
    contents: dict[str, list[str]] = {}
    for each in inputs:
        own = contents.setdefault("genotypes" if each.role == "companion" else each.role, [])
        if each.digest:
            own.append(f"{each.bytes} {each.digest}")
    return {role: sorted(own) for role, own in contents.items()}


def name_scan_test(options: Mapping[str, Any]) -> str:
    if options.get("omnibus"):
        return "omnibus iQRAT, with calibrated p-values (--omnibus)"
    if options.get("extended"):
        return "extended iQRAT, with calibrated p-values (--extended)"
    if options.get("calibrate"):
        return "iQRAT, with calibrated p-values (--calibrate)"
    return "iQRAT, with asymptotic p-values (no --calibrate)"


def name_meta_test(method: str, studies: Sequence[Sidecar | None]) -> str:
    numbers: dict[str, list[str]] = {}
    for number, sidecar in enumerate(studies, start=1):
        numbers.setdefault(recorded_test(sidecar), []).append(str(number))
    tests = [
        f"{'study' if len(own) == 1 else 'studies'} {', '.join(own)}: {test}"
        for test, own in numbers.items()
    ]
    return "; ".join([f"meta-analysis (--method {method})", *tests])


def recorded_test(sidecar: Sidecar | None) -> str:
    """Early sidecars do not name it, but have the options."""
    if sidecar and sidecar.test:
        return sidecar.test
    if not sidecar or not sidecar.options:
        return "not recorded"
    if sidecar.command == "meta":
        return name_meta_test(str(sidecar.options.get("method")), [])
    return name_scan_test(sidecar.options)
