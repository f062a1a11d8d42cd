"""Keep only a few of many genotype files open, and open the others again on demand."""

import os
import stat
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from iqrat_cli.errors import InputError, display_name, unreadable
from iqrat_cli.families import FamilyRegister
from iqrat_cli.genome import Variant
from iqrat_cli.genotypes.formats import genotype_path, open_source
from iqrat_cli.genotypes.source import GenotypeSource, ReadOptions

# Genes come in genome order, so few files are in use at a time.
MAX_IDLE_FILES = 16

Contigs = Mapping[str, tuple[int, int] | None]


@dataclass(eq=False)
class GenotypeFile:
    """What is remembered of a file, open or not. A pipe is not `reopenable`."""

    path: str
    samples: tuple[str, ...]
    seekable: bool
    reopenable: bool
    contigs: Contigs  # as it spells them
    declared_contigs: tuple[str, ...]
    has_site_table: bool
    first_variant: Variant | None = None


class FilePool:
    """The files of one run. Those with the same samples share one list of them."""

    def __init__(self, options: ReadOptions) -> None:
        self.files: list[GenotypeFile] = []
        self.sample_lists: dict[tuple[str, ...], tuple[str, ...]] = {}
        self.families = FamilyRegister()
        self.chromosomes = options.chromosomes
        self.watch: Callable[[Variant], None] | None = None  # sees each variant of each pipe
        self._options = options
        self._ids: dict[str, str] = {}
        self._paths: dict[tuple[int, int] | None, str] = {}
        self._open: dict[GenotypeFile, GenotypeSource] = {}  # least recently used first
        self._users: Counter[GenotypeFile] = Counter()
        # Re-entrant, since the collector may finish an abandoned stream at any moment.
        self._lock = threading.RLock()

    def add(self, path: str) -> None:
        path = genotype_path(path)
        reopenable = self._admit(path)
        source = open_source(path, self._options)
        try:
            self.families.add(path, source.samples)
            source.samples = self._shared_samples(path, source.samples)
            contigs = dict(source.contigs())
        except BaseException:
            source.close()
            raise
        declared, has_sites = source.declared_contigs, source.has_site_table
        file = GenotypeFile(
            path, source.samples, source.seekable, reopenable, contigs, declared, has_sites
        )
        for contig in contigs:
            self.chromosomes.see_genotypes(path, contig)
        self.files.append(file)
        self._open[file] = source
        self._close_idle()

    @contextmanager
    def borrow(self, file: GenotypeFile) -> Iterator[GenotypeSource]:
        """The file's source, which stays open meanwhile. Several threads may borrow it."""
        with self._lock:
            source = self._open.pop(file, None) or self._reopen(file)
            self._open[file] = source
            self._users[file] += 1
        try:
            yield source
        except OSError as error:
            raise unreadable(file.path, error) from error
        finally:
            with self._lock:
                self._users[file] -= 1
                self._close_idle()

    def release(self, file: GenotypeFile) -> None:
        """Close a file now, so that it is next read from its start."""
        with self._lock:
            source = self._open.pop(file, None)
        if source is not None:
            source.close()

    def close(self) -> None:
        for file in self.files:
            self.release(file)

    def _admit(self, path: str) -> bool:
        """Refuse a file that is here already, under any name. True for a regular file."""
        try:
            found = None if path == "-" else os.stat(path)
        except OSError as error:
            raise unreadable(path, error) from error
        identity = None if found is None else (found.st_dev, found.st_ino)
        if identity in self._paths:
            other = self._paths[identity]
            alias = "" if other == path else f", also as {display_name(other)}"
            raise InputError(path, f"this file is given twice{alias}.", "Name each file once.")
        self._paths[identity] = path
        return found is not None and stat.S_ISREG(found.st_mode)

    def _shared_samples(self, path: str, samples: tuple[str, ...]) -> tuple[str, ...]:
        shared = self.sample_lists.get(samples)
        if shared is None:
            if len(set(samples)) < len(samples):
                repeated = Counter(samples).most_common(1)[0][0]
                raise InputError(
                    path, f'the sample ID "{repeated}" appears twice.', "Give each its own ID."
                )
            shared = tuple(map(self._ids.setdefault, samples, samples))
            self.sample_lists[shared] = shared
        return shared

    def _reopen(self, file: GenotypeFile) -> GenotypeSource:
        if not file.reopenable:
            raise InputError(file.path, "a pipe can be read only once.", "Save it as a file.")
        source = open_source(file.path, self._options)
        if source.samples != file.samples or source.seekable != file.seekable:
            source.close()
            raise InputError(file.path, "the file changed during the run.", "Run it again.")
        source.samples = file.samples
        return source

    def _close_idle(self) -> None:
        idle = [file for file in self._open if file.reopenable and not self._users[file]]
        for file in idle[:-MAX_IDLE_FILES]:
            self._open.pop(file).close()
