"""Runs a study's genes on workers, and yields their results, as numbers, in genome order.

`run` hands out the genes, and `analysis` turns one gene's genotypes into rows. Each gene adds to a
`tally`, from which `checks` and `summary` judge and describe the whole scan. `shards` cuts a scan
into parts, and `journal` lets one go on after a kill. The `score_` modules write score files.
"""
