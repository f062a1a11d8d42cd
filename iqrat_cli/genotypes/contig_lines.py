"""What the header of a VCF, BCF or .pvar says of the genome."""

import re
from collections.abc import Iterable

from iqrat_cli.chromosomes import Chromosomes

_CONTIG = re.compile(rb'##contig=<(?:[^"]*,)? *ID=([^,>\s]+)')
_AUTOSOMES = re.compile(rb"autosomePairCt=(\d{1,9})")


def read_contig_lines(
    path: str, lines: Iterable[bytes], chromosomes: Chromosomes
) -> tuple[str, ...]:
    """The declared contigs. They and any ##chrSet line are shown to `chromosomes`."""
    contigs = []
    for line in lines:
        if line.startswith(b"##chrSet="):
            count = _AUTOSOMES.search(line)
            chromosomes.see_chr_set(path, int(count[1]) if count else None)
        elif found := _CONTIG.match(line):
            contigs.append(found[1].decode(errors="replace"))
            chromosomes.see_genotypes(path, contigs[-1], has_records=False)
    return tuple(contigs)
