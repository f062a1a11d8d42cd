"""How large a gene's effect is, and where in the distribution it lies.

`shift` gives every tested mask its beta. For a small p, `driver` finds the variants with the
signal, `quantiles` gives their effects, and `shape` tests whether they are more than a shift.
`gene` puts these together.
"""
