"""Masks: named choices of annotation categories."""

import logging
import re
from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass

from iqrat_cli.errors import InputError, IqratError
from iqrat_cli.text import on_one_line, read_fields, shown
from iqrat_cli.text.names import QUOTED, rejoin_names, unquoted

log = logging.getLogger(__name__)

ALL = "all"
COMBINED = "combined"
# regenie's name for the category of a variant that the annotation file leaves out.
UNANNOTATED = "NULL"
_LISTED_CATEGORY = re.compile(rf"{QUOTED}(?![^\s,])|[^\s,]+")


@dataclass
class CategoryMask:
    """`words` are the categories as typed, split at commas that may belong to a category."""

    name: str
    categories: frozenset[str]
    words: tuple[str, ...] = ()

    def settle(self, found: Set[str]) -> None:
        """Put together the words that spell one of the annotation's categories."""
        if not self.words:
            return
        self.categories = frozenset(rejoin_names(self.words, found))
        if self.words[0] not in found and (whole := f"{self.name}={self.words[0]}") in found:
            raise IqratError(
                f"{shown(whole)} is a category, but was read as the start of a mask.",
                f"Keep double quotes round it, as in --mask 'NAME={shown(whole)}'.",
            )


def gather_masks(
    path: str | None, given: Iterable[tuple[str, Sequence[str]]]
) -> list[CategoryMask]:
    """Those of regenie's mask definitions at `path`, and then those `given` as options."""
    masks = [
        CategoryMask(on_one_line(name), frozenset(map(unquoted, words)), tuple(words))
        for name, words in (*(_read_definitions(path) if path else ()), *given)
    ]
    names = [mask.name for mask in masks]
    for name in names:
        if name == COMBINED or names.count(name) > 1:
            raise IqratError(f"the mask name {shown(name)} is taken.", "Give each mask its own.")
    return masks


def check_categories(masks: Sequence[CategoryMask], found: Set[str], source: str) -> None:
    """Settle the masks on the categories `found`. A misspelt one would silently shrink its mask."""
    for mask in masks:
        mask.settle(found)
    asked = frozenset().union(*(mask.categories for mask in masks))
    unknown = ", ".join(sorted(asked - found - {UNANNOTATED}))
    known = f"It has {', '.join(sorted(found)[:30]) or 'none for these genes'}."
    if unknown and asked.isdisjoint(found | {UNANNOTATED}):
        raise IqratError(
            f"{source} has none of the masks' categories: {unknown}. {known}",
            "Spell the categories, and the genes' names, as it does.",
        )
    if unknown:
        log.warning("%s has no variant in the categories %s. %s", source, unknown, known)


def _read_definitions(path: str) -> list[tuple[str, list[str]]]:
    layout = "Give a mask's name and its categories on each line, as in: lof stop,frameshift"
    definitions = []
    for number, (name, *rest) in read_fields(path):
        categories = _LISTED_CATEGORY.findall(",".join(rest))
        if not categories:
            cause = f"the mask {shown(name)} has no category."
            raise InputError(path, cause, layout, place=f"line {number}")
        definitions.append((name, categories))
    if not definitions:
        raise InputError(path, "it defines no mask.", layout)
    return definitions
