"""The variants that a file lists for one gene, with their categories and weights."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from iqrat_cli.errors import InputError
from iqrat_cli.text import on_one_line, shown

_NO_WEIGHT = ("", ".", "na", "nan", "n/a", "#n/a")


class Entry(NamedTuple):
    categories: frozenset[str]
    weight: float  # NaN where the file has none for this variant


class Listing:
    """One gene's listed variants, kept as text until needed: an exome has tens of millions."""

    def __init__(self, path: str, gene: str) -> None:
        self.path = path
        self.gene = gene
        self._text = bytearray()

    def add(self, name: str, category: str = "", weight: float = 1.0) -> None:
        weight_text = "" if weight == 1 else repr(weight)
        line = f"{name}\t{category}\t{weight_text}\n"
        if line.count("\t") > 2:
            line = f"{on_one_line(name)}\t{on_one_line(category)}\t{weight_text}\n"
        self._text += line.encode()

    def add_names(self, names: Iterable[str]) -> None:
        """Without categories or weights. They hold no white space."""
        self._text += "".join([f"{name}\t\t\n" for name in names]).encode()

    def names(self) -> list[str]:
        return self._fields()[:-1:3]

    @property
    def first_name(self) -> str:
        return self._text[: self._text.find(b"\t")].decode()

    @property
    def n_lines(self) -> int:
        return self._text.count(b"\n")

    def entries(self) -> dict[str, Entry]:
        """By name. A name on several lines has all their categories."""
        entries: dict[str, Entry] = {}
        fields = self._fields()
        kinds: dict[tuple[str, str], Entry] = {}
        for name, category, weight in zip(*(fields[k:-1:3] for k in range(3)), strict=True):
            if (entry := kinds.get((category, weight))) is None:
                entry = kinds[category, weight] = Entry(frozenset([category]), float(weight or 1))
            entries[name] = self.joined(entries[name], entry, name) if name in entries else entry
        return entries

    def joined(self, first: Entry, second: Entry, name: str) -> Entry:
        """Two lines on one variant."""
        if repr(first.weight) != repr(second.weight):
            raise two_weights(self.path, name, place=f"gene {self.gene}")
        return Entry(first.categories | second.categories, first.weight)

    def _fields(self) -> list[str]:
        return self._text.decode().replace("\n", "\t").split("\t")


def is_weight(text: str) -> bool:
    try:
        float(text.replace(",", "."))
    except ValueError:
        return text.lower() in _NO_WEIGHT
    return True


def parse_weight(text: str, path: str, line: int) -> float:
    """A variant's weight, or NaN if it is missing."""
    if text.lower() in _NO_WEIGHT:
        return math.nan
    if "," in text and is_weight(text):
        cause, cure = "has a comma, which may mark decimals or thousands", "Use a decimal point."
    elif not is_weight(text) or math.isinf(float(text)):
        cause, cure = "is not a number", "Correct it, or write NA to leave the variant out."
    elif float(text) < 0:
        cause, cure = "is negative", "Use a score of at least 0, such as CADD's PHRED scale."
    else:
        return float(text)
    raise InputError(path, f"the weight {shown(text)} {cause}.", cure, place=f"line {line}")


def two_weights(path: str, name: str, place: str) -> InputError:
    return InputError(
        path, f"the variant {shown(name)} has two different weights.", "Keep one.", place=place
    )
