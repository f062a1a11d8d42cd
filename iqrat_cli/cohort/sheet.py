"""A table of samples: which columns identify them, and which hold data."""

import logging
import os
from collections.abc import Callable, Iterable, Sequence, Set
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

from iqrat_cli.cohort.frames import FrameTable, NamedFrame
from iqrat_cli.cohort.transposed import TransposedTable, turned
from iqrat_cli.errors import InputError, display_name
from iqrat_cli.text import Table, name_key, read_table, shown
from iqrat_cli.text.lines import MAX_SAMPLE_LINES

log = logging.getLogger(__name__)

# In order of preference. An Oxford file's ID_1 is the family, unless it stands alone.
_ID_NAMES = ("iid", "id2", "sampleid", "sample", "id", "eid", "feid", "id1")
_FAMILY_NAMES = ("fid", "id1")
# Samples are named ID1 and ID2 too.
_HEADER_SIGNS = tuple({*_ID_NAMES, *_FAMILY_NAMES, "indid"} - {"id1", "id2"})
_BED_SIGNS = ("chr", "chrom", "chromosome", "start")
_EPACTS_IDS = {"famid": "fid", "indid": "iid"}
_PARENT_NAMES = (("pat", "mat"), ("father", "mother"), ("fatid", "matid"), ("fatid", "motid"))
_OXFORD_TYPES = frozenset("0DCPB")
_NO_NAME = ("", "Unnamed: 0", "...1")  # row names, as R, pandas and readr pass them on


@dataclass(frozen=True)
class Sheet:
    """`id_columns` has two entries where the first column may hold IDs or mere row numbers."""

    table: Table
    id_columns: tuple[int, ...]
    family_column: int | None
    data_columns: tuple[int, ...]
    oxford_types: tuple[str, ...]

    @property
    def first_row(self) -> int:
        return 1 if self.oxford_types else 0

    def is_discrete(self, column: int) -> bool:
        if isinstance(self.table, FrameTable) and column in self.table.categorical:
            return True
        return bool(self.oxford_types) and self.oxford_types[column] == "D"

    @cached_property
    def _columns_named(self) -> dict[str, list[int]]:
        columns: dict[str, list[int]] = {}
        for index, name in enumerate(self.table.names):
            columns.setdefault(name, []).append(index)
        return columns

    def find(self, name: str, option: str) -> int:
        """The one column with this name."""
        table = self.table
        found = self._columns_named.get(name)
        if not found:
            raise no_such_column([table], name, option)
        if len(found) > 1:
            raise InputError(
                table.path,
                f"columns {found[0] + 1} and {found[1] + 1} are both named {shown(name)}.",
                "Rename or remove one.",
                place=f"line {table.header_line}",
            )
        return found[0]


def read_sheet(
    path: str,
    id_column: str | None,
    check_names: Callable[[Sequence[str]], None],
    spellings: Set[str] | None,
) -> Sheet:
    """Read a table. Where it has no column named `id_column`, the usual names apply.

    `spellings` are those of the samples that other inputs have, which tell a transposed table.
    """
    landmarks = (*_HEADER_SIGNS, id_column) if id_column else _HEADER_SIGNS
    if isinstance(path, NamedFrame):
        id_keys = {*_ID_NAMES, name_key(id_column or "IID")}
        table: Table = path.table(id_keys, set(_FAMILY_NAMES))
    else:
        table = _read_file(path, landmarks, check_names)
    keys = [name_key(name) for name in table.names]
    if _EPACTS_IDS.keys() <= set(keys) and set(keys).isdisjoint(_ID_NAMES):
        keys = [_EPACTS_IDS.get(key, key) for key in keys]
    types = _oxford_types(table, keys)
    if len(table) == (1 if types else 0):
        raise InputError(path, "the table has a header but no rows.", "Add a row for each sample.")
    id_columns = _id_columns(table, keys, id_column)
    for index, name in enumerate(table.names[1:], 1):
        if not name and table.packed[index].strip():
            log.warning(
                "%s: column %d has no name, and is not used.", display_name(path), index + 1
            )
    if isinstance(own := turned(table, id_columns, spellings), TransposedTable):
        log.info("%s: read with a column for each sample.", display_name(path))
        return Sheet(own, (0,), None, tuple(range(1, len(own.names))), ())
    family = next((keys.index(name) for name in _FAMILY_NAMES if name in keys), None)
    not_data = {*_ID_NAMES, *_FAMILY_NAMES}
    not_data.update(*(pair for pair in _PARENT_NAMES if set(pair) <= set(keys)))
    if "iid" in keys[:2] and keys[keys.index("iid") + 1 :][:1] == ["sid"]:
        not_data.add("sid")
    data_columns = tuple(
        index
        for index, name in enumerate(table.names)
        if index != id_columns[0]
        and name not in _NO_NAME
        and keys[index] not in not_data
        and not (types and types[index] == "0")
    )
    return Sheet(table, id_columns, None if family in id_columns else family, data_columns, types)


def _read_file(
    path: str, landmarks: Sequence[str], check_names: Callable[[Sequence[str]], None]
) -> Table:
    """A BED whose samples are numbers seems to have no header, so it takes a second look."""
    headers = []

    def check(names: Sequence[str]) -> None:
        headers.append(names)
        check_names(names)

    try:
        return read_table(path, landmarks, most_lines=MAX_SAMPLE_LINES, check_names=check)
    except InputError:
        if headers or path == "-" or not os.path.isfile(path):
            raise
    return read_table(path, _BED_SIGNS, most_lines=MAX_SAMPLE_LINES, check_names=check)


def _oxford_types(table: Table, keys: list[str]) -> tuple[str, ...]:
    row = table.first_row()
    if row[0] != "0" or not _OXFORD_TYPES.issuperset(row):
        return ()
    # Under another header, these could be the values of a sample named 0.
    is_oxford = keys[0] == "id1" or "missing" in keys[:3] or set(row) & {"C", "D", "P"}
    return tuple(row) if is_oxford or (keys[0] == "id" and "B" in row) else ()


def _id_columns(table: Table, keys: list[str], id_column: str | None) -> tuple[int, ...]:
    if id_column and id_column.lstrip("#") in table.names:
        return (table.names.index(id_column.lstrip("#")),)
    known = [keys.index(name) for name in _ID_NAMES if name in keys]
    if known:
        if len({keys[index] for index in known} - {"id1"}) > 1:
            log.info(
                "%s: IDs are taken from column %s; --id-column picks another.",
                *(display_name(table.path), table.names[known[0]]),
            )
        return (known[0],)
    numbered = table.names[0] in _NO_NAME and table.packed[0].replace("\n", "").isdigit()
    return (0, 1) if numbered and len(keys) > 1 else (0,)


def no_such_column(tables: Sequence[Table], name: str, option: str) -> InputError:
    names = [other for table in tables for other in table.names if other]
    by_case = {other.casefold(): other for other in names}
    close = get_close_matches(name.casefold(), by_case, n=1)
    hint = f"Did you mean {shown(by_case[close[0]])}? " if close else ""
    cause = f"{option} names {shown(name)}, but there is no such column."
    return InputError(tables[0].path, cause, f"{hint}The columns are {a_few(names, 12)}.")


def a_few(names: Iterable[str], limit: int = 4) -> str:
    """The first names, quoted, and how many follow."""
    listed = list(names)
    more = f" and {len(listed) - limit:,} more" if len(listed) > limit else ""
    return (", ".join(map(shown, listed[:limit])) or "none") + more
