"""One ID for each sample, from files that give two."""

from collections.abc import Sequence

from iqrat_cli.families import SampleIds


def individual_ids(ids: Sequence[str], families: Sequence[str]) -> SampleIds:
    """The individual IDs with their families, or FID_IID for all if any of them repeats."""
    if len(set(ids)) == len(ids):
        return SampleIds(ids, families)
    return SampleIds(map("_".join, zip(families, ids, strict=True)))
