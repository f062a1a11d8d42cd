"""Meta-analysis of score files: the gene test on the sum of the studies' statistics.

`studies` checks the files and lists their genes. `settings` fills in the `options` that were not
given from those of the studies. For each gene, `matching` aligns the variants and counts what
matched, `choice` gives them masks and weights, and `analysis` sums and tests them. `effects` pools
the studies' own estimates. `commands.meta_scores` writes the result.
"""
