"""Tail probabilities, as natural logarithms.

`quadratic` gives those of Q_S, from the exact `tails` of a χ² mixture, or for a large gene from
`near_diagonal`. `cauchy` combines dependent p-values.
"""
