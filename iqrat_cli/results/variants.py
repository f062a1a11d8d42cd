"""The table of the variants that each result row tested."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from iqrat_cli.genome import variant_name
from iqrat_cli.results.columns import COUNT, NUMBER, Column, Row, RowSource

if TYPE_CHECKING:
    from iqrat_cli.stats.association.groups import GeneStatistics


def variant_columns(score_names: Sequence[str]) -> tuple[Column, ...]:
    return (
        *map(Column, ("gene", "mask", "trait", "variant", "id", "counted_allele")),
        Column("maf", NUMBER),
        Column("mac", COUNT),
        Column("group"),
        Column("weight", NUMBER),
        *(Column(f"z_{name}", NUMBER) for name in score_names),
    )


def variant_rows(gene: "GeneStatistics", result: RowSource) -> list[Row]:
    """The variants behind one result, by position."""
    summary, labels, rows = gene.summary, result.labels, {}
    for group in result.test.groups:
        z = gene.z_scores(group.members)[:, :, result.place].tolist()
        for member, weight, own_z in zip(
            group.members.tolist(), group.weights.tolist(), z, strict=True
        ):
            variant = summary.variants[summary.places[member]]
            rows[member] = (
                *labels[:3],
                variant_name(variant, labels.chrom),
                None if variant.id == "." else variant.id,
                variant.alt if summary.alt_is_minor[member] else variant.ref,
                *(summary.maf[member], summary.mac[member], group.name, weight, *own_z),
            )
    return [rows[member] for member in sorted(rows)]
