"""Recognises other tools' gene and group files, and refuses them with a way to convert them.

Some would pass for BED or for a set list, and give wrong genes. So a file is judged by its first
lines before it is read, not when a line fails.
"""

import os
import re
import shlex
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple, TypeVar

from iqrat_cli.errors import InputError
from iqrat_cli.text.cells import LINES_TO_JUDGE

Fields = Sequence[str]
Line = TypeVar("Line", bound=tuple[Any, ...])  # its number, its fields, and perhaps more

_CHROM = re.compile(r"(chr)?([1-9]\d?|X|Y|XY|MT?)", re.IGNORECASE)
_CONTIG = re.compile(rf"{_CHROM.pattern}|(chr|scaffold|contig|N[CTW]_).*", re.IGNORECASE)
_POSITION = re.compile(r"\d{1,10}", re.ASCII)
_RANGE = re.compile(r"[^\s:,]+:\d+-\d+")
_RANGES = re.compile(rf"{_RANGE.pattern}(,{_RANGE.pattern})*,?")
_EPACTS_MARKER = re.compile(r"[^\s:]+:\d+_[^\s/]+/\S+")
_VARIANT = re.compile(r"rs\d+|[^\s:]+:\d+[:_][^\s,]+")
_OFFSETS = re.compile(r"(\d+,)*\d+,?")
_STRANDS = ("+", "-")
# Fewer lines of four numbers may be sets of one variant, whose ID is a number.
_LINES_UNLIKE_SETS = 10

# Headings in lower case and without punctuation, as the web site and biomaRt write them.
_BIOMART_CHROM = ("chromosomescaffoldname", "chromosomename")
_BIOMART_SPANS = (
    ("genestartbp", "geneendbp"),
    ("startposition", "endposition"),
    ("transcriptstartbp", "transcriptendbp"),
    ("exonregionstartbp", "exonregionendbp"),
    ("exonchromstart", "exonchromend"),
)
# IDs come first, since a symbol such as Y_RNA would pool distant genes.
_BIOMART_NAMES = (
    *("genestableid", "ensemblgeneid", "genestableidversion", "genename", "hgncsymbol"),
    *("externalgenename", "associatedgenename", "transcriptstableid"),
)

_BED, _GROUPS = ("--genes", "converted.bed"), ("--group-file", "converted.txt")


class _ForeignFormat(NamedTuple):
    name: str
    converter: str  # a command, from standard input to standard output
    target: tuple[str, str]  # the option that takes what it writes, and a name for that file


def unless_foreign(path: str, lines: Iterable[Line], is_set_list: bool = False) -> Iterator[Line]:
    """The lines of `read_fields` or `split_lines`, unless the file is in another tool's format."""
    rest = iter(lines)
    head = list(islice(rest, LINES_TO_JUDGE))
    rows = [" ".join(line[1]).split() for line in head]
    if head and (found := _biomart([line[1] for line in head]) or _headless(rows, is_set_list)):
        option, output = found.target
        while os.path.lexists(output):  # it may be the input itself
            output = f"new_{output}"
        source = "FILE" if path == "-" or path.startswith("/dev/") else shlex.quote(path)
        raise InputError(
            path,
            f"this looks like {found.name}, which iqrat does not read.",
            f"Convert it, and give {option} {output} instead:\n"
            f"gzip -dcf < {source} | tr -d '\\r' | {found.converter} > {output}",
        )
    return chain(head, rest)


