"""Writes a score file, a gene at a time. The same records always give the same bytes."""

import hashlib
import json
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from typing import Self

from iqrat_cli.engine.score_sidecar import without_folders
from iqrat_cli.genes.masks import CategoryMask
from iqrat_cli.output import WholeFile
from iqrat_cli.results import score_file
from iqrat_cli.results.score_records import GeneEntry, numbers_of
from iqrat_cli.results.sidecar import Sidecar


class ScoreWriter:
    """Add every gene's record and the sketches; then `finish` and `publish`."""

    def __init__(self, path: str) -> None:
        self._file = WholeFile(path)
        self._archive = zipfile.ZipFile(self._file.stream, "w")
        self._digest = hashlib.sha256()
        self._n_genes = 0
        self.sketches: dict[str, bytes] = {}  # records, by chromosome

    def __enter__(self) -> Self:
        header = {"format": score_file.FORMAT, "format_version": score_file.FORMAT_VERSION}
        try:
            self._write(score_file.HEADER, json.dumps(header).encode(), zipfile.ZIP_STORED)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        with self._file, suppress(OSError, ValueError):
            self._archive.close()

    def add(self, record: bytes) -> None:
        self._write(score_file.gene_member(self._n_genes), record)
        self._digest.update(numbers_of(record))
        self._n_genes += 1

    def finish(
        self,
        sidecar: Sidecar,
        score_names: Sequence[str],
        masks: Sequence[CategoryMask],
        genes: Sequence[GeneEntry],
    ) -> None:
        assert len(genes) == self._n_genes
        for chrom, record in sorted(self.sketches.items()):
            self._write(score_file.SKETCHES + chrom, record)
            self._digest.update(record)
        study = {
            "identity": self._digest.hexdigest(),
            "score_names": list(score_names),
            "masks": [[mask.name, sorted(mask.categories)] for mask in masks],
            "sketched_chromosomes": sorted(self.sketches.keys() - {score_file.EVERY_CHROMOSOME}),
            "sidecar": without_folders(sidecar).to_json(),
            "genes": list(genes),
        }
        self._write(score_file.STUDY, json.dumps(study).encode())
        with self._file.explaining():
            self._archive.close()
        self._file.finish()

    def publish(self) -> None:
        self._file.publish()

    def _write(self, name: str, data: bytes, method: int = zipfile.ZIP_DEFLATED) -> None:
        member = zipfile.ZipInfo(name)  # dated 1980
        member.external_attr = 0o644 << 16
        with self._file.explaining():
            self._archive.writestr(member, data, method, compresslevel=1)
