"""The units of testing, and the files that define them.

`reading` turns a `bed` or `gtf` file into the variant sets of `sets`; `choice` filters, widens or
tiles them. `regenie` and `saige` read lists of variants into a `listing`, which `listed_sets`
places on the genome. `name_finder` matches listed names to records, by `record_ids` and
`variant_names`. `masks` and `weights` say which of a gene's variants count, and how much.
"""

from iqrat_cli.genes.reading import read_genes
from iqrat_cli.genes.sets import VariantSet

__all__ = ["VariantSet", "read_genes"]
