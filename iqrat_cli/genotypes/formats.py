"""Tell a genotype file's format from its first bytes, find the files beside it, and open it."""

import io
import os
import re
import stat
import struct
import sys
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any, BinaryIO, cast

from iqrat_cli.errors import InputError, unreadable
from iqrat_cli.genotypes.source import GenotypeSource, ReadOptions

_HEAD_BYTES = 1024
_GZIP_MAGIC = b"\x1f\x8b"
_PLINK_MAGIC = b"\x6c\x1b"
_REGIONS = re.compile(rb"(?im)^(chr\w+|\d\d?|[XY]|MT)[ \t]+\d+[ \t]+\d+(\s|$)")
_PGEN_VARIANTS = (".pvar", ".pvar.zst", ".bim", ".bim.zst")
_PGEN_SAMPLES = (".psam", ".fam")
_BED_VARIANTS = (".bim", ".bim.zst")
_BED_SAMPLES = (".fam",)
# What a name may end with, and the genotype files that it then stands for.
_STANDS_FOR = (
    *((ending, (".pgen",)) for ending in (".pvar", ".pvar.zst", ".psam")),
    *((ending, (".bed", ".pgen")) for ending in (*_BED_VARIANTS, *_BED_SAMPLES)),
)


@dataclass(frozen=True)
class Format:
    """`opener` names a function (path, stream, options) in `module`, imported on first use.

    `companions(path, head)` gives, for each index or table, the places where it may be.
    """

    name: str
    recognises: Callable[[bytes], bool]
    module: str
    opener: str
    companions: Callable[[str, bytes], Sequence[list[str]]]
    has_info: bool = False


def _is_vcf(head: bytes) -> bool:
    if _is_bgen(head) and b"\0" in head[:8] and not head.startswith(_GZIP_MAGIC):
        return False  # A BGEN starts with an offset, which may spell ## or BCF.
    # Any header line will do: the reader can say better what is wrong with the rest.
    return _inflated(head).removeprefix(b"\xef\xbb\xbf").startswith((b"##", b"#CHROM", b"BCF"))


def _is_bgen(head: bytes) -> bool:
    if head[16:20] == bytes(4):  # Older writers leave the magic number blank.
        first_variant, header_length = struct.unpack_from("<II", head)
        return bool(20 <= header_length <= first_variant)
    return head[16:20] == b"bgen"


def _is_plink(head: bytes) -> bool:
    # A BGEN starts with an offset, which may spell PLINK's magic number.
    return head.startswith(_PLINK_MAGIC) and head[16:20] != b"bgen"


def _beside_vcf(path: str, head: bytes) -> Sequence[list[str]]:
    return [f"{path}.csi"], [f"{path}.tbi"]


def _beside_plink(path: str, head: bytes) -> Sequence[list[str]]:
    return plink_tables(path, is_bed=head[2:3] <= b"\x01")


def _beside_bgen(path: str, head: bytes) -> Sequence[list[str]]:
    return [f"{path}.bgi"], [f"{os.path.splitext(path)[0]}.sample", f"{path}.sample"]


FORMATS = (
    Format("VCF, BCF", _is_vcf, "vcf", "open_vcf", _beside_vcf, has_info=True),
    Format("PGEN, PLINK 1", _is_plink, "plink", "open_plink", _beside_plink),
    Format("BGEN", _is_bgen, "bgen", "open_bgen", _beside_bgen),
)


def open_source(path: str, options: ReadOptions) -> GenotypeSource:
    try:
        head, stream = _open_with_head(path)
        try:
            found = _recognise(path, head)
            if not found.has_info:
                _refuse_info(path, options)
            opener = getattr(import_module(f"{__package__}.{found.module}"), found.opener)
            return cast(GenotypeSource, opener(path, stream, options))
        except BaseException:
            stream.close()
            raise
    except OSError as error:
        raise unreadable(path, error) from error


def _refuse_info(path: str, options: ReadOptions) -> None:
    if options.annotations:
        cause = "masks without an annotation file need the CSQ or ANN field of a VCF or BCF."
        raise InputError(path, cause, "Give the variants' categories with --anno-file.")
    if options.weight_field:
        cause = "--weight-field needs the INFO column of a VCF or BCF."
        raise InputError(path, cause, "Give the variants' weights with --weights.")


def _recognise(path: str, head: bytes) -> Format:
    # A .pvar looks like a VCF, but never holds genotypes.
    for candidate in () if path.endswith(".pvar") else FORMATS:
        if candidate.recognises(head):
            return candidate
    if not head:
        raise InputError(path, "the file is empty.", "Check the step that wrote it.")
    if not _inflated(head):
        raise InputError(
            path, "the compressed data are empty, cut short or damaged.", "Copy or write it again."
        )
    if path.endswith((".pvar", ".pvar.zst", ".psam", ".bim", ".bim.zst", ".fam")):
        raise InputError(
            path,
            "this PLINK table has no .pgen or .bed file beside it.",
            "Keep the three files of a PLINK fileset together, under one prefix.",
        )
    if _REGIONS.search(_inflated(head, _HEAD_BYTES)):
        raise InputError(
            path,
            "this is a BED file of regions, not a PLINK .bed or another genotype file.",
            "Give it to --genes, and name the genotypes here.",
        )
    names = ", ".join(candidate.name for candidate in FORMATS)
    raise InputError(
        path,
        f"this is not a genotype file in a known format ({names}).",
        "Check the order of the arguments, and unpack any archive.",
    )


def _inflated(head: bytes, size: int = 16) -> bytes:
    """The first bytes of the content: of a gzip file, as many as will inflate."""
    if not head.startswith(_GZIP_MAGIC):
        return head
    try:
        return zlib.decompressobj(wbits=31).decompress(head, size)
    except zlib.error:
        return b""


def _open_with_head(path: str) -> tuple[bytes, BinaryIO]:
    """The first bytes, and a reader that starts before them. Only a regular file's can seek."""
    if path == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError(path, "nothing is piped in.", "Pipe genotypes in, or name a file.")
    stream = sys.stdin.buffer if path == "-" else open(path, "rb")  # noqa: SIM115
    try:
        if path != "-" and stat.S_ISREG(os.fstat(stream.fileno()).st_mode):
            return os.pread(stream.fileno(), _HEAD_BYTES, 0), stream
        pipe = _Pipe(stream, owned=path != "-")
    except BaseException:
        stream.close()
        raise
    return pipe.head, io.BufferedReader(pipe, 1 << 16)


class _Pipe(io.RawIOBase):
    """A pipe whose first bytes can be looked at, and are then read again."""

    def __init__(self, stream: BinaryIO, owned: bool) -> None:
        self._stream = stream
        self._owned = owned
        # Unbuffered, since a thread that waits in a buffered read of stdin aborts Python's exit.
        self._raw: Any = getattr(stream, "raw", stream)
        self.head = b""
        while more := self._raw.read(_HEAD_BYTES - len(self.head)):
            self.head += more
        self._unread = io.BytesIO(self.head)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._unread.readinto(buffer) or self._raw.readinto(buffer)

    def close(self) -> None:
        if self._owned:
            self._stream.close()
        super().close()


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
    choices: Sequence[list[str]] = ()
    with suppress(OSError, InputError), open(main, "rb") as stream:
        head = stream.read(_HEAD_BYTES)
        choices = _recognise(main, head).companions(main, head)
    return [found for found in (main, *map(first_file, choices)) if found and found != path]