def _headless(rows: Sequence[Fields], is_set_list: bool) -> _ForeignFormat | None:
    def most(fit: Callable[[Fields], object]) -> bool:
        return 2 * sum(bool(fit(row)) for row in rows) > len(rows)

    if most(_is_magma_location) and not _may_be_ours(rows, is_set_list):
        return _regions("a MAGMA gene location file", "print $2,$3-1,$4,(NF>5?$6:$1)")
    if most(lambda row: len(row) == 11 and _is_transcript(row)):
        return _regions("a refFlat file", "print $3,$5,$6,$1")
    if most(lambda row: len(row) == 16 and _is_transcript(row)):
        return _regions("a UCSC gene table, such as refGene", "print $3,$5,$6,$13")
    if most(lambda row: len(row) == 2 and _RANGES.fullmatch(row[1])):
        each = "{m=split(r[i],p,/[:-]/); print p[1],p[2]-1,p[m],$1}"
        return _regions("an rvtests set file", f'n=split($2,r,","); for(i=1;i<=n;i++) {each}')
    if most(lambda row: len(row) > 2 and re.fullmatch(r"\w+:\d+:\d+", row[1])):
        return _groups("a MAGMA annotation file", first=3)
    if most(lambda row: len(row) > 1 and all(map(_EPACTS_MARKER.fullmatch, row[1:]))):
        # A marker may end in a label: 1:100_A/G_rs5.
        return _groups("an EPACTS or early SAIGE group file", edit='sub("_[^/]*$","",$i); ')
    if most(_is_set_and_variant):
        return _groups("a SKAT SetID file")
    if most(lambda row: len(row) > 1 and all(map(_VARIANT.fullmatch, row[1:]))):
        return _groups("an EPACTS or early SAIGE group file")
    return None


def _regions(name: str, action: str) -> _ForeignFormat:
    return _ForeignFormat(name, f"awk -v OFS='\\t' 'NF && !/^#/ {{{action}}}'", _BED)


def _groups(name: str, first: int = 2, edit: str = "") -> _ForeignFormat:
    gather = f'for(i={first};i<=NF;i++) {{{edit}v[$1]=v[$1]" "$i}}'
    program = f'!/^#/ {{{gather}}} END {{for(g in v) print g" var"v[g]}}'
    return _ForeignFormat(name, f"awk '{program}'", _GROUPS)


def _is_magma_location(row: Fields) -> bool:
    """Gene, chromosome, start and end; then perhaps a strand and a symbol."""
    return bool(
        len(row) >= 4
        and _CHROM.fullmatch(row[1])
        and all(map(_POSITION.fullmatch, row[2:4]))
        and int(row[2]) < int(row[3])
        and (len(row) == 4 or row[4] in _STRANDS)
    )


def _may_be_ours(rows: Sequence[Fields], is_set_list: bool) -> bool:
    """`1 19 5000 9000` is also BED for the gene 9000, and a set of the variant 9000."""
    located = list(filter(_is_magma_location, rows))
    if any(len(row) > 5 for row in located):
        return False
    if is_set_list:
        return len(rows) < _LINES_UNLIKE_SETS and all(len(row) == 4 for row in located)
    return all(row[1].isdigit() and _CONTIG.fullmatch(row[0]) for row in located)


def _is_transcript(row: Fields) -> bool:
    return (
        row[3] in _STRANDS
        and not (row[1].isdigit() and row[2].isdigit())  # as in BED
        and all(map(_POSITION.fullmatch, row[4:9]))
        and all(map(_OFFSETS.fullmatch, row[9:11]))
    )


def _is_set_and_variant(row: Fields) -> bool:
    """Not a region that lacks a field, a region and its name, or a set and a list of variants."""
    return bool(
        len(row) == 2
        and re.search(r"\d", row[1])
        and not re.fullmatch(r"[-+.\deE]+|.*,.*", row[1])
        and not _CHROM.fullmatch(row[1])
        and not _RANGE.fullmatch(row[0])
    )


def _biomart(rows: Sequence[Fields]) -> _ForeignFormat | None:
    """Its starts count from 1, so it is no BED even with its columns in BED's order."""
    headings = [re.sub("[^a-z]", "", cell.lower()) for cell in rows[0]]
    if any(len(row) > len(headings) for row in rows):
        headings.insert(0, "")  # R's row names
    column = {heading: f"r[{index}]" for index, heading in enumerate(headings)}
    chrom = next((column[each] for each in _BIOMART_CHROM if each in column), None)
    span = next((each for each in _BIOMART_SPANS if column.keys() >= set(each)), None)
    if not chrom or not span:
        return None
    name = " or ".join([*(column[each] for each in _BIOMART_NAMES if each in column), '"."'])
    program = (
        'import csv,sys; h=input(); d=next(d for d in "\\t,; " if d in h); '
        f'[print({chrom},int(float({column[span[0]]}))-1,{column[span[1]]},{name},sep="\\t") '
        "for r in csv.reader(sys.stdin,delimiter=d) if r]"
    )
    return _ForeignFormat("a BioMart export", f"grep -v '^#' | python3 -c '{program}'", _BED)
