"""Splits lines that hold variants' names, whose punctuation may belong to an ID."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from iqrat_cli.errors import InputError
from iqrat_cli.genes.record_ids import RecordIds
from iqrat_cli.text import read_lines, shown
from iqrat_cli.text.cells import OpenQuoteError, is_filler, split_cells, split_lines

Line = tuple[int, str]

# What a table's reader would take for a separator, a quote, a comment or an empty row.
_PUNCTUATED = re.compile(r'[,;"]|^[#|]|^sep=')
_PUNCTUATED_FIRST = re.compile(r'[ \t]*((?:[#|]|[^\s,;"]*+[,;"])\S*+)[ \t]+\S')
_LIKE_A_TABLES = re.compile(r'^["#]|[,;]$')
_STAND_IN = "name"
_ONE_A_LINE = "Give one variant on each line, by its ID or as chrom:pos:ref:alt."


def read_variant_list(
    path: str, ids: RecordIds, lines: Iterable[Line] | None = None
) -> frozenset[str]:
    """The names in a file. As in PLINK, any white space separates them."""
    names: set[str] = set()
    for number, line in read_lines(path) if lines is None else lines:
        if not (words := line.split()):
            continue
        if len(words) == 1 and not _PUNCTUATED.search(words[0]):
            names.add(words[0])
            continue
        exact = ids.among(words)
        if len(exact) == len(set(words)):
            names |= exact
            continue
        if line.lstrip(' \t"').startswith("#") and words[0] not in exact:
            if len(words) == 1 and not ids.are_known:
                names.add(words[0])
            continue
        pieces = {word: [word] if word in exact else _pieces(word) for word in words}
        cells = list(chain.from_iterable(pieces.values()))
        if len(cells) > 1 and any(map(str.isdigit, cells)):
            cause = f"{shown(' '.join(cells))} looks like a table's row, not like variants' names."
            raise InputError(path, cause, _ONE_A_LINE, place=f"line {number}")
        names.update(cells)
        for word, own in pieces.items():
            if own != [word] and not ids.are_known:
                names.add(word)
                ids.guess_either(word, own)
    return frozenset(names)


def _pieces(word: str) -> list[str]:
    """As a spreadsheet or R means them. Semicolons inside a word join one record's IDs."""
    if is_filler(word):
        return []
    try:
        cells = split_cells(word.strip(";"), ",")
    except OpenQuoteError:
        return [word]
    return [cell for cell in cells if cell]


def split_named_lines(
    path: str, lines: Iterable[Line], ids: RecordIds
) -> Iterator[tuple[int, list[str]]]:
    """As `read_fields`, for lines that start with a variant's name."""
    names: dict[int, str] = {}

    def with_stand_ins() -> Iterator[Line]:
        for number, line in lines:
            first = _PUNCTUATED_FIRST.match(line)
            if first and _is_one_name(first[1], ids):
                names[number] = first[1]
                line = _STAND_IN + line[first.end(1) :]
            yield number, line

    for number, fields, _ in split_lines(path, with_stand_ins()):
        if names:
            fields[0] = names.pop(number, fields[0])
        yield number, fields


def _is_one_name(word: str, ids: RecordIds) -> bool:
    if ids.among([word]):
        return True
    if _LIKE_A_TABLES.search(word):
        ids.guess_no_id(word)
        return False
    # Else it is an absent variant's ID, unless it is a row's first cells: `rs1,GENE,stop gained`.
    return word.count(",") < 2 and word.count(";") < 2


def split_listed(text: str, ids: RecordIds) -> list[str]:
    """The names of a set, between commas or spaces. An ID that holds commas stays whole."""
    if not ids.most_commas:
        return text.replace(",", " ").split()
    return [name for word in text.split() for name in _joined_into_ids(word.split(","), ids)]


def _joined_into_ids(pieces: list[str], ids: RecordIds) -> list[str]:
    """The reading with the fewest pieces outside any ID, and then with the fewest names."""
    longest = ids.most_commas + 1
    spans = [
        (start, end)
        for end in range(1, len(pieces) + 1)
        for start in range(max(end - longest, 0), end)
    ]
    texts = [",".join(pieces[start:end]) for start, end in spans]
    exact = ids.among(texts)
    best = {0: (0, 0, 0, "")}  # by end: stray pieces, names, and the last name with its start
    for (start, end), text in zip(spans, texts, strict=True):
        if text in exact or end - start == 1:
            reading = (best[start][0] + (text not in exact), best[start][1] + 1, start, text)
            best[end] = min(best.get(end, reading), reading)
    names, end = [], len(pieces)
    while end:
        *_, end, name = best[end]
        names.append(name)
    return [name for name in reversed(names) if name]
