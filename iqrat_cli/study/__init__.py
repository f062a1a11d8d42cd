"""From a study's options to its open inputs: the samples, genes and variants to test.

`options` declares and checks the options, and `opening` opens what they name. It takes the samples
and null model from `cohort`, and the genes from `gene_sets`. `variant_rules` judges a variant by
its site, and `variant_choice` applies those rules to a gene as its genotypes are read.
"""
