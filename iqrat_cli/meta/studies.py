"""Reads the tables of a meta-analysis, and proves that they can be combined."""

import hashlib
import logging
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from iqrat_cli.chromosomes import Chromosomes, chromosomes_of_results
from iqrat_cli.errors import InputError, display_name
from iqrat_cli.meta.pooling import Units
from iqrat_cli.results.reader import Results, read_results
from iqrat_cli.results.sidecar import Fingerprint, fingerprints, read_sidecar
from iqrat_cli.text import shown

log = logging.getLogger(__name__)

_ONCE = "Give each study once."
_WITHIN = "study_within"  # the role of a study in a meta-analysis that is itself an input
RANK_NORMAL_TRAITS = "rank_normal_traits"  # among the options in a meta-analysis's sidecar


class Key(NamedTuple):
    """What matches rows across studies. `chrom` is canonical."""

    gene: str
    chrom: str
    mask: str
    trait: str


@dataclass(frozen=True)
class StudyTable:
    """`rows` gives each key's row, in the table's order. `tested` marks those with a `p`."""

    results: Results
    rows: dict[Key, int]
    tested: np.ndarray

    @property
    def path(self) -> str:
        return self.results.table.path

    @property
    def name(self) -> str:
        return display_name(self.path)

    @property
    def is_meta(self) -> bool:
        return "n_studies" in self.results

    @property
    def studies_within(self) -> list[Fingerprint]:
        """Those that a meta-analysis was made of, at any depth."""
        sidecar = self.results.sidecar
        inputs = sidecar.inputs if sidecar and self.is_meta else []
        return [replace(each, role=_WITHIN) for each in inputs]

    def units(self, trait: str) -> Units:
        if not (sidecar := self.results.sidecar):
            return Units(self.name, None, None)
        spread = sidecar.traits[trait].spread if trait in sidecar.traits else None
        if self.is_meta:
            is_ranked = trait in sidecar.options.get(RANK_NORMAL_TRAITS, ())
            return Units(self.name, spread, is_ranked if is_ranked or spread else None)
        # A scan from a saved null has the transform among the options of the fit.
        options = (sidecar.options, (sidecar.fit or {}).get("options", {}))
        return Units(self.name, spread, any(x.get("transform") == "rank-normal" for x in options))


def read_studies(paths: Sequence[str]) -> list[StudyTable]:
    for path, count in Counter(paths).items():
        if count > 1:
            raise InputError(path, "the same table is given twice.", _ONCE)
    tables = [_read_checked(path) for path in paths]
    chromosomes = chromosomes_of_results((each.autosomes, each.text("chrom")) for each in tables)
    studies = [
        StudyTable(each, _rows_by_key(each, chromosomes), ~np.isnan(each.log_p("p")))
        for each in tables
    ]
    _refuse_copies(studies)
    _refuse_studies_counted_twice(studies)
    if len(studies) == 1:
        log.warning("There is only one study, so its p-values pass unchanged.")
    else:
        _refuse_disjoint_studies(studies)
    _warn_of_uneven_names(studies)
    return studies


def warn_of_shared_samples(studies: Sequence[StudyTable], log_p: np.ndarray) -> None:
    """`log_p` is (studies, rows). Tables show only the plainest cases of overlap."""
    for (one, first), (other, second) in combinations(zip(studies, log_p, strict=True), 2):
        both = ~np.isnan(first + second)
        if both.any() and (first[both] == second[both]).all():
            sign = "have the same p in every row that both tested"
        elif (files := _sample_files(one)) and files == _sample_files(other):
            sign = "come from the same genotypes and phenotypes"
        else:
            continue
        log.warning(
            "%s and %s %s. If they share samples, these p-values are too small: "
            "use --method cauchy.",
            *(one.name, other.name, sign),
        )


def _read_checked(path: str) -> Results:
    if _is_shard(path):
        raise InputError(
            path, "this is one shard of a scan, not a study.", "Join the shards with `iqrat merge`."
        )
    results = read_results(path)
    if "n_studies" in results and not results.sidecar:
        raise InputError(
            path,
            "this table is already a meta-analysis, and has no sidecar to say of which studies.",
            "Keep its .json beside it, or give the tables of its studies.",
        )
    if "n" not in results:
        raise InputError(path, "the table has no column n.", "Use the table as iqrat wrote it.")
    tested = ~np.isnan(results.log_p("p"))
    n = results.numbers("n")
    _refuse_cells(results, "n", tested & ~((n >= 1) & (n == np.floor(n))), "a number of samples")
    if "beta" in results:
        if "se" not in results:
            raise InputError(
                path, "the table has a column beta, but no se.", "Use the table as iqrat wrote it."
            )
        _refuse_cells(results, "se", results.numbers("se") <= 0, "a standard error")
    return results


