"""PLINK 2 (.pgen) and PLINK 1 (.bed) filesets.

`plink_source` joins the samples and the `pvar` table (split by `fields`) to the `record_index`.
`pgen_decoder` has `record_kernels` check each record, which also decodes biallelic hard calls.
Dosages and multi-allelic records then go to pgenlib (`library`).
"""

from iqrat_cli.genotypes.plink.plink_source import open_plink

__all__ = ["open_plink"]
