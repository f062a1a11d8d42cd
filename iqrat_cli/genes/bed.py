"""Read the regions of a BED file."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from iqrat_cli.errors import InputError, display_name
from iqrat_cli.genes.foreign import unless_foreign
from iqrat_cli.genes.sets import Region
from iqrat_cli.text import on_one_line, shown
from iqrat_cli.text.cells import split_lines

log = logging.getLogger(__name__)

MAX_POSITION = 2**31 - 1  # as in BCF

_LAYOUT = "A BED line holds chromosome, start, end and, if you like, a name, in that order."
_POOLED_BY_NUMBER = (
    "lines with the same number in the fourth field are joined into one gene; "
    "if that is a score, put a name before it"
)
_NO_NAME = ("", ".", "NA", "+", "-", "*")  # a strand is no name: it would pool a chromosome
_NUMBER = re.compile(r"[-+]?(\d{1,30})(?:[.,](\d{0,30}))?([eE][-+]?\d{1,2})?", re.ASCII)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_COLUMN_NAMES = (
    re.compile(r"chr|contig|seq|scaffold", re.IGNORECASE),
    re.compile(r"start|begin|from|beg|pos|bp1|left", re.IGNORECASE),
    re.compile(r"end|stop|to|pos|bp2|right", re.IGNORECASE),
)
_NAME_COLUMN = re.compile(r"name|gene|symbol|id|set|region|V4", re.IGNORECASE)
_STRANDS = ("+", "-")
_R_DEFAULT_NAMES = ["V1", "V2", "V3"]


def read_bed(path: str, lines: Iterable[tuple[int, str]], exons: bool) -> Iterator[Region]:
    """Each line's whole span or, with `exons`, its BED12 blocks."""
    oddities: dict[str, list[int]] = {}
    is_first = True
    numeric_names: set[tuple[str, str]] = set()
    for number, fields, is_spaced in unless_foreign(path, split_lines(path, lines)):
        fields = _positions_apart(fields)
        if fields[0].split(" ")[0] in ("track", "browser"):
            continue
        if _names_columns(fields):
            if len(fields) > 3 and not _NAME_COLUMN.search(fields[3]):
                oddity = f"the fourth column, {shown(fields[3])}, is taken as the genes' names"
                oddities.setdefault(oddity, []).append(number)
            continue
        if is_first and _is_title(fields):
            oddities.setdefault("text above the first region is skipped", []).append(number)
            continue
        is_first = False
        try:
            region = _region(fields)
            parts = _blocks(region, fields) if exons else [region]
        except _BadLineError as error:
            raise InputError(path, *error.args, place=f"line {number}") from None
        for oddity in _oddities(region, fields, is_spaced):
            oddities.setdefault(oddity, []).append(number)
        if _NUMBER.fullmatch(region.name):
            if (region.name, region.chrom) in numeric_names:
                oddities.setdefault(_POOLED_BY_NUMBER, []).append(number)
            numeric_names.add((region.name, region.chrom))
        yield from parts
    for oddity, numbers in oddities.items():
        more = f" and {len(numbers) - 1:,} more" if len(numbers) > 1 else ""
        log.warning("%s, line %d%s: %s.", display_name(path), numbers[0], more, oddity)


def named_region(path: str, line: int, name: str, fields: Sequence[str]) -> Region:
    """From a chromosome, a start and an end."""
    try:
        return _region(list(fields))._replace(name=name)
    except _BadLineError as error:
        raise InputError(path, *error.args, place=f"line {line}") from None


class _BadLineError(Exception):
    """A cause and a cure, to which the reader adds the place."""


def _blocks(region: Region, fields: list[str]) -> list[Region]:
    if len(fields) < 12:
        raise _BadLineError(
            "--exons needs a GTF, a GFF3 or BED12's blocks, and this BED line has none.",
            "If the lines are exons already, leave out --exons.",
        )
    layout = "BED12 ends with the number of blocks, their sizes, and their offsets from the start."
    lists = [field.rstrip(",").replace(" ", "").split(",") for field in fields[9:12]]
    if not all(item.isdecimal() and len(item) < 11 for items in lists for item in items):
        raise _BadLineError("the blocks are not lists of whole numbers.", layout)
    count, sizes, offsets = ([int(item) for item in items] for items in lists)
    if count != [len(sizes)] or len(sizes) != len(offsets):
        raise _BadLineError("the blocks' number, sizes and offsets do not agree.", layout)
    blocks = [
        region._replace(start=region.start + offset, end=region.start + offset + size)
        for size, offset in zip(sizes, offsets, strict=True)
    ]
    if any(block.end > region.end for block in blocks):
        raise _BadLineError("a block ends after the region does.", layout)
    return blocks


