"""Finds a finished scan's options and inputs from its sidecar, and checks the files' contents."""

import logging
import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from iqrat_cli.errors import InputError, IqratError, display_name
from iqrat_cli.option_kinds import OptionError, declared_in, flag_of, parse_options
from iqrat_cli.results.reader import Results
from iqrat_cli.results.sidecar import Fingerprint, Sidecar, fingerprints, sidecar_path
from iqrat_cli.study.inputs import Inputs
from iqrat_cli.study.options import StudyOptions
from iqrat_cli.text.stream import read_chunks

log = logging.getLogger(__name__)

_FROM_INPUTS = "Give the inputs instead: iqrat explain GENOTYPES --pheno ... --gene NAME."
_DECLARED = declared_in(StudyOptions)


def is_result_table(path: str) -> bool:
    """A sidecar counts, so that the error can name its table. A pipe is not looked into."""
    if path == "-" or not os.path.isfile(path):
        return False
    try:
        start = next(read_chunks(path), b"")[:100]
    except IqratError:  # the genotypes' reader will say more
        return False
    return start.lstrip(b'\xef\xbb\xbf"').startswith((b"gene\t", b"gene,", b'gene"', b"{"))


def scan_sidecar(table: str, results: Results) -> Sidecar:
    if (sidecar := results.sidecar) is None:
        cause = f"its inputs are unknown without a matching {sidecar_path(table)}."
        raise InputError(table, cause, f"Use both files as the scan wrote them. {_FROM_INPUTS}")
    if sidecar.command != "scan":
        cause = f"it is from iqrat {sidecar.command}, and a page needs one study's genotypes."
        raise InputError(table, cause, "Give that study's own table, and --gene.")
    if sidecar.shard:
        log.warning("%s is one shard, so only its genes count. Join all with iqrat merge.", table)
    if piped := [each for each in sidecar.inputs if not each.digest]:
        cause = f"the scan read {_role(piped[0])} from a pipe ({display_name(piped[0].path)})."
        raise InputError(table, f"{cause} That cannot be read again.", _FROM_INPUTS)
    return sidecar


def recorded_study(table: str, sidecar: Sidecar, moved: Mapping[str, Any]) -> StudyOptions:
    """The scan's options, with paths that work from here. `moved` are options that name files.

    A sidecar does not say where the scan ran. So relative paths are tried from here, and then from
    the table's folder and each above it, until the contents match.
    """
    recorded = _recorded_options(table, sidecar)
    for name in moved:
        if not (_DECLARED[name].kind.is_file and getattr(recorded, name)):
            raise OptionError(
                f"{flag_of(name)} cannot be used with a table, whose scan fixed the options.",
                "Leave it out, or give GENOTYPES in place of the table.",
            )
    faults = []
    above = [*Path(table).absolute().parents, *Path(table).resolve().parents]
    for folder in dict.fromkeys(["", *(str(each) for each in above if each != Path.cwd())]):
        options = replace(_seen_from(folder, recorded), **moved)
        n_found, fault = _compare(options, sidecar)
        if fault is None:
            return options
        faults.append((n_found, fault))
    raise max(faults, key=lambda each: each[0])[1]


def _recorded_options(table: str, sidecar: Sidecar) -> StudyOptions:
    defaults = StudyOptions()
    given: dict[str, Any] = {}
    try:
        for name, value in sidecar.options.items():
            own = tuple(value) if isinstance(value, list) else value
            if name not in _DECLARED:
                given |= {name: value} if value else {}
            elif own is not None and own != () and own != getattr(defaults, name):
                given[name] = _DECLARED[name].kind.spell(own)
        return parse_options(StudyOptions, given)
    except (OptionError, TypeError, ValueError) as error:
        cause = f"its options cannot be used. {error}"
        raise InputError(sidecar_path(table), cause, f"Upgrade iqrat. {_FROM_INPUTS}") from None


def _seen_from(folder: str, options: StudyOptions) -> StudyOptions:
    paths: dict[str, Any] = {}
    for name in dict(options.named_files()):
        own = getattr(options, name)
        joined = tuple(os.path.join(folder, each) for each in ([own] if type(own) is str else own))
        paths[name] = joined[0] if type(own) is str else joined
    return replace(options, **paths)


def _compare(options: StudyOptions, sidecar: Sidecar) -> tuple[int, IqratError | None]:
    """How many of the files exist, and the first thing that is not as in the scan."""
    try:
        now = fingerprints(Inputs(options).files)
    except IqratError as error:
        return sum(os.path.exists(path) for _, path in options.named_files()), error
    n_found = sum(bool(each.digest) for each in now)
    for each in now:
        if not each.digest:
            how = "after the table" if _role(each) == "the genotypes" else f"with {_role(each)}"
            cause = f"no such file, and the scan read it as {_role(each)}."
            cure = f"Run this where the scan ran, or give the file's new place {how}."
            return n_found, InputError(each.path, cause, cure)
    for files, others, cause in (
        (now, sidecar.inputs, "this is not what the scan read as {}: the contents differ."),
        (sidecar.inputs, now, "the scan read this too, as {}, and now it is not found."),
    ):
        spare = Counter(map(_content, files)) - Counter(map(_content, others))
        if odd := next((each for each in files if _content(each) in spare), None):
            cure = "Restore the file, or scan again."
            return n_found, InputError(odd.path, cause.format(_role(odd)), cure)
    return n_found, None


def _content(file: Fingerprint) -> tuple[str, int | None, str]:
    return _role(file), file.bytes, file.digest


def _role(file: Fingerprint) -> str:
    if file.role in ("genotypes", "companion"):
        return "the genotypes"
    return "--pred" if file.role.startswith("loco:") else flag_of(file.role)
