"""Read the genes of a GTF or GFF3 file, by their bodies or their exons."""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from urllib.parse import unquote

from iqrat_cli.chromosomes import plain_chrom
from iqrat_cli.errors import InputError, display_name
from iqrat_cli.genes.bed import MAX_POSITION
from iqrat_cli.genes.sets import Region
from iqrat_cli.genome import Locus
from iqrat_cli.text import on_one_line, shown

log = logging.getLogger(__name__)

_LAYOUT = "A GTF or GFF3 line has nine fields, separated by tabs, with start and end 4th and 5th."
_FEATURE = re.compile(r"[^\t]+\t[^\t]*\t[^\t]*[A-Za-z][^\t]*\t[^\t]*\d *\t[^\t]*\d *\t.*\t")
_GFF3_ATTRIBUTES = re.compile(r'(?:[^\t]*\t){8}[ "]*[^\s=;"]+=')
_GTF_PAIR = re.compile(r'([^\s;"]+)\s+(?:"((?:[^"\\]|\\.)*)"|([^\s;"]+))')
_GFF3_PAIR = re.compile(r'([^\s=;]+)=(?:"([^"]*)"(?= *(?:;|$))|([^;]*))')
_LEADING_GENE_ID = re.compile(r' *gene_id "([^"\\]+)";')
_TRANSCRIPT_ID = re.compile(r'\btranscript_id "?([^";]*)')
_PARENT = re.compile(r"(?:^|;) *Parent=([^;]*)")
_HUMAN_ACCESSION = re.compile(r"NC_0000(0[1-9]|1\d|2[0-4])\.\d+")
_NOT_NUMBERED = {"23": "X", "24": "Y"}
_NEVER_PARENTS = frozenset(
    ("CDS", "five_prime_UTR", "three_prime_UTR", "start_codon", "stop_codon", "biological_region")
)

Span = tuple[int, int]  # 0-based and half-open
Key = tuple[str, str]  # contig and ID: GENCODE has used one ID on both X and Y
Feature = tuple[int, str, str, Span, str]  # line number, contig, type, span, attributes


@dataclass
class _Gene:
    contig: str
    id: str
    symbol: str = ""
    synonym: str = ""
    body: list[Span] = field(default_factory=list)  # as its own lines state it
    exons: set[Span] = field(default_factory=set)
    transcripts: dict[str, Span] = field(default_factory=dict)  # only for want of a body

    def add_part(self, transcript: str, span: Span) -> None:
        start, end = self.transcripts.get(transcript, span)
        self.transcripts[transcript] = min(start, span[0]), max(end, span[1])

    def spans(self, exons: bool) -> Iterable[Span]:
        if exons:
            return self.exons
        starts, ends = zip(*self.transcripts.values() or self.body, strict=True)
        return self.body or [(min(starts), max(ends))]

    @property
    def is_scattered(self) -> bool:
        return not self.body and len(Locus.covering("", self.transcripts.values()).starts) > 1


def is_gff(sample: Sequence[str]) -> bool:
    """Whether a file's first lines, less comments, are those of a GTF or GFF3."""
    lines = [line for line in sample if not line.startswith(("track", "browser"))]
    n_features = sum(_FEATURE.match(line) is not None for line in lines)
    return n_features > 0 and 2 * n_features >= len(lines)


def read_gff(
    path: str, lines: Iterable[tuple[int, str]], sample: Sequence[str], exons: bool
) -> Iterator[Region]:
    features = _features(path, lines)
    chromosomes: dict[str, str] = {}
    if any(map(_GFF3_ATTRIBUTES.match, sample)):
        genes = _gff3_genes(path, features, exons, chromosomes)
    else:
        genes = _gtf_genes(path, features, exons)
    for gene in genes:
        gene.synonym = chromosomes.get(gene.contig) or _chromosome(gene.contig)
        gene.contig = unquote(gene.contig)
    if exons and genes and not any(gene.exons for gene in genes):
        raise InputError(path, "it has no exon lines.", "Leave out --exons, or give a full file.")
    _warn(path, [g for g in genes if exons and not g.exons], "genes with no exon are left out")
    joined = "transcripts that share a gene ID but do not overlap are joined into one gene"
    _warn(path, [gene for gene in genes if gene.is_scattered], joined)
    for gene, name in zip(genes, _names(path, genes), strict=True):
        for start, end in gene.spans(exons):
            yield Region(name, gene.contig, start, end, gene.synonym)


