"""Which ALT allele an entry of CSQ or ANN is about.

SnpEff writes ALT. VEP drops the first base if the record has an indel and all its alleles share
that base; with --minimal it trims each ALT against REF; and it writes `-` where nothing is left.
Splitting a record afterwards copies every allele's entries to each part.
"""

from collections.abc import Sequence, Set
from typing import NamedTuple

_STRUCTURAL = {
    "DEL": "DELETION",
    "DUP": "DUPLICATION",
    "INS": "INSERTION",
    "INV": "INVERSION",
    "CNV": "COPY_NUMBER_VARIATION",
}
_NOT_ANNOTATED = ("*", "<NON_REF>", "<*>")


class AlleleLabel(NamedTuple):
    """An entry's Allele, in capitals, and its ALLELE_NUM. Either may be absent."""

    allele: str
    number: int | None


class AlleleMatches(NamedTuple):
    """Each ALT's label, or None where there is none or it cannot be told."""

    labels: Sequence[AlleleLabel | None]
    was_split: bool = False


def match_snpeff(alts: Sequence[str], labels: Set[AlleleLabel]) -> AlleleMatches:
    # In cancer mode it also writes pairs such as `G-C`, which show no split.
    was_split = any(label.allele.isalpha() and label.allele not in alts for label in labels)
    return AlleleMatches([_only(labels, {alt}) for alt in alts], was_split)


def may_be_mistaken(ref: str, alt: str, written: Sequence[str]) -> bool:
    """Whether trimming after a split can have given ALT the spelling of a sibling."""
    return len(alt) != len(ref) or any(name != alt and alt in name for name in written)


def match_vep(
    ref: str, alts: Sequence[str], labels: Set[AlleleLabel], minimised: bool
) -> AlleleMatches:
    """`minimised` says that the header shows the use of --minimal."""
    if all(_number_fits(label, ref, alts) for label in labels):
        by_number = {label.number: label for label in labels}
        if len(by_number) == len(labels):
            return AlleleMatches([by_number.get(number) for number in range(1, len(alts) + 1)])
    if len(alts) == len(labels) == 1:
        (label,) = labels
        fits = label == AlleleLabel("", None) or label.allele in _spellings(ref, alts[0])
        return AlleleMatches([label if fits else None])
    written = {label.allele for label in labels}
    if len(written) == len(labels) and (names := _whole_record(ref, alts, written, minimised)):
        return AlleleMatches(_unshared(labels, [{name} for name in names]))
    candidates = [_after_splitting(ref, alt, written, minimised) for alt in alts]
    return AlleleMatches(_unshared(labels, candidates), was_split=True)


def _number_fits(label: AlleleLabel, ref: str, alts: Sequence[str]) -> bool:
    """After a split, ALLELE_NUM still counts the ALTs of the old record."""
    if label.number is None or not 1 <= label.number <= len(alts):
        return False
    alt = alts[label.number - 1]
    return not label.allele or not alt.isalpha() or label.allele in _spellings(ref, alt)


def _whole_record(ref: str, alts: Sequence[str], written: Set[str], minimised: bool) -> list[str]:
    """The ALTs' names in a style that explains every entry, if there is one."""
    has_indel = any(len(alt) != len(ref) for alt in alts)
    strips = has_indel and all(alt[:1] == ref[:1] for alt in alts if "*" not in alt)
    usual = [_stripped(ref, alt) if strips else alt for alt in alts]
    minimal = [_minimal(ref, alt) for alt in alts]
    styles = [minimal, usual] if minimised else [usual, minimal]
    for names in styles:
        if written - set(_NOT_ANNOTATED) == set(names) - set(_NOT_ANNOTATED):
            return names
    # --pick leaves some alleles without entries.
    return styles[0] if written <= set(styles[0]) else []


def _after_splitting(ref: str, alt: str, written: Set[str], minimised: bool) -> set[str]:
    """The names that ALT can have had in a record that had all the `written` alleles."""
    if not alt.isalpha():
        return _spellings(ref, alt)
    if minimised:
        return {_minimal(ref, alt)}
    names = set()
    # No ALT is spelled as REF is: if one seems to be, the alleles were trimmed since.
    if alt[0] == ref[:1] and (ref[1:] or "-") not in written:
        names.add(_stripped(ref, alt))
    kept_first_base = any(name[:1] != ref[:1] for name in written - set(_NOT_ANNOTATED)) or all(
        len(name) == len(ref) for name in written
    )
    if kept_first_base and not written & {"-", ref}:
        names.add(alt)
    return names


def _unshared(labels: Set[AlleleLabel], candidates: Sequence[Set[str]]) -> list[AlleleLabel | None]:
    found = [_only(labels, names) for names in candidates]
    return [label if found.count(label) == 1 else None for label in found]


def _only(labels: Set[AlleleLabel], names: Set[str]) -> AlleleLabel | None:
    found = [label for label in labels if label.allele in names]
    return found[0] if len(found) == 1 else None


def _spellings(ref: str, alt: str) -> set[str]:
    if alt.startswith("<"):
        bare = alt.strip("<>")
        return {alt, bare, _STRUCTURAL.get(bare.partition(":")[0], bare)}
    return {alt, _stripped(ref, alt), _minimal(ref, alt)}


def _stripped(ref: str, alt: str) -> str:
    return (alt[1:] or "-") if alt[:1] == ref[:1] else alt


def _n_shared(first: str, second: str) -> int:
    shorter = min(len(first), len(second))
    return next((index for index in range(shorter) if first[index] != second[index]), shorter)


def _minimal(ref: str, alt: str) -> str:
    start = _n_shared(ref, alt)
    end = _n_shared(ref[start:][::-1], alt[start:][::-1])
    return alt[start : len(alt) - end] or "-"
