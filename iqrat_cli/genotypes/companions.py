"""The files that belong with a genotype file, found by name alone."""

import os

_PGEN_VARIANTS = (".pvar", ".pvar.zst", ".bim", ".bim.zst")
_PGEN_SAMPLES = (".psam", ".fam")
_BED_VARIANTS = (".bim", ".bim.zst")
_BED_SAMPLES = (".fam",)
# What a name may end with, and the genotype files that it then stands for.
_STANDS_FOR = (
    *((ending, (".pgen",)) for ending in (".pvar", ".pvar.zst", ".psam")),
    *((ending, (".bed", ".pgen")) for ending in (*_BED_VARIANTS, *_BED_SAMPLES)),
)


def genotype_path(path: str) -> str:
    """The .pgen or .bed that a prefix or one of its tables stands for; else `path` itself."""
    if path == "-":
        return path
    if os.path.isdir(path) or not os.path.exists(path):
        return first_file([f"{path}.pgen", f"{path}.bed"]) or path
    for ending, genotypes in _STANDS_FOR:
        if path.endswith(ending):
            return first_file([path.removesuffix(ending) + each for each in genotypes]) or path
    return path


def plink_tables(path: str, is_bed: bool) -> tuple[list[str], list[str]]:
    """Where the variant table and the sample table may be, the preferred place first."""
    stem = os.path.splitext(path)[0]
    variants = _BED_VARIANTS if is_bed else _PGEN_VARIANTS
    samples = _BED_SAMPLES if is_bed else _PGEN_SAMPLES
    return [stem + each for each in variants], [stem + each for each in samples]


def first_file(paths: list[str]) -> str | None:
    return next(filter(os.path.isfile, paths), None)


def companion_files(path: str) -> list[str]:
    """The existing files, other than `path`, that reading it may use. Never raises."""
    main = genotype_path(path)
    if main == "-" or not os.path.isfile(main):
        return []
    try:
        with open(main, "rb") as stream:
            head = stream.read(20)
    except OSError:
        head = b""
    if head.startswith(b"\x6c\x1b") and head[16:] != b"bgen":
        choices = list(plink_tables(main, is_bed=head[2:3] <= b"\x01"))
    elif head[16:] in (b"bgen", bytes(4)) and not head.startswith(b"\x1f\x8b\x08"):
        choices = [[f"{main}.bgi"], [f"{os.path.splitext(main)[0]}.sample", f"{main}.sample"]]
    else:
        choices = [[f"{main}.csi"], [f"{main}.tbi"]]
    return [found for found in (main, *map(first_file, choices)) if found and found != path]