def _refuse_cells(results: Results, name: str, is_bad: np.ndarray, expected: str) -> None:
    if is_bad.any():
        row = int(is_bad.argmax())
        raise InputError(
            results.table.path,
            f"{shown(results.text(name)[row])} is not {expected}.",
            "Use the table as iqrat wrote it.",
            place=results.table.place(row, results.table.names.index(name)),
        )


def _is_shard(path: str) -> bool:
    """Even one that is empty or changed. The reader warns of a damaged sidecar."""
    with suppress(InputError):
        return read_sidecar(path).shard is not None
    return False


def _rows_by_key(results: Results, chromosomes: Chromosomes) -> dict[Key, int]:
    masks = results.text("mask") if "mask" in results else ["all"] * len(results)
    chroms = map(chromosomes, results.text("chrom"))
    rows: dict[Key, int] = {}
    lines = results.table.line_numbers
    for row, key in enumerate(map(Key, results.text("gene"), chroms, masks, results.text("trait"))):
        if (first := rows.setdefault(key, row)) != row:
            raise InputError(
                results.table.path,
                f"gene {shown(key.gene)} has the same chromosome, mask and trait as on line "
                f"{lines[first]}.",
                "Keep one of the rows, or give the genes different names.",
                place=f"line {lines[row]}",
            )
    return rows


def _refuse_copies(studies: Sequence[StudyTable]) -> None:
    seen: dict[bytes, StudyTable] = {}
    for study in studies:
        if (first := seen.setdefault(_content(study), study)) is not study:
            raise InputError(study.path, f"this is the same table as {first.name}.", _ONCE)


def _refuse_studies_counted_twice(studies: Sequence[StudyTable]) -> None:
    """A meta-analysis among the inputs must not hold a study that another input is, or holds."""
    if not any(study.is_meta for study in studies):
        return
    seen: dict[str, StudyTable] = {}
    for study in studies:
        files = [*fingerprints([("study", study.path)]), *study.studies_within]
        paths = {each.digest: each.path for each in files if each.digest}
        if sidecar := study.results.sidecar:
            paths[sidecar.table.sha256] = study.path  # the same after compression
        for digest, path in paths.items():
            if (first := seen.setdefault(digest, study)) is not study:
                cause = f"the study {path} would count twice: here, and through {first.name}."
                raise InputError(study.path, cause, _ONCE)


def _content(study: StudyTable) -> bytes:
    """The same for a copy that is compressed, sorted or in another dialect."""
    order = [study.rows[key] for key in sorted(study.rows)]
    digest = hashlib.sha256()
    for name in sorted(filter(None, study.results.table.names)):
        cells = study.results.text(name)
        digest.update("\n".join([name, *(cells[row] for row in order), ""]).encode())
    return digest.digest()


def _refuse_disjoint_studies(studies: Sequence[StudyTable]) -> None:
    for study in reversed(studies):
        others = [other for other in studies if other is not study]
        if all(study.rows.keys().isdisjoint(other.rows) for other in others):
            rest = others[0].name if len(others) == 1 else "any other study"
            raise InputError(
                study.path,
                f"it has no row in common with {rest}{_why_disjoint(study, others)}.",
                "Rows are matched by gene, chromosome, mask and trait: name them alike in every "
                "study. To join parts of one scan, use `iqrat merge`.",
            )


def _why_disjoint(study: StudyTable, others: Sequence[StudyTable]) -> str:
    for field in ("trait", "mask", "chrom", "gene"):
        own = _names(study, field)
        theirs = set().union(*(_names(other, field) for other in others))
        if own.isdisjoint(theirs):
            return f": column {field} has {shown(min(own))} here, and {shown(min(theirs))} there"
    return ""


def _warn_of_uneven_names(studies: Sequence[StudyTable]) -> None:
    for field in ("trait", "mask"):
        names = [_names(study, field) for study in studies]
        for study, own in zip(studies, names, strict=True):
            if lacking := sorted(set().union(*names) - own):
                listed = ", ".join(lacking[:5]) + ", …" * (len(lacking) > 5)
                log.warning("%s has no %s %s, which another study has.", study.name, field, listed)


def _names(study: StudyTable, field: str) -> set[str]:
    return {getattr(key, field) for key in study.rows}


def _sample_files(study: StudyTable) -> set[str]:
    """Digests of the genotypes and phenotypes, where the sidecar has them."""
    inputs = study.results.sidecar.inputs if study.results.sidecar else []
    digests = {each.digest for each in inputs if each.role in ("genotypes", "pheno")}
    return set() if "" in digests else digests
