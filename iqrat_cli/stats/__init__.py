"""The statistics. They take arrays, and know nothing of files.

`ranks` fits a trait's rank scores. `sums` multiplies them by a gene's genotypes, which gives a
`summary`: U, V and the carrier counts. `association` tests that summary by a `method`, with tails
from `pvalues`, corrected for few carriers by `calibration`. `effects` gives a size and a shape,
and `pooled` makes a summary from several studies.
"""
