"""Find a table's separator and header from its first lines."""

import logging
import re
from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from iqrat_cli.errors import InputError, display_name
from iqrat_cli.text.cells import SPACES, OpenQuoteError, mask_quoted, shown, split_cells

log = logging.getLogger(__name__)

_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_ONE_WORD = re.compile(r"[^\W\d][\w.-]*")
_VALUE = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?|na|nan|#?n/a|\.", re.IGNORECASE)


@dataclass(frozen=True)
class TableLayout:
    """`names` has an empty name for a column that the header leaves out, as R's row names."""

    separator: str
    header_line: int
    names: tuple[str, ...]


class _HeadRow(NamedTuple):
    number: int
    cells: list[str]
    is_comment: bool


def name_key(name: str) -> str:
    """A column's name without case or punctuation: `Sample ID` and `sample_id` are alike."""
    return re.sub(r"[\s_.#-]", "", name).casefold()


def find_layout(path: str, head: list[tuple[int, str]], landmarks: frozenset[str]) -> TableLayout:
    """Take the first separator that splits most lines and yields a header.

    `landmarks` are the `name_key`s of columns that are known to occur in headers.
    """
    body = [mask_quoted(line) for _, line in head if not line.startswith("#")]
    # A line that still has a quote is part of a row only.
    body = [line for line in body if '"' not in line] or body or [head[-1][1]]
    widths = {separator: _usual_width(body, separator) for separator in _SEPARATORS}

    def attempt(separator: str) -> tuple[_HeadRow | None, list[_HeadRow]]:
        rows = [_row(number, line, separator) for number, line in head]
        return _find_header(rows, widths[separator], landmarks), rows

    for separator in [mark for mark in _SEPARATORS if widths[mark] > 1] or [SPACES]:
        header, rows = attempt(separator)
        if header is None:
            continue
        if separator in ",;|" and widths[SPACES] > 1 and not _is_marked(header.cells, landmarks):
            # Such marks may be inside the cells, as decimal commas; the true header is above.
            spaced, _ = attempt(SPACES)
            if spaced and (spaced.is_comment, spaced.number) < (header.is_comment, header.number):
                continue
        names = _names(header, rows)
        if len(names) > len(header.cells) and not _is_marked(header.cells, landmarks):
            log.warning(
                "%s: the header is one name short, so the first column is taken as row names, "
                "as R writes them. If it is another name that is missing, add it.",
                display_name(path),
            )
        return TableLayout(separator, header.number, names)
    number, line = next((entry for entry in head if not entry[1].startswith("#")), head[0])
    raise InputError(
        path,
        f"the table seems to have no header: it starts {shown(' '.join(line.split()))}.",
        "Add a first line that names the columns, separated as the rows are; "
        "call the sample column IID.",
        place=f"line {number}",
    )


def _usual_width(lines: list[str], separator: str) -> int:
    """The commonest number of cells, or 1 if most lines lack the separator."""
    widths = [width for line in lines if (width := len(_cells(line, separator))) > 1]
    if 2 * len(widths) < len(lines):
        return 1
    # Of equally common widths, the later line's wins: titles and headers come first.
    return Counter(widths[::-1]).most_common(1)[0][0]


def _is_marked(cells: list[str], landmarks: frozenset[str]) -> bool:
    return any(name_key(cell) in landmarks for cell in cells)


def _cells(line: str, separator: str) -> list[str]:
    try:
        return split_cells(line, separator)
    except OpenQuoteError:
        return split_cells(line.replace('"', ""), separator)


def _row(number: int, line: str, separator: str) -> _HeadRow:
    cells = _cells(line.lstrip("#"), separator) or [""]
    return _HeadRow(number, [cells[0].lstrip("# "), *cells[1:]], line.lstrip('"').startswith("#"))


def _find_header(rows: list[_HeadRow], width: int, landmarks: frozenset[str]) -> _HeadRow | None:
    """The best line above the first row of data: one with a landmark, and as wide as the rows."""

    is_marked = partial(_is_marked, landmarks=landmarks)

    def fits(row: _HeadRow) -> bool:
        return len(row.cells) >= width and not any(row.cells[width:])

    def merit(row: _HeadRow) -> tuple[bool, bool, bool, bool, int]:
        marked = is_marked(row.cells)
        might_fit = fits(row) or len(row.cells) == width - 1
        nearest = -row.number if fits(row) and not row.is_comment else row.number
        return marked and might_fit, fits(row), marked, not row.is_comment, nearest

    candidates: list[_HeadRow] = []
    for index, row in enumerate(rows):
        if width > 1 and sum(map(bool, row.cells)) < 2 and not any(row.cells[1:2]):
            # One word may head R's row names and a single column; anything else is a title.
            if width == 2 and not row.is_comment and _ONE_WORD.fullmatch("\t".join(row.cells)):
                candidates.append(row)
            continue
        if not _holds_values(row, rows[index + 1 :]):
            if not row.is_comment or is_marked(row.cells) or len(row.cells) == width:
                candidates.append(row)
            continue
        is_full = not row.is_comment and len(row.cells) >= width
        if is_full and any(fits(above) and not above.is_comment for above in candidates):
            break
        # Columns may be named by numbers, as UK Biobank's are, but only beside a known name.
        if is_marked(row.cells[:2]):
            candidates.append(row)
        elif is_full and not any(is_marked(below.cells[:1]) for below in rows[index:][:4]):
            break
    return max(candidates, key=merit, default=None)


def _holds_values(row: _HeadRow, below: list[_HeadRow]) -> bool:
    """Whether a cell is a number or a missing value, or comes again in its own column."""
    if any(_VALUE.fullmatch(cell) for cell in row.cells):
        return True
    return any(
        len(other.cells) == len(row.cells)
        and other.cells[0] != row.cells[0]
        and any(cell and cell == again for cell, again in zip(row.cells, other.cells, strict=True))
        for other in below
    )


def _names(header: _HeadRow, rows: list[_HeadRow]) -> tuple[str, ...]:
    names = list(header.cells)
    while not names[-1] and len(names) > 1:
        names.pop()
    below = [row.cells for row in rows if row.number > header.number and not row.is_comment]
    longer = [cells for cells in below if len(cells) > len(names) and cells[len(names)]]
    # R leaves its row names out of the header. They are all different, as IDs are too.
    if names[0] and longer and len(names) == len(header.cells):
        n_one_longer = sum(len(cells) == len(names) + 1 for cells in below)
        if 2 * n_one_longer > len(below) and len({cells[0] for cells in below}) == len(below):
            return ("", *names)
    return tuple(names)
