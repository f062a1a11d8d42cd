"""Null models: each trait's rank scores, fitted once and used for every gene.

`model` fits one, and `file` saves and opens it. With regenie's `predictions`, `by_chromosome`
gives each chromosome its own. `limits` warns of traits on which the test may lose its level.
"""
