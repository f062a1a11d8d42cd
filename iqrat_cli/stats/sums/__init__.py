"""From a gene's genotypes to its frequencies, U and V.

A `panel` holds every vector that genotypes are multiplied by. `summarise` takes a `packed` gene's
`frequencies` and its `products` with the panel. `carriers` answers calibration's questions.
"""
