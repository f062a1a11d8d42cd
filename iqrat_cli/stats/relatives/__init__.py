"""Makes relatives' scores uncorrelated, so that the gene test can treat them as strangers.

`relationships` holds who is related. `correlation` fits how alike a trait makes them, and `root`
applies the inverse square root of that correlation matrix.
"""
