"""Meta-analysis of result tables; that of score files is in `scores`.

`studies` reads and checks them, and `tables` matches their rows and joins each column, with the
Fisher, Stouffer and Cauchy combinations of `combining`. `effects` chooses the effect sizes that
`pooling` pools. `commands.meta` writes the result.
"""