def _features(path: str, lines: Iterable[tuple[int, str]]) -> Iterator[Feature]:
    contigs: dict[str, str] = {}  # as written, and trimmed
    for number, line in lines:
        if line[0] in "#>" and not line.startswith("#N/A"):
            if line.startswith(("##FASTA", ">")):
                return
            continue
        try:
            contig, _, kind, first, last, _, _, _, attributes = line.split("\t", 8)
            start, end = int(first), int(last)
        except ValueError:
            if line.startswith(("track", "browser", '"#')):
                continue
            start = end = 0
        if not (0 < start <= end <= MAX_POSITION and (contig in contigs or _is_name(contig))):
            raise InputError(path, _fault(line), _LAYOUT, place=f"line {number}")
        if attributes[:1] == '"':  # as a spreadsheet saves a cell that holds quotes
            attributes = attributes.rstrip()[1:-1].replace('""', '"')
        if contig not in contigs:
            contigs[contig] = contig.strip()
        yield number, contigs[contig], kind.strip(), (start - 1, end), attributes


def _is_name(contig: str) -> bool:
    return len(contig.split()) == 1 and contig.strip().isprintable() and contig[0] != "#"


def _fault(line: str) -> str:
    fields = line.split("\t")
    if len(fields) < 9:
        return f"the line has {len(fields)} of the nine fields."
    for role, text in (("start", fields[3].strip()), ("end", fields[4].strip())):
        if not (text.isdecimal() and len(text) < 20 and 0 < int(text) <= MAX_POSITION):
            return f"the {role}, {shown(text)}, is not a whole number from 1 to {MAX_POSITION:,}."
    if int(fields[3]) > int(fields[4]):
        return f"the start, {fields[3]}, is greater than the end, {fields[4]}."
    return f"{shown(fields[0])} is no chromosome's name."


def _pairs(pattern: re.Pattern[str], attributes: str) -> dict[str, str]:
    return {key: (quoted or bare).strip() for key, quoted, bare in pattern.findall(attributes)}


def _first(pairs: dict[str, str], *keys: str) -> str:
    return next((pairs[key] for key in keys if pairs.get(key, "") not in ("", ".")), "")


def _gtf_genes(path: str, features: Iterable[Feature], exons: bool) -> list[_Gene]:
    genes: dict[Key, _Gene] = {}
    for number, contig, kind, span, attributes in features:
        leading = _LEADING_GENE_ID.match(attributes)
        gene_id = leading[1] if leading else _pairs(_GTF_PAIR, attributes).get("gene_id")
        if not gene_id:
            if kind not in ("gene", "transcript", "exon", "CDS"):
                continue
            cure = 'Give each line of a GTF one, as in: gene_id "ENSG00000101327";'
            raise InputError(path, f"this {kind} has no gene_id.", cure, place=f"line {number}")
        gene = genes.get((contig, gene_id))
        if is_new := gene is None:
            gene = genes[contig, gene_id] = _Gene(contig, gene_id)
        if is_new or kind == "gene" or (not gene.symbol and "gene_name" in attributes):
            symbol = _first(_pairs(_GTF_PAIR, attributes), "gene_name", "gene", "gene_symbol")
            gene.symbol = symbol or gene.symbol
        if kind == "gene":
            gene.body.append(span)
        elif not gene.body:
            transcript = _TRANSCRIPT_ID.search(attributes)
            gene.add_part(transcript[1] if transcript else "", span)
        if exons and kind == "exon":
            gene.exons.add(span)
    return list(genes.values())


def _gff3_genes(
    path: str, features: Iterable[Feature], exons: bool, chromosomes: dict[str, str]
) -> list[_Gene]:
    """Also fills `chromosomes`, from RefSeq's region lines."""
    family = _Family(path)
    for number, contig, kind, span, attributes in features:
        if kind in _NEVER_PARENTS:
            continue
        parent = _PARENT.search(attributes) if exons or kind != "exon" else None
        if kind == "exon":
            if exons:
                family.add_exon(contig, parent[1] if parent else "", span, number)
        elif parent and kind != "gene":
            if exons:
                family.link(contig, _pairs(_GFF3_PAIR, attributes).get("ID", ""), parent[1])
        else:
            pairs = _pairs(_GFF3_PAIR, attributes)
            if kind == "region" and (chromosome := _region_chromosome(contig, pairs)):
                chromosomes[contig] = chromosome
            family.add_root(contig, kind, span, pairs, number)
    return family.genes()


