"""Write small VCF and BCF files, in every form, and read them back through the source."""

import gzip
import struct
import zlib
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pysam.bcftools

from iqrat_cli.block import alt_dosages
from iqrat_cli.chromosomes import Chromosomes
from iqrat_cli.genotypes.source import ReadOptions, SampleMap
from iqrat_cli.genotypes.vcf import open_vcf

INDEXED_FORMS = ("bgzip+tbi", "bgzip+csi", "bcf+csi")
FORMS = ("plain", "gzip", "bgzip", "bcf", "raw-bcf", *INDEXED_FORMS)

_DEFINITIONS = (
    '##FILTER=<ID=low,Description="Low, with ID=GT,IDX=9 in quotes">',
    '##INFO=<ID=DP,Number=1,Type=Integer,Description="Depth">',
    '##INFO=<ID=END,Number=1,Type=Integer,Description="End">',
    '##FORMAT=<ID=DP,Number=1,Type=Integer,Description="Depth">',
    '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">',
    '##FORMAT=<ID=DS,Number=A,Type=Float,Description="Dosage">',
    '##FORMAT=<ID=HDS,Number=.,Type=Float,Description="Haplotype dosages">',
    '##FORMAT=<ID=FT,Number=1,Type=String,Description="Filter">',
    '##FORMAT=<ID=GP,Number=G,Type=Float,Description="Probabilities">',
)


def record(chrom, pos, calls, ref="A", alt="C", *, name=".", filters=".", info=".", keys="GT"):
    """One VCF line. `calls` is a list, or text with spaces between the samples."""
    calls = calls.split(" ") if isinstance(calls, str) else calls
    return "\t".join([chrom, str(pos), name, ref, alt, ".", filters, info, keys, *calls])


def vcf_text(records, samples=None, *, contig_lines=True):
    if samples is None:
        samples = [f"s{number}" for number in range(records[0].count("\t") - 8)]
    contigs = dict.fromkeys(line.split("\t")[0] for line in records if contig_lines)
    columns = "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT".split()  # noqa: SIM905
    lines = [
        "##fileformat=VCFv4.2",
        *_DEFINITIONS,
        *(f"##contig=<ID={name}>" for name in sorted(contigs, reverse=True)),
        "\t".join([*columns, *samples]),
        *records,
    ]
    return "\n".join(lines) + "\n"


def random_records(seed, n_records, n_samples, contigs=("chr1", "chr2"), step=3000):
    """Sorted on each contig, with mixed ploidy, missing calls, long deletions and shared POS."""
    rng = np.random.default_rng(seed)
    records = []
    for chrom in contigs:
        gaps = rng.integers(1, step, n_records) * rng.choice([0, 1, 1, 1, 1, 20], n_records)
        for number, pos in enumerate(1 + np.cumsum(gaps)):
            alts = ["C", "G", "T"][: rng.integers(1, 4)]
            pool = [".", *map(str, range(len(alts) + 1)), *"0" * rng.integers(0, 40)]
            kinds = [
                rng.choice(["/", "|"]).join(rng.choice(pool, rng.choice([1, 2, 2, 2, 2, 3])))
                for _ in range(8)
            ]
            calls = rng.choice(kinds, n_samples).tolist()
            keys = "GT:DP" if rng.random() < 0.3 else "GT"
            if keys != "GT":
                calls = [f"{call}:{rng.integers(99999)}" if i % 3 else call
                         for i, call in enumerate(calls)]  # fmt: skip
            info = f"END={pos + 70000}" if rng.random() < 0.05 else "."
            alt, name = ",".join(alts), f"v{number}"
            records.append(record(chrom, pos, calls, alt=alt, name=name, info=info, keys=keys))
    return records


def bgzf_blocks(data, block_size=60000, level=6):
    """The blocks of a BGZF file; the last is the end marker."""
    pieces = [data[at : at + block_size] for at in range(0, len(data), block_size)]
    blocks = []
    for piece in [*pieces, b""]:
        body = zlib.compress(piece, level if piece else 6, wbits=-15)
        header = bytes.fromhex("1f8b08040000000000ff060042430200")
        footer = struct.pack("<II", zlib.crc32(piece), len(piece))
        blocks.append(header + struct.pack("<H", len(body) + 25) + body + footer)
    return blocks


def write_vcf(folder, text, form="plain", *, name="calls", block_size=60000, level=6):
    """Write VCF text in one of FORMS, and return the path."""
    kind, _, index = form.partition("+")
    suffix = {"plain": ".vcf", "gzip": ".vcf.gz", "bgzip": ".vcf.gz"}.get(kind, ".bcf")
    path = Path(folder) / (name + suffix)
    data = text.encode()
    if suffix == ".bcf":
        path.write_bytes(data)
        converted = path.with_suffix(".converted")
        pysam.bcftools.view("--no-version", "-Ob", "-o", str(converted), str(path),
                            catch_stdout=False)  # fmt: skip
        data = gzip.decompress(converted.read_bytes())
        converted.unlink()
    if kind == "gzip":
        data = gzip.compress(data, mtime=0)
    elif kind in ("bgzip", "bcf"):
        data = b"".join(bgzf_blocks(data, block_size, level))
    path.write_bytes(data)
    if index:
        pysam.bcftools.index("-f", f"--{index}", str(path))
    return path


def opened(path, field=None):
    return closing(open_vcf(str(path), open(path, "rb"), ReadOptions(field=field)))


def everyone(source):
    return SampleMap(np.arange(len(source.samples), dtype=np.int32), len(source.samples))


def table(source, locus=None, wanted=lambda variant: True, samples=None):
    """(variant, dosages) rows, with None for a missing call, from `stream` or else `fetch`."""
    samples = samples or everyone(source)
    if locus:
        own = [name for name in source.contigs() if Chromosomes()(name) == locus.chrom]
        parts = [source.fetch(replace(locus, chrom=name), wanted, samples) for name in own]
    else:
        parts = [source.stream(wanted, samples)]
    found = (calls for part in parts for calls in part)
    return [(calls.variant, plain(alt_dosages(calls, samples.n_rows))) for calls in found]


def plain(dosages):
    return [None if value != value else round(value, 5) for value in dosages.tolist()]


def read_table(path, field=None):
    with opened(path, field) as source:
        return table(source)
