"""Places on the genome: loci and variants."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple


class Consequence(NamedTuple):
    """What a VCF's own annotation says that an allele does to one gene."""

    genes: tuple[str, ...]  # its symbol and its IDs
    categories: tuple[str, ...]

    def is_for(self, gene: str) -> bool:
        """An Ensembl ID matches with or without its version."""
        return gene in self.genes or (
            gene.startswith("ENS") and gene.split(".")[0] in (g.split(".")[0] for g in self.genes)
        )


class Variant(NamedTuple):
    """One ALT allele of one record. `chrom` is canonical and `pos` is 1-based.

    `consequences` and `weight` come from INFO, and only when they are asked for.
    """

    chrom: str
    pos: int
    ref: str
    alt: str
    id: str = "."
    passed: bool = True
    consequences: tuple[Consequence, ...] = ()
    weight: float | None = None


def variant_name(variant: Variant, chrom: str | None = None) -> str:
    """`chrom:pos:ref:alt`, perhaps with the user's own spelling of the chromosome."""
    return f"{chrom or variant.chrom}:{variant.pos}:{variant.ref}:{variant.alt}"


@dataclass(frozen=True)
class Locus:
    """Disjoint, sorted intervals of one canonical chromosome, 0-based and half-open as in BED."""

    chrom: str
    starts: tuple[int, ...]
    ends: tuple[int, ...]

    @classmethod
    def covering(cls, chrom: str, intervals: Iterable[tuple[int, int]]) -> "Locus":
        """The union of intervals that may overlap and come in any order."""
        starts: list[int] = []
        ends: list[int] = []
        for start, end in sorted(intervals):
            if ends and start <= ends[-1]:
                ends[-1] = max(ends[-1], end)
            else:
                starts.append(start)
                ends.append(end)
        return cls(chrom, tuple(starts), tuple(ends))

    @property
    def start(self) -> int:
        return self.starts[0]

    @property
    def end(self) -> int:
        return self.ends[-1]

    def holds(self, pos: int) -> bool:
        """Whether start < pos ≤ end for one of the intervals."""
        index = bisect_left(self.ends, pos)
        return index < len(self.ends) and self.starts[index] < pos
