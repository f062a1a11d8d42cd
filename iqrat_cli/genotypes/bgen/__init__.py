"""BGEN 1.1 to 1.3. docs/performance.md says why the `bgen` package does not read it.

`bgen_source` reads the `header` and `sample_file`, and finds `records` by `bgi` or `catalogue`.
`batch` decodes them: the usual ones by the `diploid` kernels, which inflate through `native`, and
the others by `inflate` and `probabilities`.
"""

from iqrat_cli.genotypes.bgen.bgen_source import open_bgen

__all__ = ["open_bgen"]