def _positions_apart(fields: list[str]) -> list[str]:
    """Mend a line that has spaces between its first fields and tabs between the others."""
    for index in range(min(3, len(fields))):
        if re.fullmatch(r"\S+ +\d+( .*)?" if index < 2 else r"\d+ +[^\d ].*", fields[index]):
            fields = [*fields[:index], *fields[index].split(maxsplit=1), *fields[index + 1 :]]
    return fields


def _names_columns(fields: list[str]) -> bool:
    return fields[:3] == _R_DEFAULT_NAMES or (
        len(fields) >= 3
        and all(name.search(field) for name, field in zip(_COLUMN_NAMES, fields, strict=False))
    )


def _is_title(fields: list[str]) -> bool:
    """Words alone. Anything like a region, or like column names in another order, is judged."""
    words = " ".join(fields).split()
    if len(words) == 1:
        return not re.search(r"\d", words[0])
    return not (
        any(word[:1].isdigit() for word in words[:2])
        or re.match(r"chr[\dXYM]|[XY]$|MT$", words[0], re.IGNORECASE)
        or any(word[:1].isdigit() for word in fields[2:3])
        or any(re.search("start", field, re.IGNORECASE) for field in fields)
    )


def _region(fields: list[str]) -> Region:
    if len(fields) < 3:
        found = shown(" ".join(fields))
        raise _BadLineError(f"{found} has fewer than the three fields of a region.", _LAYOUT)
    if len(fields) >= 8 and fields[6] in "+-." and fields[3].isdigit() and fields[2][:1].isalpha():
        cure = "Give one format in a file, and separate a GTF's or GFF3's fields by tabs."
        raise _BadLineError("this looks like GTF or GFF, not BED.", cure)
    chrom = fields[0]
    if len(chrom.split()) != 1 or chrom.startswith("#") or not chrom.isprintable():
        raise _BadLineError(f"{shown(chrom)} is no chromosome's name.", _LAYOUT)
    start, end = _position(fields[1], "start"), _position(fields[2], "end")
    if start > end:
        raise _BadLineError(
            f"the start, {start}, is greater than the end, {end}.",
            "Put the smaller position first, on either strand.",
        )
    if len(fields) > 4 and fields[4] in _STRANDS and _is_score(fields[3]):
        raise _BadLineError(
            f"the fourth field, {shown(fields[3])}, seems to be a score, not a name.",
            "Put a name before it, or `.` for none.",
        )
    named = len(fields) > 3 and fields[3] not in _NO_NAME
    return Region(on_one_line(fields[3]) if named else f"{chrom}:{start}-{end}", chrom, start, end)


def _is_score(field: str) -> bool:
    """Other whole numbers may be Entrez IDs."""
    return field == "0" or (_NUMBER.fullmatch(field) is not None and not field.isdigit())


def _position(field: str, role: str) -> int:
    if field.isascii() and field.isdigit() and len(field) < 10:
        return int(field)
    subject = f"the {role}, {shown(field)},"
    in_full = "Write positions in full, as plain digits."
    match = _NUMBER.fullmatch(field)
    if match is None:
        raise _BadLineError(f"{subject} is not a whole number.", f"{in_full} {_LAYOUT}")
    if _THOUSANDS.fullmatch(field):
        raise _BadLineError(f"{subject} may hold a thousands separator or a decimal mark.", in_full)
    value = Decimal(field.replace(",", "."))
    if value < 0:
        raise _BadLineError(f"{subject} is negative.", "Positions start at 0.")
    if value > MAX_POSITION:
        raise _BadLineError(f"{subject} is beyond the largest position, {MAX_POSITION:,}.", _LAYOUT)
    if value != int(value):
        raise _BadLineError(f"{subject} is not a whole number.", f"{in_full} {_LAYOUT}")
    # R writes an exponent only where that is shorter; a spreadsheet does so to round.
    n_digits = len(str(int(value)))
    if match[3] and len(match[1] + (match[2] or "")) < n_digits < len(field):
        raise _BadLineError(f"{subject} seems to have been rounded by a spreadsheet.", in_full)
    return int(value)


def _oddities(region: Region, fields: list[str], is_spaced: bool) -> Iterator[str]:
    # BED has a score in the fifth field and a strand in the sixth.
    if is_spaced and len(fields) > 4 and fields[4] not in _NO_NAME:
        is_bed = _NUMBER.fullmatch(fields[4]) and (len(fields) > 5 or _is_score(fields[4]))
        if not is_bed:
            yield "the name ends at its first space; if it goes on, quote it or separate by tabs"
    if region.start == region.end:
        yield "start equals end, so the region holds no position; position P is written P-1, P"
    if len(fields) > 3 and fields[3] != on_one_line(fields[3]):
        yield "a tab or line break in the name was replaced by a space"
    if len(fields) > 3 and fields[3] in _STRANDS:
        yield "the fourth field is a strand, not a name, so the region is named by its position"
