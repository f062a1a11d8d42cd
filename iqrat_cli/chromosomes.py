"""Which contig names mean the same chromosome.

`chr1`, `01` and `1` always do. Whether 23 is X depends on the species, which `--autosomes` or the
inputs tell. A run has one `Chromosomes`: the inputs are shown to it, and then it is settled.
"""

import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from iqrat_cli.errors import InputError, display_name

log = logging.getLogger(__name__)

HUMAN_AUTOSOMES = 22
PRESUMED_HUMAN = 0  # in place of a number of autosomes, where nothing shows the species
_AFTER_AUTOSOMES = ("X", "Y", "MT")
_BY_OFFSET = ("X", "Y", "X", "MT")  # PLINK numbers X, Y, the pseudo-autosomal regions and MT
_PARTS_OF_X = ("XY", "PAR1", "PAR2")
_LETTERS = {"0X": "X", "0Y": "Y", "0M": "MT", "M": "MT"} | {
    name: name for name in (*_AFTER_AUTOSOMES, *_PARTS_OF_X)
}
_NUMBER = re.compile(r"0*(\d+?)(?:\.0+)?", re.ASCII)
_SAY_SPECIES = "Give the number of autosomes with --autosomes N: 22 for humans, 29 for cattle."


def plain_chrom(name: str) -> str:
    """A name without its `chr`, leading zeros or a spreadsheet's `.0`. Numbers stay numbers."""
    bare = name[3:] if name[:3].lower() == "chr" and len(name) > 3 else name
    number = _NUMBER.fullmatch(bare)
    return number[1] if number else _LETTERS.get(bare.upper(), bare)


def chrom_order(chrom: str) -> tuple[int, int, str]:
    """Sort key of a canonical name: autosomes by number, X, Y, MT, then other contigs."""
    if chrom.isascii() and chrom.isdigit():
        return 0, len(chrom), chrom
    if chrom in _AFTER_AUTOSOMES:
        return 1, _AFTER_AUTOSOMES.index(chrom), chrom
    return 2, 0, chrom


class Chromosomes:
    """Call it for a contig's canonical name."""

    def __init__(self, autosomes: int | None = None) -> None:
        self.autosomes = autosomes  # as given
        self.other_species = ""  # what shows one, without --autosomes
        self.tested: set[str] | None = None  # the genes' chromosomes, once they are known
        self._settled = False
        self._canonical: dict[str, str] = {}
        self._numbers_read: dict[str, str] = {}
        self._synonyms: dict[str, str] = {}
        self._apart: set[str] = set()
        self._named: dict[str, set[str]] = defaultdict(set)  # each genotype file's plain names
        self._spelled: dict[tuple[str, str], str] = {}  # by file and plain name, if it has records

    def __call__(self, name: str) -> str:
        try:
            return self._canonical[name]
        except KeyError:
            chrom = self._canonical[name] = self._read(name)
            return chrom

    @property
    def is_presumed_human(self) -> bool:
        return self.autosomes is None and not self.other_species

    @property
    def numbered(self) -> dict[str, str]:
        """The numbers that stand for X, Y and MT."""
        if self.other_species and self.autosomes is None:
            return {}
        first = (self.autosomes or HUMAN_AUTOSOMES) + 1
        return {str(number): chrom for number, chrom in enumerate(_BY_OFFSET, first)}

    def see_genes(self, path: str, contigs: Mapping[str, str]) -> None:
        """The contigs of a file of genes or results. An accession comes with its chromosome."""
        self._synonyms |= {contig: chrom for contig, chrom in contigs.items() if chrom}
        self._canonical.clear()
        for contig in contigs:
            self._see_number(path, self._plain(contig))
        for (file, _), contig in list(self._spelled.items()):
            if contig in self._synonyms:
                self.see_genotypes(file, contig)

    def see_chr_set(self, path: str, autosomes: int | None) -> None:
        """plink2's `##chrSet` line."""
        if autosomes != HUMAN_AUTOSOMES:
            self._conclude_other_species(path, "it has a ##chrSet line")

    def see_genotypes(self, path: str, contig: str, has_records: bool = True) -> None:
        plain, named = self._plain(contig), self._named[path]
        named.add(plain)
        self._see_number(path, plain)
        if {"23", "X"} <= named:
            self._conclude_other_species(path, "it has both chromosome 23 and X")
        if has_records and (other := self._spelled.setdefault((path, plain), contig)) != contig:
            self._see_two_spellings(path, other, contig)

    def settle(self) -> None:
        """From now on, a sign of another species is an error if it comes too late."""
        self._settled = True
        self._canonical.clear()
        if self.other_species:
            log.info("Chromosomes 23 to 26 are taken as plain names. %s", self.other_species)

    def recorded_autosomes(self) -> int | None:
        """For a sidecar. None stands for a species that is only known not to be human."""
        return PRESUMED_HUMAN if self.is_presumed_human else self.autosomes

    def shown(self, contig: str) -> str:
        """For the table: an accession becomes its chromosome, unless the genotypes use it too."""
        chrom = self._synonyms.get(contig, contig)
        is_named = chrom != contig and any(contig in own for own in self._named.values())
        return contig if is_named else chrom

    def _plain(self, name: str) -> str:
        return plain_chrom(self._synonyms.get(name, name))

    def _read(self, name: str) -> str:
        if name in self._apart:
            return name
        plain = self._plain(name)
        chrom = self.numbered.get(plain)
        if chrom is None:
            return "X" if plain in _PARTS_OF_X else plain
        if self._settled and plain not in self._numbers_read:
            self._numbers_read[plain] = chrom
            why = "as in humans; for another species give --autosomes N"
            log.info(
                "Chromosome %s is read as %s, %s.",
                *(plain, chrom, why if self.autosomes is None else "as --autosomes implies"),
            )
        return chrom

    def _see_number(self, path: str, plain: str) -> None:
        if plain.isascii() and plain.isdigit() and (len(plain), plain) > (2, "26"):
            self._conclude_other_species(path, f"it has chromosome {plain}")

    def _conclude_other_species(self, path: str, sign: str) -> None:
        if not self.is_presumed_human:
            return
        for number, chrom in self._numbers_read.items():
            if self.tested is None or chrom in self.tested:
                cause = f"{sign}, so it seems not to be human; yet {number} was read as {chrom}."
                raise InputError(path, cause, _SAY_SPECIES)
        self.other_species = f"{display_name(path)} shows another species: {sign}."
        self._canonical.clear()

    def _see_two_spellings(self, path: str, first: str, second: str) -> None:
        if {first, second} <= self._apart:
            return
        if self._settled:
            outcome = "They are taken for one chromosome; with an index they are kept apart."
        else:
            outcome = "They are kept apart: a gene gets the one that is spelled as its own."
            self._apart |= {first, second}
            self._canonical.clear()
        log.warning("%s has the contigs %s and %s. %s", display_name(path), first, second, outcome)


def chromosomes_of_results(tables: Iterable[tuple[int | None, Iterable[str]]]) -> Chromosomes:
    """From each table's recorded number of autosomes, and its contigs."""
    chromosomes = Chromosomes()
    for autosomes, contigs in tables:
        if autosomes != PRESUMED_HUMAN:
            chromosomes.autosomes = chromosomes.autosomes or autosomes
            chromosomes.see_chr_set("a result", autosomes)
        chromosomes.see_genes("a result", dict.fromkeys(contigs, ""))
    return chromosomes
