"""Filters that judge a variant before its calls are decoded."""

from collections.abc import Sequence
from dataclasses import dataclass

from iqrat_cli.errors import InputError
from iqrat_cli.genes.matching import NameFinder, Naming
from iqrat_cli.genes.named_lines import read_variant_list
from iqrat_cli.genome import Variant


@dataclass(frozen=True)
class SiteOptions:
    extract: str | None = None
    exclude: str | None = None
    pass_only: bool = False


class SiteFilter:
    def __init__(self, options: SiteOptions, naming: Naming) -> None:
        self.naming = naming
        self.first_extracted = ""
        self._extract = self._exclude = None
        if options.extract:
            if not (names := read_variant_list(options.extract, naming.ids)):
                raise InputError(options.extract, "it lists no variant.", "Give one on each line.")
            self._extract, self.first_extracted = NameFinder(names, naming), min(names)
        if options.exclude:
            self._exclude = NameFinder(read_variant_list(options.exclude, naming.ids), naming)
        self._pass_only = options.pass_only
        self.is_active = options != SiteOptions()

    def reason_against(self, variant: Variant, siblings: Sequence[Variant] = ()) -> str | None:
        if self._extract and not self._extract.find(variant, siblings):
            return "not_extracted"
        if self._exclude and self._exclude.find(variant, siblings):
            return "excluded"
        return "not_pass" if self._pass_only and not variant.passed else None
