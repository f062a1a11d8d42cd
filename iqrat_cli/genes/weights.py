"""A file of functional weights: a variant and a number on each line, or a table such as CADD's."""

import logging
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from iqrat_cli.errors import InputError, display_name
from iqrat_cli.genes.listing import is_weight, parse_weight, two_weights
from iqrat_cli.genes.named_lines import split_named_lines
from iqrat_cli.genes.record_ids import RecordIds
from iqrat_cli.text import name_key, read_lines, shown

log = logging.getLogger(__name__)

_LAYOUT = "Give a variant, by its ID or as chrom:pos:ref:alt, and its weight on each line."
_LINES_TO_JUDGE = 30
_COMMENTED_HEADER = re.compile(r'(?:^|(?<=^"))#(?=chr(?:om)?"?[\s,;])', re.IGNORECASE)
_PLACE_COLUMNS = (("chrom", "chr", "chromosome"), ("pos", "position", "bp"), ("ref",), ("alt",))
_ID_COLUMNS = ("id", "snp", "variant", "variantid", "rsid", "markerid")
_USUAL_SCORES = ("weight", "phred", "caddphred")
_MAY_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")

_Row = tuple[int, list[str]]


class Weights(NamedTuple):
    by_name: dict[str, float]  # NaN where the weight is missing
    places_only: bool  # whether the names were made from columns of positions and alleles


class _Columns(NamedTuple):
    name: tuple[int, ...]  # an ID's; or the chromosome's, position's and alleles'
    weight: int
    width: int


def read_weights(path: str, ids: RecordIds, column: str | None = None) -> Weights:
    lines = (
        (n, _COMMENTED_HEADER.sub("", text) if n < 1000 else text) for n, text in read_lines(path)
    )
    header, rows, first = _split_header(split_named_lines(path, lines, ids), ids)
    columns = _choose_columns(path, header, first, column)
    weights: dict[str, float] = {}
    unsure: list[tuple[int, str, str]] = []
    has_decimal_commas = False

    def add(number: int, name: str, text: str) -> None:
        weight = parse_weight(text, path, number)
        if repr(weights.setdefault(name, weight)) != repr(weight):
            raise two_weights(path, name, place=f"line {number}")

    for number, fields in rows:
        if len(fields) > columns.width or len(fields) <= max(columns.name):
            raise InputError(path, f"it has {len(fields)} fields.", _LAYOUT, place=f"line {number}")
        name = ":".join([fields[index] for index in columns.name])
        text = fields[columns.weight] if columns.weight < len(fields) else ""
        if "," in text and _MAY_BE_THOUSANDS.fullmatch(text):
            unsure.append((number, name, text))
        elif "," in text and is_weight(text):
            has_decimal_commas = True
            add(number, name, text.replace(",", "."))
        else:
            add(number, name, text)
    for number, name, text in unsure:
        add(number, name, text.replace(",", ".") if has_decimal_commas else text)
    if not any(weight > 0 for weight in weights.values()):
        raise InputError(path, "it gives no variant a weight above 0.", _LAYOUT)
    return Weights(weights, places_only=len(columns.name) > 1)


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


def _choose_columns(path: str, header: list[str], first: _Row, asked: str | None) -> _Columns:
    number, fields = first
    if header and len(fields) == len(header) + 1:
        header = ["", *header]  # R's row names
    keys, width = list(map(name_key, header)), len(header) or max(len(fields), 2)
    found = [next((keys.index(k) for k in own if k in keys), -1) for own in _PLACE_COLUMNS]
    has_row_numbers = width > 2 and keys[:1] == [""] and fields[0].isdigit()
    ids = [index for index, key in enumerate(keys) if key in _ID_COLUMNS] or [int(has_row_numbers)]
    name = tuple(found) if min(found) >= 0 else (ids[0],)
    others = [index for index in range(int(has_row_numbers), width) if index not in name]
    usual = [index for index in others if keys and keys[index] in _USUAL_SCORES]
    if asked is None:
        chosen = others if len(others) == 1 else usual
    elif name_key(asked) in keys:
        chosen = [index for index in others if keys[index] == name_key(asked)]
    else:
        chosen = [index for index in others if str(index + 1) == asked]
    if len(chosen) != 1:
        has = f"the columns {shown(' '.join(header))}" if header else f"{width} fields"
        which = f"{shown(asked)} is not one of its weights" if asked else "which is the weight?"
        cure = f"{_LAYOUT} Or choose a column with --weights-col, by its name or number."
        raise InputError(path, f"it has {has}: {which}", cure, place=f"line {number}")
    if len(others) > 1 and header:
        log.info("%s: the weights are the column %s.", display_name(path), header[chosen[0]])
    return _Columns(name, chosen[0], width)
