"""From a gene's summary to its p-values.

`groups` tests a mask's common and rare variants apart, and `joint` tests them together.
`gene_test` combines those over scores, groups and masks.
"""
