"""VCF and BCF files.

Bytes (`compression`, `bgzf`, `byte_reader`) become records (`text_format`, `bcf_format`), and those
become calls (`vcf_decoder`). GT goes by `hard_calls`, and dosages by `imputed`. `info` reads
annotations and weights, `index` and `region_reader` find a locus, and `vcf_source` joins the parts.
"""

from iqrat_cli.genotypes.vcf.vcf_source import open_vcf

__all__ = ["open_vcf"]
