"""Tables with a line for each pair: KING's, plink2's, UK Biobank's and All of Us's."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, count
from unicodedata import normalize

import numpy as np

from iqrat_cli.arrays import Flags, Floats, Indices
from iqrat_cli.cohort.frames import NamedFrame, as_text, frame_table
from iqrat_cli.cohort.sheet import a_few
from iqrat_cli.errors import InputError
from iqrat_cli.families import SampleIds
from iqrat_cli.null.kinship.pairs import FIRST_DEGREE, FOURTH_DEGREE, TWINS, Pairs
from iqrat_cli.null.kinship.people import SampleFinder
from iqrat_cli.text import Table, name_key, shown
from iqrat_cli.text.layout import find_layout
from iqrat_cli.text.lines import read_batches
from iqrat_cli.text.table import ColumnBuilder, read_head

_ID_COLUMNS = (("iid1", "iid2"), ("id1", "id2"), ("is", "js"))
# In order of preference: the factor that gives relatedness, and the lowest and highest value.
_VALUE_COLUMNS = {"kinship": (2, -np.inf, 0.55), "kin": (2, -np.inf, 0.55), "propibd": (1, 0, 1.01)}
# Unrelated pairs are held only to notice a pair with two values, and there may be billions.
_MOST_UNRELATED_HELD = 1_000_000
# Parent and child have no opposite homozygotes but by error. UK Biobank's cut-off is a share of
# the variants. As a share of the double heterozygotes it suits other panels and counts too.
_SIB_IBS0, _SIB_IBS0_PER_HETHET = 0.0012, 0.015
_SIB_IBD2 = 0.08


def names_pairs(names: Iterable[str]) -> bool:
    keys = set(map(name_key, names))
    return any(map(keys.issuperset, _ID_COLUMNS)) and not keys.isdisjoint(_VALUE_COLUMNS)


def read_pair_table(path: str, finder: SampleFinder) -> Pairs:
    number_of: dict[str, int] = defaultdict(count().__next__)
    parts, n_unrelated = [], 0
    for table in _pieces(path):
        columns = _Columns(table)
        one, other = (
            np.fromiter(map(number_of.__getitem__, columns.people(side)), np.intp, len(table))
            for side in (0, 1)
        )
        relatedness = columns.relatedness(one != other)
        related = relatedness >= FOURTH_DEGREE
        lines = np.asarray(table.line_numbers, np.intp)
        pairs = Pairs(one, other, relatedness, related, columns.are_sibs(relatedness), lines)
        parts.append(pairs.take((one != other) & (related | (n_unrelated < _MOST_UNRELATED_HELD))))
        n_unrelated += int((~related).sum())
    people = SampleIds(
        [each.rpartition("\n")[2] for each in number_of],
        [each.rpartition("\n")[0] for each in number_of],
    )
    return Pairs.joined(parts).renumbered(finder.rows(path, people))


def _pieces(path: str) -> Iterator[Table]:
    """A few thousand rows at a time."""
    if isinstance(path, NamedFrame):
        frame = path.frame.reset_index() if any(path.frame.index.names) else path.frame
        _check_names(path, names := as_text(frame.columns))
        yield frame_table(path, [(name, frame.iloc[:, place]) for place, name in enumerate(names)])
        return
    batches = read_batches(path)
    seen, head = read_head(path, batches)
    try:
        layout = find_layout(path, head, frozenset(chain(*_ID_COLUMNS, _VALUE_COLUMNS)))
    except InputError:
        raise _no_pair_table(path, f"it has no header, and starts {shown(head[0][1])}") from None
    _check_names(path, layout.names)
    for first, lines in chain(seen, batches):
        skip = max(0, layout.header_line + 1 - first)
        builder = ColumnBuilder(path, layout)
        builder.add(first + skip, lines[skip:])
        yield builder.finish()


def _check_names(path: str, names: Sequence[str]) -> None:
    if not names_pairs(names):
        raise _no_pair_table(path, f"its columns are {a_few(names, 12)}")
    keys = list(map(name_key, names))
    for key in chain(*_ID_COLUMNS, _VALUE_COLUMNS):
        if keys.count(key) > 1:
            cause = f"two columns are named {shown(names[keys.index(key)])}."
            raise InputError(path, cause, "Rename or remove one.")


def _no_pair_table(path: str, why: str) -> InputError:
    return InputError(
        path,
        f"this is no kinship table: {why}.",
        "Give a table with the columns ID1, ID2 and Kinship, or a matrix with its ID file.",
    )


class _Columns:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._index = {name_key(name): index for index, name in enumerate(table.names)}

    def people(self, side: int) -> list[str]:
        """Each row's first or second ID, after its family and a line break if it has one."""
        table, index = self._table, self._index
        column = next(index[keys[side]] for keys in _ID_COLUMNS if index.keys() >= set(keys))
        ids = table.column(column)
        if "" in ids:
            place = table.place(ids.index(""), column)
            raise InputError(table.path, "the ID is empty.", "Fill it in.", place=place)
        family = index.get(f"fid{side + 1}", index.get("fid"))
        return ids if family is None else list(map("{}\n{}".format, table.column(family), ids))

    def relatedness(self, judged: Flags) -> Floats:
        key = next(filter(self._index.__contains__, _VALUE_COLUMNS))
        factor, low, high = _VALUE_COLUMNS[key]
        values = self._numbers(key, np.arange(len(self._table)))
        if len(bad := np.flatnonzero(judged & ~((low <= values) & (values <= high)))):
            cell = shown(self._table.column(self._index[key])[bad[0]])
            cause, cure = f"{cell} is not a number.", "Correct it, or remove the row."
            if not np.isnan(values[bad[0]]):
                cause = f"{cell} is out of range."
                cure = f"This column has {0.5 / factor:g} for sibs, and {1 / factor:g} for twins."
            place = self._table.place(bad[0], self._index[key])
            raise InputError(self._table.path, cause, cure, place=place)
        return factor * np.maximum(values, 0)

    def are_sibs(self, relatedness: Floats) -> Flags:
        sibs = relatedness > TWINS
        if len(close := np.flatnonzero(relatedness >= FIRST_DEGREE)):
            sibs[close] |= self._not_parent_and_child(close)
        return sibs

    def _not_parent_and_child(self, rows: Indices) -> Flags:
        if "inftype" in self._index:
            types = np.array(self._table.column(self._index["inftype"]))
            return np.isin(types[rows], ("FS", "Dup/MZ"))
        if "ibd2seg" in self._index:
            return self._numbers("ibd2seg", rows) > _SIB_IBD2
        ibs0 = self._numbers("ibs0", rows)
        if "hethet" in self._index:
            return ibs0 > _SIB_IBS0_PER_HETHET * self._numbers("hethet", rows)
        return ibs0 > _SIB_IBS0 * np.where(ibs0 >= 1, self._numbers("nsnp", rows), 1)

    def _numbers(self, key: str, rows: Indices) -> Floats:
        """NaN where there is no number, or no such column."""
        values = np.full(len(self._table), np.nan)
        if key in self._index and len(values):
            text = normalize("NFKC", self._table.packed[self._index[key]])
            cells = text.replace(",", ".").replace("\u2212", "-").split("\n")
            try:
                values[:] = list(map(float, cells))
            except ValueError:
                for row, cell in enumerate(cells):
                    with suppress(ValueError):
                        values[row] = float(cell)
        return values[rows]
