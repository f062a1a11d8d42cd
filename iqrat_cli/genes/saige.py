"""SAIGE-GENE+ group files: for each gene a `var`, an `anno` and perhaps a `weight` line."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

from iqrat_cli.errors import InputError, display_name
from iqrat_cli.genes.foreign import unless_foreign
from iqrat_cli.genes.listed_sets import ListedGene
from iqrat_cli.genes.listing import Listing, parse_weight
from iqrat_cli.genes.masks import CategoryMask, check_categories
from iqrat_cli.text import on_one_line, read_lines, shown
from iqrat_cli.text.cells import split_lines

_KINDS = ("var", "anno", "weight")
_LAYOUT = "Each gene has the lines `GENE var id…`, `GENE anno label…` and perhaps `GENE weight w…`."
_VAR_LINE = re.compile(r'\s*[^\s,;"]+\s+var\s+(?=\S)')

_Lines = dict[str, tuple[int, list[str]]]


def read_group_file(path: str, masks: Sequence[CategoryMask]) -> list[ListedGene]:
    genes: dict[str, ListedGene] = {}
    categories: set[str] = set()
    for name, group in groupby(_words(path), key=lambda line: on_one_line(line[1][0])):
        lines = _by_kind(path, list(group), is_repeat=name in genes)
        variants = lines["var"][1]
        labels = lines["anno"][1] if "anno" in lines else [""] * len(variants)
        number, weights = lines.get("weight", (0, ["1"] * len(variants)))
        listing = Listing(path, name)
        for variant, label, weight in zip(variants, labels, weights, strict=True):
            listing.add(variant, label, parse_weight(weight, path, number))
        categories.update(filter(None, labels))
        genes[name] = ListedGene(listing, None, annotated=True, weighted="weight" in lines)
    if not genes:
        raise InputError(path, "it holds no groups.", _LAYOUT)
    check_categories(masks, categories, display_name(path))
    return list(genes.values())


def _words(path: str) -> Iterator[tuple[int, list[str]]]:
    """On a line that white space separates, variants' names keep their commas and quotes."""
    names: dict[int, list[str]] = {}

    def without_names() -> Iterator[tuple[int, str]]:
        for number, line in read_lines(path):
            if start := _VAR_LINE.match(line):
                names[number], line = line[start.end() :].split(), start[0]
            yield number, line

    for number, fields, _ in unless_foreign(path, split_lines(path, without_names())):
        yield number, " ".join(fields).split() + names.pop(number, [])


def _by_kind(path: str, group: list[tuple[int, list[str]]], is_repeat: bool) -> _Lines:
    def fault(number: int, cause: str) -> InputError:
        return InputError(path, cause, _LAYOUT, place=f"line {number}")

    lines: _Lines = {}
    for number, (gene, *rest) in group:
        if len(rest) < 2 or rest[0] not in _KINDS:
            raise fault(number, f"{shown(' '.join([gene, *rest]))} is no var, anno or weight line.")
        if is_repeat or rest[0] in lines:
            raise fault(number, f"the gene {shown(gene)} comes a second time.")
        lines[rest[0]] = number, rest[1:]
    if "var" not in lines:
        raise fault(group[0][0], "this gene has no var line.")
    n_variants = len(lines["var"][1])
    for kind, (number, values) in lines.items():
        if len(values) != n_variants:
            raise fault(number, f"{len(values):,} {kind} values for {n_variants:,} variants.")
    return lines
