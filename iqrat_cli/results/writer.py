"""Writes a table, and for a named file its sidecar, so that they appear only when whole."""

import hashlib
import json
import zlib
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Self

from iqrat_cli.output import WholeFile
from iqrat_cli.results.columns import Column
from iqrat_cli.results.sidecar import Sidecar, TableRecord, sidecar_path

_GZIP = 16 + zlib.MAX_WBITS


class TableWriter:
    """Opening one proves that the output can be written. A name in `.gz` is compressed."""

    def __init__(self, path: str, with_sidecar: bool = True) -> None:
        with ExitStack() as opened:
            self._table = opened.enter_context(WholeFile(path))
            self._sidecar = None
            if with_sidecar and self._table.is_file:
                self._sidecar = opened.enter_context(WholeFile(sidecar_path(path)))
            self._opened = opened.pop_all()
        self.is_file = self._table.is_file
        self._compressor = zlib.compressobj(wbits=_GZIP) if path.endswith(".gz") else None
        self._digest = hashlib.sha256()
        self._n_lines = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def write_header(self, columns: Sequence[Column]) -> None:
        self.write("\t".join(column.name for column in columns) + "\n")

    def write(self, lines: str) -> None:
        data = lines.encode()
        self._digest.update(data)
        self._n_lines += lines.count("\n")
        self._table.write(self._compressor.compress(data) if self._compressor else data)
        self._table.check_reader()

    def finish(self, sidecar: Sidecar | None = None) -> None:
        """Write all that could still fail. The sidecar gets the table's size and digest."""
        if self._compressor:
            self._table.write(self._compressor.flush())
        self._table.finish()
        if self._sidecar and sidecar:
            table = TableRecord(self._n_lines - 1, self._digest.hexdigest())
            text = json.dumps(replace(sidecar, table=table).to_json(), indent=2) + "\n"
            self._sidecar.write(text.encode())
            self._sidecar.finish()

    def publish(self) -> None:
        if self._sidecar:
            self._sidecar.publish()
        self._table.publish()
