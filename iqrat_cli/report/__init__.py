"""Figures and HTML pages, in one `style`.

`scan_page` builds the page of `iqrat report`, and `gene_page` that of `iqrat explain`, each from
the modules with its prefix. `planning` draws the tables of `power` and `efficiency`.
"""
