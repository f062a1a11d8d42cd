"""Family IDs, which tell apart two people who have the same individual ID."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, Self

from iqrat_cli.errors import InputError, IqratError, display_name
from iqrat_cli.kept_warnings import NAMES_PEOPLE
from iqrat_cli.text import shown

log = logging.getLogger(__name__)

_NO_FAMILY = frozenset(("0", ""))


class SampleIds(tuple[str, ...]):
    """Sample IDs, with a family ID for each, or with no `families` if their file has none."""

    families: tuple[str, ...]

    def __new__(cls, ids: Iterable[str] = (), families: Iterable[str] = ()) -> Self:
        self = super().__new__(cls, ids)
        own = tuple(families)
        self.families = () if _NO_FAMILY.issuperset(own) else own
        return self

    @classmethod
    def among(cls, ids: Sequence[str], family_of: Mapping[str, str]) -> Self:
        return cls(ids, [family_of.get(each, "0") for each in ids] if family_of else ())


def families_of(samples: Sequence[str]) -> dict[str, str]:
    """The family of each sample that is known to have one."""
    if not isinstance(samples, SampleIds) or not samples.families:
        return {}
    pairs = zip(samples, samples.families, strict=True)
    return {sample: family for sample, family in pairs if family not in _NO_FAMILY}


class Conflicts(NamedTuple):
    """The places of the samples that are someone else, and the first of them in words."""

    places: list[int]
    example: str = ""


def find_conflicts(
    path: str, samples: SampleIds, family_of: Mapping[str, str], source: str
) -> Conflicts:
    """The `samples` of `path` to which `source` gives another family.

    Many tools fill the FID with the IID for want of a family. Where one side does so throughout,
    its FIDs tell nobody apart, so a difference only gets a warning.
    """
    families = samples.families if family_of else ()
    shared = [
        place
        for place, family in enumerate(families)
        if family not in _NO_FAMILY and samples[place] in family_of
    ]
    places = [place for place in shared if families[place] != family_of[samples[place]]]
    if not places:
        return Conflicts([])
    first = samples[places[0]]
    example = (
        f"{shown(first)} is in family {shown(families[places[0]])} here, "
        f"and in {shown(family_of[first])} in {source}"
    )
    here_repeats = all(_repeats(samples[place], families[place]) for place in shared)
    if here_repeats or all(_repeats(samples[place], family_of[samples[place]]) for place in shared):
        log.warning(
            "%s: the family IDs of %d sample(s) disagree: %s. One side's FID only repeats the IID, "
            "so they are matched by IID. Check that they are the same people.",
            *(display_name(path), len(places), example),
            extra=NAMES_PEOPLE,
        )
        return Conflicts([])
    return Conflicts(places, example)


class FamilyRegister:
    """The families of a run's genotype files, which must agree."""

    def __init__(self) -> None:
        self.family_of: dict[str, str] = {}
        self._last = SampleIds()

    def add(self, path: str, samples: Sequence[str]) -> None:
        if not isinstance(samples, SampleIds) or not samples.families:
            return
        if (samples, samples.families) == (self._last, self._last.families):
            return
        self._last = samples
        places, example = find_conflicts(path, samples, self.family_of, "an earlier file")
        if places:
            raise InputError(
                path,
                f"the family IDs of {len(places):,} sample(s) disagree: {example}.",
                "Correct the FIDs, or scan files of different people in separate runs.",
            )
        for sample, family in families_of(samples).items():
            if self.family_of.get(sample, sample) == sample:
                self.family_of[sample] = family

    def check_null_model(self, samples: Sequence[str]) -> None:
        if not isinstance(samples, SampleIds):
            return
        places, example = find_conflicts("the null model", samples, self.family_of, "the genotypes")
        if places:
            raise IqratError(
                f"the null model: the family IDs of {len(places):,} sample(s) disagree: {example}.",
                "Give iqrat fit these genotypes, or correct the FIDs.",
            )


def _repeats(sample: str, family: str) -> bool:
    return sample in (family, f"0_{family}", f"{family}_{family}")
