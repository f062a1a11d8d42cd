"""A BGEN's sample IDs: from a named sample file, else from inside it, else from beside it."""

import logging
import os
import stat
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

from iqrat_cli.errors import InputError, display_name, unreadable
from iqrat_cli.families import SampleIds
from iqrat_cli.genotypes.bgen.header import Header, read_sample_ids
from iqrat_cli.genotypes.formats import first_file
from iqrat_cli.genotypes.source import individual_ids
from iqrat_cli.genotypes.storage import Storage
from iqrat_cli.kept_warnings import NAMES_PEOPLE
from iqrat_cli.text import shown
from iqrat_cli.text.cells import split_lines
from iqrat_cli.text.lines import read_sample_lines

log = logging.getLogger(__name__)

_COLUMN_TYPES = frozenset("0DCPB")
_HEADINGS = frozenset(("id", "iid", "id_1", "id_2", "eid", "sample", "sample_id", "sampleid"))
_NOT_A_SAMPLE_FILE = "Give the .sample file that was written with the BGEN, or one ID on each line."


def find_samples(storage: Storage, header: Header, sample_file: str | None) -> tuple[str, ...]:
    if sample_file is not None:
        listed = _listed(sample_file, storage.path, header.n_samples)
        with suppress(InputError):  # the IDs inside are not needed
            _warn_of_reordering(storage.path, read_sample_ids(storage, header), sample_file, listed)
        return listed
    inside, beside = read_sample_ids(storage, header), _file_beside(storage.path)
    if inside is not None:
        return _checked_against(beside, storage.path, inside) if beside else inside
    if beside is None:
        raise InputError(
            storage.path,
            "this BGEN holds no sample IDs, and there is no .sample file beside it.",
            "Name its sample file with --sample.",
        )
    return _listed(beside, storage.path, header.n_samples)


def _listed(sample_file: str, bgen: str, n_samples: int) -> SampleIds:
    samples = _read_once(sample_file, _version(sample_file), n_samples)
    if len(samples) != n_samples:
        raise InputError(
            sample_file,
            f"lists {len(samples):,} samples, but {display_name(bgen)} declares {n_samples:,}.",
            "Give the .sample file that was written with the BGEN, with no line removed.",
        )
    return samples


def _file_beside(path: str) -> str | None:
    candidates = [f"{os.path.splitext(path)[0]}.sample", f"{path}.sample"]
    return None if path == "-" else first_file(candidates)


def _checked_against(beside: str, bgen: str, inside: tuple[str, ...]) -> tuple[str, ...]:
    """The IDs inside, with the families of a sample file that agrees with them."""
    try:
        listed = _listed(beside, bgen, len(inside))
    except InputError as error:
        cause = str(error).splitlines()[0]
        log.warning("%s: the IDs inside it are used, and cannot be checked. %s", bgen, cause)
        return inside
    if listed == inside:
        return listed
    if differing := _differing(inside, listed):
        first = differing[0]
        log.warning(
            "%s: %d of the %d sample IDs inside it differ from those in %s: sample %d is %s inside "
            "and %s there. Those inside are used; if the file's are right, add --sample %s.",
            *(bgen, len(differing), len(inside), beside, first + 1),
            *(shown(inside[first]), shown(listed[first]), beside),
            extra=NAMES_PEOPLE,
        )
    return inside


def _warn_of_reordering(
    bgen: str, inside: tuple[str, ...] | None, sample_file: str, listed: SampleIds
) -> None:
    """A named file may rename the samples, but the same names in another order are suspect."""
    if inside and inside != listed and set(inside) == set(listed):
        log.warning(
            "%s has the sample IDs that are inside %s, in another order. Its order is used; "
            "if it was sorted after the BGEN was written, leave out --sample.",
            *(display_name(sample_file), display_name(bgen)),
        )


def _differing(inside: Sequence[str], listed: SampleIds) -> list[int]:
    """Where the IDs differ by more than the ways in which writers join FID and IID."""
    rows = zip(inside, listed, listed.families or ["0"] * len(listed), strict=True)
    return [
        place
        for place, (own, iid, fid) in enumerate(rows)
        if own not in (iid, f"{fid}_{iid}", f"{fid} {iid}", f"0_{iid}", f"{iid}_{iid}")
    ]


def _version(path: str) -> object:
    """Changes when the file's content may have."""
    if path == "-":
        return sys.stdin
    try:
        found = os.stat(path)
    except OSError as error:
        raise unreadable(path, error) from error
    edit = (found.st_size, found.st_ctime_ns) if stat.S_ISREG(found.st_mode) else None
    return found.st_dev, found.st_ino, edit


# One sample file may serve hundreds of chunks, and may be a pipe.
@lru_cache(maxsize=1)
def _read_once(path: str, version: object, n_samples: int) -> SampleIds:
    lines = [(number, text) for number, line in read_sample_lines(path) if (text := line.strip())]
    has_heading = bool(lines) and lines[0][1].strip('"#').lower() in _HEADINGS
    types = lines[1][1].split() if len(lines) > 1 else []
    # In a plain list, the second sample may be called 0.
    is_plain = types == ["0"] and len(lines) == n_samples and not has_heading
    if types[:1] == ["0"] and _COLUMN_TYPES.issuperset(types) and not is_plain:
        return _oxford_ids(path, lines[0][1].lower().split(), types, lines[2:])
    return _plain_ids(path, lines[has_heading:])


def _oxford_ids(
    path: str, names: list[str], types: list[str], lines: list[tuple[int, str]]
) -> SampleIds:
    """The last ID column, or FID_IID if those repeat."""
    has_two_ids = types[1:2] == ["0"] and names[1:2] != ["missing"]
    rows = [_fields(path, number, line, len(types))[:2] for number, line in lines]
    firsts = [row[0] for row in rows]
    return individual_ids([row[1] for row in rows], firsts) if has_two_ids else SampleIds(firsts)


def _plain_ids(path: str, lines: list[tuple[int, str]]) -> SampleIds:
    """SAIGE's sample file."""
    ids = []
    for number, fields, _ in split_lines(path, lines):
        if len(fields) > 1:
            raise InputError(
                path,
                "this is no list of single IDs, and no Oxford sample file, whose second line gives "
                'the types, as in "0 0 0 D".',
                _NOT_A_SAMPLE_FILE,
                place=f"line {number}",
            )
        ids.append(fields[0])
    return SampleIds(ids)


def _fields(path: str, number: int, line: str, n_columns: int) -> list[str]:
    fields = line.split()
    if len(fields) != n_columns:
        fields = [field.strip() for field in line.split("\t")]  # An ID may hold a space.
    if len(fields) != n_columns:
        raise InputError(
            path,
            f"expected {n_columns} fields, and found {len(line.split())}.",
            _NOT_A_SAMPLE_FILE,
            place=f"line {number}",
        )
    return fields
