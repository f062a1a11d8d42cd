"""Genotype files of any format, read gene by gene.

`formats` recognises a file, and `vcf`, `plink` or `bgen` opens it as a `source.GenotypeSource`.
`collection` reads several as one, with few open at a time (`files`): by seeking where it can, else
in `one_pass`. `assemble` orders a gene's variants into the block that the statistics take.
"""

from iqrat_cli.genotypes.collection import Genotypes, open_genotypes
from iqrat_cli.genotypes.formats import companion_files
from iqrat_cli.genotypes.source import ReadOptions, Request

__all__ = ["Genotypes", "ReadOptions", "Request", "companion_files", "open_genotypes"]
