"""A table with a variant on each line, named by one column or by its place and alleles."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from iqrat_cli.errors import InputError
from iqrat_cli.genes.listing import is_weight
from iqrat_cli.genes.named_lines import split_named_lines
from iqrat_cli.genes.record_ids import RecordIds
from iqrat_cli.text import name_key, read_lines

_LINES_TO_JUDGE = 30
_COMMENTED_HEADER = re.compile(
    r'(?:^|(?<=^"))#(?=(?:chr(?:om)?|id(?=.*alt_freqs))"?[\s,;])', re.IGNORECASE
)
_PLACE_COLUMNS = (("chrom", "chr", "chromosome"), ("pos", "position", "bp"), ("ref",), ("alt",))
_ID_COLUMNS = ("id", "snp", "variant", "variantid", "rsid", "markerid")

_Row = tuple[int, list[str]]


class VariantNumbers(NamedTuple):
    by_name: dict[str, float]  # NaN where the number is missing
    places_only: bool  # whether the names were made from columns of positions and alleles


class VariantTable:
    """Its rows can be read once. `layout` is the cure for a row of the wrong length."""

    def __init__(self, path: str, ids: RecordIds, layout: str) -> None:
        self.path, self._layout = path, layout
        lines = (
            (n, _COMMENTED_HEADER.sub("", text) if n < 1000 else text)
            for n, text in read_lines(path)
        )
        header, self._rows, (self.first_line, fields) = _split_header(
            split_named_lines(path, lines, ids), ids
        )
        if header and len(fields) == len(header) + 1:
            header = ["", *header]  # R's row names
        self.header = header
        self.keys = keys = list(map(name_key, header))
        self.width = len(header) or max(len(fields), 2)
        place = [next((keys.index(k) for k in own if k in keys), -1) for own in _PLACE_COLUMNS]
        has_row_numbers = self.width > 2 and keys[:1] == [""] and any(map(str.isdigit, fields[:1]))
        start = int(has_row_numbers)
        self.places_only = min(place) >= 0
        by_id = next((index for index, key in enumerate(keys) if key in _ID_COLUMNS), start)
        self._name = place if self.places_only else [by_id]
        self.other_columns = [
            index for index in range(start, self.width) if index not in self._name
        ]

    def cells(self, column: int) -> Iterator[tuple[int, str, str]]:
        """Each line's number, its variant's name, and its text in this column."""
        last_of_name = max(self._name)
        for number, fields in self._rows:
            if not last_of_name < len(fields) <= self.width:
                cause = f"it has {len(fields)} fields."
                raise InputError(self.path, cause, self._layout, place=f"line {number}")
            name = ":".join([fields[index] for index in self._name])
            yield number, name, fields[column] if column < len(fields) else ""


def _split_header(rows: Iterator[_Row], ids: RecordIds) -> tuple[list[str], Iterator[_Row], _Row]:
    """The header, if there is one, the rows below it, and the widest of the first of them."""
    head = list(islice(rows, _LINES_TO_JUDGE))
    width = max((len(fields) for _, fields in head[len(head) // 2 :]), default=0)
    header: list[str] = []
    start = 0
    for index, (_, fields) in enumerate(head):
        has_number = any(map(is_weight, fields[1:]))
        if (has_number and len(fields) == width) or ids.among(fields[:1]):
            break
        if len(fields) > 1 and not has_number and not any(map(str.isdigit, fields[0])):
            header, start = fields, index + 1
            if len(fields) == width:
                break
    first = max(head[start:], key=lambda row: len(row[1]), default=(0, []))
    return header, chain(head[start:], rows), first
