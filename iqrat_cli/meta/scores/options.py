"""The options of `scan` that can still be applied to score files."""

from collections.abc import Set
from dataclasses import dataclass
from typing import Any

from iqrat_cli import option_kinds as kinds
from iqrat_cli.option_kinds import OptionError, flag_of, option
from iqrat_cli.stats.method import TESTS, Method
from iqrat_cli.study.options import GENES, SelectionOptions

RUNGS = ("omnibus", "extended", "calibrate")
# These default to the studies' own. To give one of a group is to give all of it.
INHERITED = (
    RUNGS,
    ("max_maf", "max_mac"),
    *((name,) for name in ("beta_common", "beta_rare", "maf_cutoff", "only", "min_mac")),
)
QUALITY = ("min_call_rate", "min_info")  # a score file lacks the variants that failed them
OFFERED = (
    *("trait", "gene", "chrom", "mask", "mask_def", "anno_file", "weights", "weights_col"),
    *("frequencies", "extract", "exclude", "pass_only", "max_variants"),
    *(name for group in INHERITED for name in group),
    *(*QUALITY, "classical", "no_calibrate", "scan_defaults"),
)


@dataclass(frozen=True, kw_only=True)
class ScoreOptions(Method, SelectionOptions):
    # fmt: off
    trait: tuple[str, ...] = option(kinds.COLUMNS, (), GENES, "Only these traits.")
    no_calibrate: bool = option(kinds.FLAG, False, TESTS,
        "The paper's test, whichever the studies ran.")
    scan_defaults: bool = option(kinds.FLAG, False, TESTS,
        "Start from scan's defaults, and not from the studies' test, masks and weights.")
    # fmt: on

    def check(self, given: Set[str]) -> None:
        if self.no_calibrate and (rungs := [name for name in RUNGS if name in given]):
            raise OptionError(f"--no-calibrate and {flag_of(rungs[0])} cannot be used together.")
        if self.weights_col and not (self.weights or self.anno_file):
            raise OptionError("--weights-col needs --weights or --anno-file.")
        if len(piped := [name for name, path in self.named_files() if path == "-"]) > 1:
            raise OptionError(f"Only one input can be standard input, not {' and '.join(piped)}.")

    def named_files(self) -> list[tuple[str, str]]:
        declared = kinds.declared_in(self)
        files = (name for name in OFFERED if declared[name].kind.is_file)
        return [(name, path) for name in files if (path := getattr(self, name))]

    def record(self, given: Set[str]) -> dict[str, Any]:
        """For a sidecar. What is left out was each study's own."""
        settled = {"classical", *(name for group in INHERITED for name in group)}
        return {name: getattr(self, name) for name in sorted(settled | given)}
