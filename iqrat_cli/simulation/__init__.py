"""Simulated studies, for planning and for checking the test.

Genes come from a haplotype `pool` and traits from `models`. `cohort_files` writes them as a scan's
inputs. For a `plan`, `power` counts rejections over `replicates`, and `asymptotic` computes the
power from the scores' `drift`, as `efficiency` does their relative efficiency.
"""
