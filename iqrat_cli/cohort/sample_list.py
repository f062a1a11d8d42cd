"""Lists of samples to keep or remove: one ID a line, or PLINK's FID and IID."""

import logging
from collections.abc import Iterator, Mapping, Set

from iqrat_cli.cohort.sheet import a_few
from iqrat_cli.errors import InputError, display_name
from iqrat_cli.families import SampleIds, find_conflicts
from iqrat_cli.kept_warnings import NAMES_PEOPLE
from iqrat_cli.text.cells import split_lines
from iqrat_cli.text.lines import read_sample_lines

log = logging.getLogger(__name__)

_FIRST_COLUMN = "the first column"


def read_sample_list(
    path: str, known: Set[str], family_of: Mapping[str, str], may_match_none: bool
) -> set[str]:
    """The `known` IDs that the file lists. A header matches nobody, and so does no harm."""
    lines = [fields[:2] for _, fields, _ in split_lines(path, read_sample_lines(path))]
    how, ids = max(_spellings(lines), key=lambda spelling: len(known & set(spelling[1])))
    families = [fields[0] if len(fields) > 1 else "0" for fields in lines]
    listed = SampleIds(ids, () if how == _FIRST_COLUMN else families)
    places, example = find_conflicts(path, listed, family_of, "the other inputs")
    if places:
        log.warning(
            "%s: %d line(s) are ignored because their family IDs disagree: %s. "
            "If they are the same people, correct the FIDs, or list the IIDs alone.",
            *(display_name(path), len(places), example),
            extra=NAMES_PEOPLE,
        )
    namesakes = set(places)
    matched = {each for place, each in enumerate(ids) if each in known and place not in namesakes}
    if matched:
        log.info(
            "%s: %d of its %d lines name a sample, by %s.",
            *(display_name(path), len(matched), len(lines), how),
        )
        return matched
    cause = "it lists no sample."
    if places:
        cause = f"it names none of the samples: {example}."
    elif lines:
        own = a_few(map(" ".join, lines))
        cause = f"it names none of the samples.\nIt has {own}; they are {a_few(sorted(known))}."
    if not may_match_none:
        raise InputError(path, cause, "Give one ID on each line, or FID and IID.")
    log.warning("%s: %s", display_name(path), cause, extra=NAMES_PEOPLE)
    return matched


def _spellings(lines: list[list[str]]) -> Iterator[tuple[str, list[str]]]:
    """The ways to read the lines; of equally good ones, the first holds."""
    individuals = [fields[-1] for fields in lines]
    if any(len(fields) > 1 for fields in lines):
        yield "the second column", individuals
        yield "FID_IID", ["_".join(fields) for fields in lines]
    yield _FIRST_COLUMN, [fields[0] for fields in lines]
    yield "0_IID", [f"0_{each}" for each in individuals]
    yield "IID_IID", [f"{each}_{each}" for each in individuals]
