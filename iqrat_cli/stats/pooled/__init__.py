"""The sum of several studies' score statistics, in the form that the gene test takes.

A study keeps `stored` sums for each gene, and a `sketch` of each trait's scores. `alignment`
matches the studies' variants, `summing` adds them up, and `carriers` answers calibration's
questions from the pooled counts.
"""
