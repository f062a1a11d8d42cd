"""Finds a relationship matrix and its ID file from either's name, or from their prefix."""

import os
import re
from collections.abc import Iterable
from typing import NamedTuple

from iqrat_cli.errors import InputError
from iqrat_cli.text.stream import read_chunks

_PACKED = ("", ".gz", ".zst")
_ID_ENDS = (".id", ".sampleIDs.txt")
_MATRIX_ENDS = ("", ".sp", ".bin", ".grm.sp", ".grm.bin", ".rel", ".rel.bin", ".mtx")
_BESIDE_MATRIX = re.compile(r"(\.id|\.sampleIDs\.txt|\.N\.bin)(\.gz|\.zst)?$")
_NAMED_AS_MATRIX = re.compile(r"\.(grm\.sp|grm\.bin|rel|rel\.bin|mtx)$")
_PAIR_HEADER = re.compile(rb"(?i)(id_?2|j\.s)\b.*\b(kinship|propibd|kin)\b")
_STARTS_AS_MATRIX = re.compile(rb"%%MatrixMarket|0\s0\s[\d.]+\r?\n")


class Fileset(NamedTuple):
    data: str
    ids: str | None = None  # None for a table of pairs

    @property
    def paths(self) -> list[str]:
        return [self.data, self.ids] if self.ids else [self.data]


def find_fileset(path: str) -> Fileset:
    if _BESIDE_MATRIX.search(path) or not os.path.exists(path):
        path = _matrix_of(path)
    if not os.path.isfile(path):  # a pipe can be read only once
        return Fileset(path)
    head = next(read_chunks(path), b"")[:4096]
    looks_like_matrix = _STARTS_AS_MATRIX.match(head)
    if not looks_like_matrix and _PAIR_HEADER.search(head.replace(b"\0", b"")):
        return Fileset(path)
    name = re.sub(r"\.(gz|zst)$", "", path)
    stem = os.path.splitext(name)[0]
    if found := _existing(start + end for start in (name, stem) for end in _ID_ENDS):
        return Fileset(path, found[0])
    if looks_like_matrix or _NAMED_AS_MATRIX.search(name):
        wanted = name + ".sampleIDs.txt" if head.startswith(b"%%") else stem + ".id"
        raise InputError(
            path,
            "this matrix has no ID file beside it.",
            f"Put its IDs in {name + '.id' if name.endswith('.rel') else wanted}.",
        )
    return Fileset(path)


def _matrix_of(path: str) -> str:
    prefix = _BESIDE_MATRIX.sub("", path)
    found = _existing(prefix + end for end in _MATRIX_ENDS)
    if len(found) > 1:
        raise InputError(path, f"this could stand for {' or '.join(found)}.", "Name one of them.")
    if not found and os.path.isfile(path):
        cure = "Name the .grm.sp, .grm.bin, .rel or .mtx file, and keep its IDs beside it."
        raise InputError(path, "there is no matrix beside this file.", cure)
    return found[0] if found else path


def _existing(names: Iterable[str]) -> list[str]:
    return [name + end for name in names for end in _PACKED if os.path.isfile(name + end)]
