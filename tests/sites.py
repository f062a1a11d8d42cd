"""Small studies whose records' places, alleles and IDs are chosen freely, in every format."""

from typing import NamedTuple

import numpy as np

from tests.cohorts import write_table
from tests.commands import iqrat, parse_table
from tests.genotypes.bgen_files import site, write_bgen, write_bgi
from tests.genotypes.plink.filesets import write_pgen
from tests.genotypes.vcf_files import record, vcf_text, write_vcf

N = 90
FORMATS = ("plain", "bgzip+tbi", "bcf+csi", "bgen", "bgen+bgi", "pgen")


class Site(NamedTuple):
    contig: str
    pos: int
    id: str = "."
    ref: str = "A"
    alt: str = "G"


def carriers(index):
    """Site k has k + 2 carriers, by which it is known in the list of tested variants."""
    dosages = np.zeros(N, dtype=int)
    dosages[np.random.default_rng(index).choice(N, index + 2, replace=False)] = 1
    return dosages


def write_sites(folder, sites, form="plain", header=""):
    folder.mkdir(exist_ok=True)
    ids = [f"s{number}" for number in range(N)]
    write_table(folder / "pheno.tsv", ids, {"y": np.random.default_rng(99).normal(size=N)})
    dosages = [carriers(index) for index in range(len(sites))]
    if form == "pgen":
        alleles = np.stack([np.zeros_like(dosages), dosages], axis=2).astype(np.int32)
        path = write_pgen(folder / "calls", alleles, [1] * len(sites))
        rows = "".join("\t".join(map(str, each)) + "\n" for each in sites)
        path.with_suffix(".pvar").write_text(f"{header}#CHROM\tPOS\tID\tREF\tALT\n{rows}")
    elif form.startswith("bgen"):
        path = folder / "calls.bgen"
        records = [
            site(each.contig, each.pos, own.tolist(), alleles=each[3:], rsid=each.id)
            for each, own in zip(sites, dosages, strict=True)
        ]
        write_bgen(path, records)
        if form == "bgen+bgi":
            write_bgi(path)
    else:
        lines = [
            record(*each[:2], [f"0/{count}" for count in own], *each[3:], name=each.id)
            for each, own in zip(sites, dosages, strict=True)
        ]
        path = write_vcf(folder, vcf_text(lines).replace("#CHROM", f"{header}#CHROM", 1), form)
    return path


def scan_sites(path, *options, **files):
    """Each of `files` is an option, and the text of its file."""
    named = []
    for option, text in files.items():
        (path.parent / option).write_text(text)
        named += [f"--{option.replace('_', '-')}", path.parent / option]
    listing = ["--write-variants", path.parent / "variants.tsv"]
    return iqrat("scan", path, "--pheno", path.parent / "pheno.tsv", *listing, *named, *options)


def variants_tested(path, *options, **files):
    """The rows of the list of variants, by their site's index."""
    assert scan_sites(path, *options, **files).rows
    rows = parse_table((path.parent / "variants.tsv").read_text())
    return {int(row["mac"]) - 2: row for row in rows}
