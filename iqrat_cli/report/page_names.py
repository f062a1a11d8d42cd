"""Where `iqrat explain RESULTS` puts its pages, and so where `iqrat report` looks for them."""

import re
import zlib
from pathlib import Path

PAGE = "index.html"
_LONGEST = 200  # file systems allow 255 bytes


def pages_of(results_path: str | Path) -> Path:
    """The default folder of the pages that explain a table's genes."""
    return Path(f"{results_path}.genes")


def page_folder(gene: str, trait: str | None = None) -> str:
    """The name of one page's folder. `trait` is None for a table of one trait.

    A name that had to be changed gets a checksum, so that `a/b` and `a:b` stay apart.
    """
    name = gene if trait is None else f"{gene}.{trait}"
    safe = re.sub(r"^\.|[^A-Za-z0-9._+-]", "_", name)[:_LONGEST]
    return name if safe == name else f"{safe}-{zlib.crc32(name.encode()):08x}"
