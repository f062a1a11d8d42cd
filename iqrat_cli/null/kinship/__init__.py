"""Reads who is related, from the files of KING, plink2, GCTA, SAIGE and the biobanks.

`fileset` finds a matrix's ID file. `pair_table`, `sparse` and `dense` read the three kinds of
content, `people` finds their IDs among the samples, and `loading` gives the result to a cohort.
"""
