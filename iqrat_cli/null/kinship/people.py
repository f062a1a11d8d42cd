"""Finds the people of a kinship file among a cohort's samples."""

import logging
from collections.abc import Iterator, Sequence
from itertools import repeat

import numpy as np

from iqrat_cli.arrays import Indices
from iqrat_cli.cohort import Cohort
from iqrat_cli.cohort.matching import warn_of_near_misses
from iqrat_cli.cohort.sheet import a_few
from iqrat_cli.errors import InputError, display_name
from iqrat_cli.families import SampleIds, families_of, find_conflicts
from iqrat_cli.kept_warnings import NAMES_PEOPLE
from iqrat_cli.text import name_key, read_fields, shown

log = logging.getLogger(__name__)

ABSENT = -1


class SampleFinder:
    """`known` are the IDs in `source`, analysed or not. They settle how a file spells IDs."""

    def __init__(self, cohort: Cohort, known: Sequence[str], source: str) -> None:
        self.samples = cohort.samples
        self._analysed = np.zeros(len(self.samples) + 1, dtype=bool)  # the last is for ABSENT
        for trait in cohort.traits:
            self._analysed[trait.rows] = True
        self._row_of = dict(zip(self.samples, range(len(self.samples)), strict=True))
        self._known, self._source = frozenset(known), source
        self._family_of = families_of(known) | families_of(self.samples)
        self._family_in_files: dict[str, str] = {}

    def if_analysed(self, rows: Indices) -> Indices:
        return np.where(self._analysed[rows], rows, ABSENT)

    def rows(self, path: str, people: SampleIds) -> Indices:
        """Each person's row in the cohort, or ABSENT."""
        if not people:
            return np.empty(0, np.intp)
        ids = self._best_spelling(path, people)
        warn_of_near_misses(path, set(ids), self._known, self._source)
        rows = np.fromiter(map(self._row_of.get, ids, repeat(ABSENT)), np.intp, len(ids))
        rows[self._namesakes(path, SampleIds(ids, people.families))] = ABSENT
        rows = self.if_analysed(rows)
        for place in np.flatnonzero(rows != ABSENT).tolist() if people.families else ():
            sample, family = ids[place], people.families[place]
            if family in ("0", "", people[place]) or sample in self._family_of:
                continue
            if self._family_in_files.setdefault(sample, family) != family:
                raise _two_people(path, sample)
        if (counts := np.bincount(rows[rows != ABSENT], minlength=1)).max() > 1:
            raise _two_people(path, self.samples[counts.argmax()])
        return rows

    def rows_of_matrix(self, path: str, people: SampleIds) -> Indices:
        """A matrix should list everyone, unlike a table of pairs."""
        rows = self.rows(path, people)
        lacking = self._analysed.copy()
        lacking[rows] = False
        if lacking.any():
            log.warning(
                "%s: %d analysed sample(s) are not in the matrix, and count as unrelated: %s.",
                *(path, lacking.sum(), a_few(self.samples[row] for row in np.flatnonzero(lacking))),
                extra=NAMES_PEOPLE,
            )
        return rows

    def _best_spelling(self, path: str, people: SampleIds) -> Sequence[str]:
        best: Sequence[str] = people
        how, n_matched = "", len(self._known.intersection(people))
        if n_matched < len(people):
            for name, spelled in _joined_spellings(people):
                if (count := len(self._known.intersection(spelled))) > n_matched:
                    best, how, n_matched = spelled, name, count
        if not n_matched:
            raise InputError(
                path,
                f"no sample ID is in common with {self._source}.\nIt has {a_few(people)}.\n"
                f"In {self._source} are {a_few(sorted(self._known))}.",
                "Spell the IDs alike. If none of these samples has a relative, omit --kinship.",
            )
        if how:
            log.info("%s: samples are matched to %s as %s.", display_name(path), self._source, how)
        return best

    def _namesakes(self, path: str, people: SampleIds) -> list[int]:
        """The places of those who have a sample's ID, in another family."""
        places, example = find_conflicts(path, people, self._family_of, self._source)
        if places:
            cure = "If they are the same people, correct the family IDs."
            if len(places) >= sum(map(self._known.__contains__, people)):
                cause = f"every shared sample has another family ID: {example}."
                raise InputError(path, cause, cure)
            log.warning(
                "%s: %d sample(s) are skipped because their family IDs disagree: %s. %s",
                *(display_name(path), len(places), example, cure),
                extra=NAMES_PEOPLE,
            )
        return places


def _two_people(path: str, sample: str) -> InputError:
    return InputError(
        path,
        f"more than one person in the kinship input has the ID {shown(sample)}.",
        "Give each person one ID, or give --pheno the FID column that tells them apart.",
    )


def _joined_spellings(people: SampleIds) -> Iterator[tuple[str, list[str]]]:
    """The IDs that PLINK writes into a VCF or a BGEN."""
    if people.families:
        yield "FID_IID", list(map("{}_{}".format, people.families, people))
    yield "0_IID", [f"0_{each}" for each in people]
    yield "IID_IID", [f"{each}_{each}" for each in people]


def read_id_file(path: str) -> SampleIds:
    """An ID, or FID and IID, on each line. plink2 adds a header, and perhaps a column SID."""
    lines = read_fields(path)  # this drops a header that starts with #
    ids: list[str] = []
    families: list[str] = []
    width = 0
    for number, fields in lines:
        if not width and name_key(fields[0]) in ("fid", "iid"):
            continue
        width = width or len(fields)
        if len(fields) != width or width > 3:
            cure = "Give every line an ID, or every line an FID and an IID."
            raise InputError(path, f"it has {len(fields)} field(s).", cure, place=f"line {number}")
        ids.append(fields[width > 1])
        if width > 1:
            families.append(fields[0])
    if not ids:
        raise InputError(path, "the file has no IDs.", "Copy or make it again.")
    return SampleIds(ids, families)
