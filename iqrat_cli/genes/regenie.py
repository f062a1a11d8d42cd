"""regenie's set lists and annotation files."""

import logging
import re
from collections.abc import Iterator, Sequence, Set
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from iqrat_cli.errors import InputError, display_name
from iqrat_cli.genes.foreign import unless_foreign
from iqrat_cli.genes.listed_sets import ListedGene
from iqrat_cli.genes.listing import Listing, is_weight, parse_weight
from iqrat_cli.genes.masks import CategoryMask, check_categories
from iqrat_cli.genes.named_lines import split_listed, split_named_lines
from iqrat_cli.genes.record_ids import RecordIds
from iqrat_cli.genes.sets import VariantSet
from iqrat_cli.text import on_one_line, read_lines, shown
from iqrat_cli.text.cells import split_lines

log = logging.getLogger(__name__)

_SET_LAYOUT = "A line holds a gene, its chromosome, a position and its variants: G1 1 100 id1,id2"
_ANNOTATION_LAYOUT = (
    "A line holds a variant, a gene and a category, with perhaps a domain before the category "
    "or weights after it."
)
_SPACED_SET = re.compile(r'\s*[^\s,;]+\s+[^\s,;]+\s+\d+"?[ \t]+(?=\S)')
_STAND_IN = "names"

_Row = tuple[int, list[str]]


class SetLine(NamedTuple):
    gene: str
    contig: str
    pos: int
    names: str  # as written, since a comma may be part of an ID


def read_set_list(path: str) -> list[SetLine]:
    written: dict[int, str] = {}

    def with_stand_ins() -> Iterator[tuple[int, str]]:
        for number, line in read_lines(path):
            if start := _SPACED_SET.match(line):
                written[number], line = line[start.end() :].rstrip(), start[0] + _STAND_IN
            yield number, line

    rows = (
        (number, [*fields[:3], written.pop(number)] if number in written else fields)
        for number, fields, _ in split_lines(path, with_stand_ins())
    )
    sets = []
    for number, fields in unless_foreign(path, rows, is_set_list=True):
        if len(fields) < 4 or not fields[2].isdecimal():
            cause = f"{shown(' '.join(fields))} is not a set."
            raise InputError(path, cause, _SET_LAYOUT, place=f"line {number}")
        names = ",".join(fields[3:])
        sets.append(SetLine(on_one_line(fields[0]), fields[1], int(fields[2]), names))
    if not sets:
        raise InputError(path, "it holds no sets.", _SET_LAYOUT)
    return sets


def listed_genes(path: str, lines: Sequence[SetLine], ids: RecordIds) -> list[ListedGene]:
    genes: dict[str, ListedGene] = {}
    for gene, contig, pos, text in lines:
        names = split_listed(text, ids)
        if '"' in text:  # a spreadsheet's quotes, unless they belong to an ID
            exact = ids.among(names)
            names = [name if name in exact else name.strip('"') for name in names]
        if gene not in genes:
            genes[gene] = ListedGene(Listing(path, gene), (contig, pos))
        genes[gene].members.add_names(filter(None, names))
    return list(genes.values())


class _Layout(NamedTuple):
    category: int
    weight: int | None


def annotate(
    genes: list[VariantSet],
    path: str,
    masks: Sequence[CategoryMask],
    known: Set[str],
    ids: RecordIds,
    weights_col: str | None = None,
) -> list[VariantSet]:
    """The genes, each with its lines of the annotation file. `known` has those not chosen too."""
    listings = {gene.name: Listing(path, gene.name) for gene in genes}
    categories: set[str] = set()
    annotated: set[str] = set()
    asked = frozenset().union(*(mask.categories for mask in masks))
    head, rows = _until_layout_shows(_annotation_rows(path, ids), asked)
    layout = _layout(path, head[-1][1], asked, weights_col) if head else _Layout(2, None)
    for number, fields in chain(head, rows):
        category = fields[layout.category]
        weight = parse_weight(fields[layout.weight], path, number) if layout.weight else 1.0
        categories.add(category)
        annotated.add(fields[1])
        if fields[1] in listings:
            listings[fields[1]].add(fields[0], category, weight)
    if annotated.isdisjoint(known):
        raise InputError(
            path,
            f"it annotates none of the genes: it has {shown(head[0][1][1] if head else '')}, and "
            f"they include {shown(genes[0].name)}.",
            "Name the genes alike in both files.",
        )
    if bare := [name for name in listings if name not in annotated]:
        log.warning(
            "%s has no line for %d of the %d genes, such as %s.",
            *(display_name(path), len(bare), len(listings), bare[0]),
        )
    check_categories(masks, categories, display_name(path))
    has_weight = layout.weight is not None
    return [
        replace(gene, annotations=listings[gene.name], weighted=gene.weighted or has_weight)
        for gene in genes
    ]


def _annotation_rows(path: str, ids: RecordIds) -> Iterator[_Row]:
    width = 0
    for number, cells in split_named_lines(path, read_lines(path), ids):
        fields = [word for cell in cells for word in cell.split() or [""]]  # as regenie splits
        width = width or len(fields)
        if len(fields) != width or width < 3:
            first = f", but the first line has {width}" if len(fields) != width else ""
            cause = f"it has {len(fields)} fields{first}."
            raise InputError(path, cause, _ANNOTATION_LAYOUT, place=f"line {number}")
        yield number, fields


def _until_layout_shows(rows: Iterator[_Row], asked: Set[str]) -> tuple[list[_Row], Iterator[_Row]]:
    """A fourth field of `NA` or `2` may be a weight or a category; a later line tells."""
    head = []
    for row in rows:
        head.append(row)
        fields = row[1]
        if len(fields) == 3 or not asked.isdisjoint(fields[2:4]):
            break
    return head, rows


def _layout(path: str, fields: list[str], asked: Set[str], weights_col: str | None) -> _Layout:
    """regenie's: the third field is the category, but the fourth of four without --weights-col.

    Beyond those, a lone last number is a weight, where regenie would find no category.
    """
    width, name = len(fields), display_name(path)
    if weights_col is not None:
        if not (weights_col.isdecimal() and 4 <= int(weights_col) <= width):
            cause = f"it has {width} columns, and no header; {shown(weights_col)} holds no weights."
            raise InputError(path, cause, "Give --weights-col a column's number, from 4 on.")
        has_domain = weights_col != "4" and fields[3] in asked and fields[2] not in asked
        layout = _Layout(2 + has_domain, int(weights_col) - 1)
    elif width == 3:
        layout = _Layout(2, None)
    elif width == 4:
        is_weighted = is_weight(fields[3]) and fields[3] not in asked
        layout = _Layout(2, 3) if is_weighted else _Layout(3, None)
    elif width == 5 and fields[3] in asked:
        layout = _Layout(3, 4)
    else:
        log.warning(
            "%s: columns 4 to %d are not used. Choose weights with --weights-col.", name, width
        )
        layout = _Layout(2, None)
    if layout.weight:
        log.info("%s: column %d is taken as the variants' weights.", name, layout.weight + 1)
    if layout.category == 3:
        log.info("%s: a gene's domains are tested together.", name)
    return layout
