"""A file of functional weights: a variant and a number on each line, or a table such as CADD's."""

import logging
import re

from iqrat_cli.errors import InputError, display_name
from iqrat_cli.genes.listing import is_weight, parse_weight, two_weights
from iqrat_cli.genes.record_ids import RecordIds
from iqrat_cli.genes.variant_tables import VariantNumbers, VariantTable
from iqrat_cli.text import name_key, shown

log = logging.getLogger(__name__)

_LAYOUT = "Give a variant, by its ID or as chrom:pos:ref:alt, and its weight on each line."
_USUAL_SCORES = ("weight", "phred", "caddphred")
_MAY_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")


def read_weights(path: str, ids: RecordIds, column: str | None = None) -> VariantNumbers:
    table = VariantTable(path, ids, _LAYOUT)
    weights: dict[str, float] = {}
    unsure: list[tuple[int, str, str]] = []
    has_decimal_commas = False

    def add(number: int, name: str, text: str) -> None:
        weight = parse_weight(text, path, number)
        if repr(weights.setdefault(name, weight)) != repr(weight):
            raise two_weights(path, name, place=f"line {number}")

    for number, name, text in table.cells(_choose_column(table, column)):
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
    return VariantNumbers(weights, table.places_only)


def _choose_column(table: VariantTable, asked: str | None) -> int:
    path, header, keys, others = table.path, table.header, table.keys, table.other_columns
    usual = [index for index in others if keys and keys[index] in _USUAL_SCORES]
    if asked is None:
        chosen = others if len(others) == 1 else usual
    elif name_key(asked) in keys:
        chosen = [index for index in others if keys[index] == name_key(asked)]
    else:
        chosen = [index for index in others if str(index + 1) == asked]
    if len(chosen) != 1:
        has = f"the columns {shown(' '.join(header))}" if header else f"{table.width} fields"
        which = f"{shown(asked)} is not one of its weights" if asked else "which is the weight?"
        cure = f"{_LAYOUT} Or choose a column with --weights-col, by its name or number."
        raise InputError(path, f"it has {has}: {which}", cure, place=f"line {table.first_line}")
    if len(others) > 1 and header:
        log.info("%s: the weights are the column %s.", display_name(path), header[chosen[0]])
    return chosen[0]
