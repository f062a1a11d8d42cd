"""Simulated studies, for planning and for checking the test.

Genes come from a haplotype `pool`, traits from `models`, and relatives and ancestries from a
`population` of `families`. `cohort_files` writes them as a scan's inputs. For a `plan`, `power`
counts rejections over `replicates`, and `asymptotic` computes the power from the scores' `drift`,
as `efficiency` does their relative efficiency.
"""
