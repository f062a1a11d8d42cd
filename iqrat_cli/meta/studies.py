"""Reads the tables of a meta-analysis, and proves that they can be combined."""

import hashlib
import logging
import os
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from iqrat_cli.chromosomes import Chromosomes, chromosomes_of_results
from iqrat_cli.errors import InputError, display_name
from iqrat_cli.meta.agreement import check_same_genes, check_same_test
from iqrat_cli.meta.pooling import Units
from iqrat_cli.results.columns import MISSING, OK
from iqrat_cli.results.reader import Results, read_results
from iqrat_cli.results.sidecar import Fingerprint, fingerprints, read_sidecar, table_digest
from iqrat_cli.stats.method import GROUP_NAMES
from iqrat_cli.text import shown

log = logging.getLogger(__name__)

_ONCE = "Give each study once."
_WITHIN = "study_within"  # the role of a study in a meta-analysis that is itself an input
COUNT_COLUMNS = ("n", "n_variants", "mac")  # the same for the same people, whatever the test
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

    @property
    def spans(self) -> list[tuple[str, str, int, int]]:
        """Each row's gene, chromosome, start and end."""
        starts, ends = (self.results.positions(name).tolist() for name in ("start", "end"))
        return [(key.gene, key.chrom, starts[row], ends[row]) for key, row in self.rows.items()]

    @property
    def statuses(self) -> np.ndarray:
        """Empty where the table gives none."""
        cells = self.results.text("status") if "status" in self.results else [""] * len(self.rows)
        return np.array(["" if cell == MISSING else cell for cell in cells], dtype=object)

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
    check_same_test([(study.name, study.results.sidecar) for study in studies])
    _warn_of_unrecorded_tests(studies)
    check_same_genes([(study.name, study.spans) for study in studies])
    for study in studies:
        _warn_of_wrong_statuses(study, studies)
    return studies


def warn_of_shared_samples(
    studies: Sequence[StudyTable], log_p: np.ndarray, counts: np.ndarray, may_share: bool
) -> None:
    """`log_p` is (studies, rows), and `counts` is (studies, rows, COUNT_COLUMNS).

    Tables show only the plainest cases of overlap. Where studies `may_share` samples, only a
    second copy of one is a fault.
    """
    for (i, one), (j, other) in combinations(enumerate(studies), 2):
        if _have_same_p(log_p[i], log_p[j]):
            sign = "have the same p in most or all of the rows that both tested"
        elif may_share:
            continue
        elif (files := _sample_files(one)) and files == _sample_files(other):
            sign = "come from the same genotypes and phenotypes"
        elif _agree_beyond_chance(counts[i], counts[j], tolerance=0):
            sign = "have the same numbers of samples, variants and minor alleles in most rows"
        else:
            continue
        advice = "If they share samples, these p-values are too small: use --method cauchy."
        log.warning(
            "%s and %s %s, so they may be one study. %s",
            *(one.name, other.name, sign, _ONCE if may_share else f"{_ONCE} {advice}"),
        )


def _have_same_p(first: np.ndarray, second: np.ndarray) -> bool:
    """Also in a copy that has been rounded to three digits, or edited in places."""
    both = ~np.isnan(first + second)
    if both.any() and (first[both] == second[both]).all():
        return True
    telling = np.minimum(first, second) < np.log(0.9)  # combined p-values crowd near 1
    return _agree_beyond_chance(first[telling, None], second[telling, None], tolerance=0.005)


def _agree_beyond_chance(first: np.ndarray, second: np.ndarray, tolerance: float) -> bool:
    """In most of the rows that both have, with three different values: masks can repeat one."""
    distance = np.abs(first - second).max(axis=1)
    agree = distance <= tolerance
    is_most = 2 * agree.sum() > np.isfinite(distance).sum()
    return bool(is_most and len(np.unique(first[agree], axis=0)) >= 3)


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
        elif os.path.isfile(study.path) and (unpacked := table_digest(study.path)):
            paths[unpacked] = study.path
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
                others = (x.name for x, has in zip(studies, names, strict=True) if has - own)
                log.warning(
                    "%s has no %s %s, unlike %s.", study.name, field, _few(lacking), _few(others)
                )


def _few(names: Iterable[str]) -> str:
    every = list(names)
    return ", ".join(every[:5]) + ", …" * (len(every) > 5)


def _warn_of_unrecorded_tests(studies: Sequence[StudyTable]) -> None:
    """Without a sidecar, a table shows --only, but neither --calibrate nor its weights."""
    unrecorded = [study.name for study in studies if not study.results.sidecar]
    if not unrecorded or len(studies) == 1:
        return
    recorded = [study.name for study in studies if study.results.sidecar]
    if recorded:
        log.warning(
            "Without a sidecar, the test and weights of %s cannot be compared with those of %s. "
            "Keep each table's .json beside it.",
            *(_few(unrecorded), _few(recorded)),
        )
    else:
        log.info("No table has a sidecar, so their tests and weights are not compared.")
    for group in GROUP_NAMES:
        column = f"p_s_{group}"
        has_group = {
            study.name: not np.isnan(study.results.numbers(column)).all()
            for study in studies
            if column in study.results and study.tested.any()
        }
        if len(set(has_group.values())) > 1:
            log.warning(
                "No %s variants were tested in %s, unlike %s. Scan every study with the same "
                "--only, masks and weights.",
                group,
                _few(name for name, has in has_group.items() if not has),
                _few(name for name, has in has_group.items() if has),
            )


def _warn_of_wrong_statuses(study: StudyTable, studies: Sequence[StudyTable]) -> None:
    """A scan writes a p exactly where it writes `ok`, so such a table has been changed."""
    statuses, keys = study.statuses, list(study.rows)
    for is_wrong, fault, outcome in (
        ((statuses == OK) & ~study.tested, "says ok but has no p", "are left out"),
        (~np.isin(statuses, [OK, ""]) & study.tested, "has a p but does not say ok", "count"),
    ):
        if not is_wrong.any():
            continue
        row = int(is_wrong.argmax())
        key = keys[row]
        others = _few(
            other.name
            for other in studies
            if other is not study and key in other.rows and other.tested[other.rows[key]]
        )
        log.warning(
            "%s, line %d: gene %s %s. Such rows (%s in this table) %s; this one is tested in %s. "
            "Use the table as iqrat wrote it.",
            *(study.name, study.results.table.line_numbers[row], shown(key.gene), fault),
            *(f"{is_wrong.sum():,}", outcome, others or "no other study"),
        )


def _names(study: StudyTable, field: str) -> set[str]:
    return {getattr(key, field) for key in study.rows}


def _sample_files(study: StudyTable) -> set[str]:
    """Digests of the genotypes and phenotypes, where the sidecar has them."""
    inputs = study.results.sidecar.inputs if study.results.sidecar else []
    digests = {each.digest for each in inputs if each.role in ("genotypes", "pheno")}
    return set() if "" in digests else digests
