"""Reads a study's score file: a ZIP of its genes' score statistics. See docs/score-files.md."""

import json
import os
import threading
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from iqrat_cli.errors import InputError, unreadable
from iqrat_cli.genes.masks import CategoryMask
from iqrat_cli.results.score_records import (
    GeneEntry,
    GeneScores,
    StoredVariant,
    decode_gene,
    decode_sketches,
)
from iqrat_cli.results.sidecar import Sidecar
from iqrat_cli.stats.pooled.sketch import ScoreSketch

__all__ = ["GeneEntry", "GeneScores", "ScoreFile", "StoredVariant", "is_score_file"]

FORMAT = "iqrat-scores"
FORMAT_VERSION = 1
HEADER, STUDY, SKETCHES = "header.json", "study.json", "sketches/"
EVERY_CHROMOSOME = "default"

_ZIP_START = b"PK\x03\x04"
_HEADER_BYTES = 128  # the first member, which is not compressed, ends before this
_LAST_ENTRY_BYTES = 256
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),  # of the container
    *(ValueError, LookupError, TypeError, AttributeError, OverflowError),  # of its members
)


def gene_member(index: int) -> str:
    return f"genes/{index}"


def is_score_file(path: str) -> bool:
    """Either end will do, so that a cut or damaged one is known too. A pipe is not read."""
    if path == "-" or not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as stream:
            head = stream.read(_HEADER_BYTES)
            stream.seek(max(os.path.getsize(path) - _LAST_ENTRY_BYTES, 0))
            tail = stream.read()
    except OSError:
        return False
    if head.startswith(_ZIP_START) and (FORMAT.encode() in head or len(head) < _HEADER_BYTES):
        return True
    return STUDY.encode() in tail and b"PK\x05\x06" in tail


class ScoreFile:
    def __init__(self, path: str) -> None:
        self.path = path
        self._lock = threading.Lock()
        try:
            self._stream = open(path, "rb")  # noqa: SIM115
        except OSError as error:
            raise unreadable(path, error) from None
        try:
            self._open()
        except BaseException:
            self._stream.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._stream.close()

    def read(self, index: int) -> GeneScores:
        record = self.gene_record(index)
        with self._explaining(f"gene {self.genes[index].name}"):
            return decode_gene(record, self.genes[index].canonical_chrom)

    def gene_record(self, index: int) -> bytes:
        with self._explaining(f"gene {self.genes[index].name}"), self._lock:
            return self._archive.read(gene_member(index))

    def sketches(self, canonical_chrom: str) -> list[ScoreSketch]:
        """By trait. With --pred, each chromosome that has a variant has its own."""
        return self._sketches.get(canonical_chrom, self._sketches[EVERY_CHROMOSOME])

    def _open(self) -> None:
        if not is_score_file(self.path):
            cure = "Give a file from iqrat scan --write-scores, by its name and not through a pipe."
            raise InputError(self.path, "this is no score file.", cure)
        with self._explaining():
            self._archive = zipfile.ZipFile(self._stream)
            self._check_version()
            study = json.loads(self._archive.read(STUDY))
            self.sidecar = Sidecar.from_json(study["sidecar"])
            self.identity: str = study["identity"]
            self.score_names: tuple[str, ...] = tuple(study["score_names"])
            self.masks = [
                CategoryMask(name, frozenset(categories)) for name, categories in study["masks"]
            ]
            self.genes = list(map(GeneEntry._make, study["genes"]))
            for index in range(len(self.genes)):
                self._archive.getinfo(gene_member(index))
            self.sketch_records = {
                chrom: self._archive.read(SKETCHES + chrom)
                for chrom in (EVERY_CHROMOSOME, *study["sketched_chromosomes"])
            }
            self._sketches = {
                chrom: decode_sketches(record) for chrom, record in self.sketch_records.items()
            }

    def _check_version(self) -> None:
        header = json.loads(self._archive.read(HEADER))
        if header["format"] != FORMAT:
            raise ValueError(header["format"])
        if (version := header["format_version"]) > FORMAT_VERSION:
            raise InputError(
                self.path,
                f"this score file has format version {version}, "
                f"and this iqrat reads {FORMAT_VERSION}.",
                "Upgrade iqrat.",
            )

    @contextmanager
    def _explaining(self, place: str = "") -> Iterator[None]:
        try:
            yield
        except _DAMAGE:
            raise InputError(
                self.path,
                "this score file is damaged or cut short.",
                "Copy it again, or write it again with iqrat scan --write-scores.",
                place=place,
            ) from None