class _Family:
    """A GFF3's features, joined by ID and Parent once all are known."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._genes: dict[Key, _Gene] = {}
        self._roots: dict[Key, _Gene | None] = {}
        self._parents: defaultdict[Key, list[str]] = defaultdict(list)
        self._exons: dict[Key, tuple[int, list[Span]]] = {}  # by Parent, as it is written

    def add_root(
        self, contig: str, kind: str, span: Span, pairs: dict[str, str], number: int
    ) -> None:
        own = unquote(pairs.get("ID", ""))
        is_gene = kind in ("gene", "pseudogene") or kind.endswith("_gene") or own[:5] == "gene:"
        if not (is_gene or kind.endswith(("RNA", "transcript"))):
            self._roots.setdefault((contig, own), None)
            return
        # A transcript with no parent stands for its gene, as in gffread's files.
        gene_id = own if is_gene else unquote(_first(pairs, "geneID", "gene_id")) or own
        symbol = unquote(_first(pairs, "gene_name", "Name", "gene"))
        gene_id = gene_id.removeprefix("gene:") or unquote(_first(pairs, "gene_id")) or symbol
        if not gene_id:
            cause = f"this {kind} has neither an ID nor a Name."
            raise InputError(self._path, cause, "Give it one.", place=f"line {number}")
        gene = self._genes.setdefault((contig, gene_id), _Gene(contig, gene_id, symbol))
        self._roots[contig, own] = gene
        if is_gene:
            gene.body.append(span)
        else:
            gene.add_part(own, span)

    def link(self, contig: str, own: str, parents: str) -> None:
        self._parents[contig, unquote(own)] += _ids(parents)

    def add_exon(self, contig: str, parents: str, span: Span, number: int) -> None:
        if not parents:
            cure = "Name its transcript or gene, as in Parent=ID."
            raise InputError(self._path, "this exon has no Parent.", cure, place=f"line {number}")
        self._exons.setdefault((contig, parents), (number, []))[1].append(span)

    def genes(self) -> list[_Gene]:
        for (contig, parents), (number, spans) in self._exons.items():
            for gene in self._ancestors(contig, _ids(parents), number):
                gene.exons.update(spans)
        return list(self._genes.values())

    def _ancestors(self, contig: str, names: list[str], number: int) -> Iterator[_Gene]:
        for name in names:  # which grows, by each name once
            if (contig, name) in self._roots:
                if gene := self._roots[contig, name]:
                    yield gene
            elif (contig, name) in self._parents:
                names += [each for each in self._parents[contig, name] if each not in names]
            else:
                raise InputError(
                    self._path,
                    f"this exon descends from {shown(name)}, which no line on {contig} has as ID.",
                    "Keep the gene and transcript lines when you filter the file.",
                    place=f"line {number}",
                )


def _ids(parents: str) -> list[str]:
    return [unquote(name.strip(' \t"')) for name in parents.split(",")]


def _region_chromosome(contig: str, pairs: dict[str, str]) -> str | None:
    """Patches and scaffolds name a chromosome too, but have positions of their own."""
    genome = pairs.get("genome", "chromosome" if contig.startswith("NC_") else "")
    if genome == "mitochondrion":
        return "MT"
    return pairs.get("chromosome") if genome == "chromosome" else None


def _chromosome(contig: str) -> str:
    """RefSeq's GTFs have no region lines, but the human accessions are numbered in order."""
    if human := _HUMAN_ACCESSION.fullmatch(contig):
        return _NOT_NUMBERED.get(human[1], human[1].lstrip("0"))
    return "MT" if contig.startswith("NC_012920.") else ""


def _names(path: str, genes: Sequence[_Gene]) -> list[str]:
    """The symbol; but the ID, which annotations also know, where two genes would share one."""
    chroms = [plain_chrom(gene.contig) for gene in genes]
    names = [on_one_line(gene.symbol or gene.id) for gene in genes]
    renamed: list[_Gene] = []
    while True:  # an ID may in turn be another gene's symbol
        counts = Counter(zip(chroms, names, strict=True))
        n_before = len(renamed)
        for index, gene in enumerate(genes):
            if counts[chroms[index], names[index]] > 1 and names[index] != on_one_line(gene.id):
                names[index] = on_one_line(gene.id)
                renamed.append(gene)
        if len(renamed) == n_before:
            _warn(path, renamed, "genes that share a symbol on one chromosome are named by ID")
            return names


def _warn(path: str, genes: Sequence[_Gene], what: str) -> None:
    if genes:
        first = shown(genes[0].symbol or genes[0].id)
        more = f" and {len(genes) - 1:,} more" if len(genes) > 1 else ""
        log.warning("%s: %s: %s%s.", display_name(path), what, first, more)
