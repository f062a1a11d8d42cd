"""Warns of studies whose rows match by name, but do not mean the same.

None of this is an error: each study's p-value is still valid, and the difference may be meant.
"""

import json
import logging
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from iqrat_cli.chromosomes import plain_chrom
from iqrat_cli.option_kinds import flag_of
from iqrat_cli.results.sidecar import Sidecar, name_scan_test, recorded_test
from iqrat_cli.study.options import StudyOptions

log = logging.getLogger(__name__)

# Covariates, relatives and quality filters are each study's own affair.
_IN_ORDER = ("beta_common", "beta_rare", "window")
_BY_VALUE = (
    *_IN_ORDER,
    *("only", "maf_cutoff", "max_maf", "max_mac", "min_mac", "mask", "transcripts"),
    *("weights_col", "weight_field", "exons", "flank", "cis"),
)
_BY_CONTENT = ("mask_def", "weights")
_BY_PRESENCE = ("frequencies", "condition")  # these files name a study's own variants
_RUNGS = ("omnibus", "extended", "calibrate")
_TEST, _GIVEN, _NOT_GIVEN = "the test", "given", "not given"

_LONGEST_GENE = 2_500_000
_TELLING_LENGTH = 100  # shorter spans, such as those of one variant, are equal by chance


def check_same_test(studies: Sequence[tuple[str, Sidecar | None]]) -> None:
    """Each setting is compared with that of the first study that records it."""
    first: dict[str, tuple[str, str]] = {}
    for name, sidecar in studies:
        differences = defaultdict(list)
        for setting, value in _settings(sidecar).items():
            other, theirs = first.setdefault(setting, (name, value))
            if theirs != value:
                differences[other].append(f"{setting} ({theirs} against {value})")
        for other, listed in differences.items():
            log.warning(
                "%s and %s were not scanned alike, so their rows may not mean the same. They "
                "differ in %s. Scan every study with the same test, masks and weights.",
                *(other, name, "; ".join(listed)),
            )


def _settings(sidecar: Sidecar | None) -> dict[str, str]:
    """In words. What the sidecar does not tell is left out."""
    if not sidecar or not sidecar.options:
        return {}
    settings = {_TEST: tests} if (tests := _tests_run(sidecar)) else {}
    options = dict(sidecar.options)
    if sidecar.command != "meta":  # a scan from before an option existed ran with its default
        options = StudyOptions().record() | options
    if isinstance(fitted := (sidecar.fit or {}).get("options"), dict):
        options["condition"] = fitted.get("condition")
    for name in filter(options.__contains__, _BY_VALUE):
        settings[flag_of(name)] = _in_words(name, options[name])
    for name in filter(options.__contains__, _BY_CONTENT + _BY_PRESENCE):
        settings[flag_of(name)] = _GIVEN if options[name] else _NOT_GIVEN
    for file in sidecar.inputs:
        if file.role in _BY_CONTENT and file.digest:
            settings[f"the file of {flag_of(file.role)}"] = f"checksum {file.digest[:8]}"
    return settings


def _tests_run(sidecar: Sidecar) -> str:
    """A meta-analysis names those of its studies."""
    recorded = recorded_test(sidecar)
    flags = {name_scan_test({rung: True}): flag_of(rung) for rung in _RUNGS}
    flags[name_scan_test({})] = "the default"
    return " and ".join(flag for test, flag in flags.items() if test in recorded)


def _in_words(name: str, value: Any) -> str:
    """The same whether or not the value has been through JSON, and in whichever order."""
    if not value:
        return _NOT_GIVEN
    if value is True:
        return _GIVEN
    if name == "mask":
        try:
            masks = {mask: sorted(set(kinds)) for given in value for mask, kinds in given}
            return " ".join(f"{mask}={','.join(masks[mask])}" for mask in sorted(masks))
        except (TypeError, ValueError):
            return json.dumps(value)
    parts = value if isinstance(value, list | tuple) else [value]
    words = [f"{part:.12g}" if isinstance(part, float) else str(part) for part in parts]
    return ",".join(words if name in _IN_ORDER else sorted(words))


class _Gene(NamedTuple):
    file: str
    name: str
    chrom: str
    start: int
    end: int

    @property
    def length(self) -> int:
        return self.end - self.start

    @property
    def place(self) -> str:
        return f"{self.chrom}:{self.start}-{self.end}"


_Genes = dict[str, dict[str, _Gene]]  # by name and chromosome: one name may be on both X and Y


def check_same_genes(studies: Sequence[tuple[str, Sequence[tuple[str, str, int, int]]]]) -> None:
    """Each gene is compared with that of the first study that has it.

    A gene may be listed several times. The caller has settled whether 23 is X.
    """
    known: _Genes = {}
    for file, spans in studies:
        own = _by_name(file, spans)
        pairs = defaultdict(list)
        for name in filter(known.__contains__, own):
            chrom = min(known[name].keys() & own[name].keys(), default="")
            theirs, ours = (x.get(chrom) or x[min(x)] for x in (known[name], own[name]))
            pairs[theirs.file].append((theirs, ours))
        for shared in pairs.values():
            _warn_of_moved_genes(shared)
        _warn_of_unmatched_genes(_only_in(known, own), _only_in(own, known))
        known = own | known


def _by_name(file: str, spans: Iterable[tuple[str, str, int, int]]) -> _Genes:
    genes: _Genes = {}
    for name, contig, start, end in dict.fromkeys(spans):
        chrom, places = plain_chrom(contig), genes.setdefault(name, {})
        if seen := places.get(chrom):
            start, end = min(start, seen.start), max(end, seen.end)
        places[chrom] = _Gene(file, name, chrom, start, end)
    return genes


def _only_in(genes: _Genes, others: _Genes) -> list[_Gene]:
    return [gene for name, own in genes.items() if name not in others for gene in own.values()]


def _warn_of_moved_genes(pairs: Sequence[tuple[_Gene, _Gene]]) -> None:
    """A set list's span is that of the study's own variants, so with few of them two spans can
    miss each other. That counts only if most do, or if the other genes' spans are fixed."""
    moved = [pair for pair in pairs if _gap(*pair) >= 0 or _is_shifted(*pair)]
    n_fixed = sum(one.place == other.place for one, other in pairs)
    n_others = len(pairs) - len(moved)
    if len(moved) <= n_others and 2 * n_fixed <= n_others:
        moved = [
            pair
            for pair in moved
            if _gap(*pair) > _LONGEST_GENE or (_gap(*pair) >= 0 and _is_shifted(*pair))
        ]
    if moved:
        one, other = moved[0]
        log.warning(
            "%s and %s put %s of their %s shared genes in different places: %s is at %s and at "
            "%s. They may be on different genome builds. Use one build and one gene file.",
            *(one.file, other.file, f"{len(moved):,}", f"{len(pairs):,}"),
            *(one.name, one.place, other.place),
        )


def _gap(one: _Gene, other: _Gene) -> float:
    """Negative where the spans overlap."""
    if one.chrom != other.chrom:
        return math.inf
    return -1 if one.start == other.start else max(one.start, other.start) - min(one.end, other.end)


def _is_shifted(one: _Gene, other: _Gene) -> bool:
    """A shift of one base is only another way to count."""
    return one.length == other.length >= _TELLING_LENGTH and abs(one.start - other.start) > 1


def _warn_of_unmatched_genes(earlier: Sequence[_Gene], own: Sequence[_Gene]) -> None:
    """A study may well lack genes. Names are in doubt where each has some that the other lacks."""
    by_file = defaultdict(list)
    for gene in earlier:
        by_file[gene.file].append(gene)
    for theirs in by_file.values():
        if pair := _likeliest_synonyms(theirs, own):
            one, other = pair
            log.warning(
                "%s and %s each have genes that the other lacks (%s and %s), such as %s "
                "at %s, and %s at %s. A gene under two names is not combined: name genes alike "
                "in every study.",
                *(one.file, other.file, f"{len(theirs):,}", f"{len(own):,}"),
                *(one.name, one.place, other.name, other.place),
            )


def _likeliest_synonyms(
    theirs: Sequence[_Gene], own: Sequence[_Gene]
) -> tuple[_Gene, _Gene] | None:
    """The two on one chromosome that start closest together."""
    genes = sorted([*theirs, *own], key=lambda gene: (gene.chrom, gene.start))
    neighbours = [
        (one, other) if one.file == theirs[0].file else (other, one)
        for one, other in pairwise(genes)
        if one.chrom == other.chrom and one.file != other.file
    ]
    return min(neighbours, key=lambda pair: abs(pair[0].start - pair[1].start), default=None)
