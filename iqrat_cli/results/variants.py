"""The table of the variants that each result row tested."""

from collections.abc import Sequence

from iqrat_cli.block import GenotypeBlock
from iqrat_cli.genome import variant_name
from iqrat_cli.results.columns import Column, format_count, format_number
from iqrat_cli.results.rows import Row
from iqrat_cli.stats.association.gene_test import GeneTest
from iqrat_cli.stats.sums.summarise import GeneMoments


def variant_columns(score_names: Sequence[str]) -> tuple[Column, ...]:
    return (
        *(Column(name) for name in ("gene", "mask", "trait", "variant", "id", "counted_allele")),
        Column("maf", format_number),
        Column("mac", format_count),
        Column("group"),
        Column("weight", format_number),
        *(Column(f"z_{name}", format_number) for name in score_names),
    )


def variant_rows(
    result: Row,
    block: GenotypeBlock,
    moments: GeneMoments,
    test: GeneTest,
    trait: int,
    score_names: Sequence[str],
) -> list[Row]:
    """The variants behind one `result`, by position. `trait` is its place in the design."""
    frequencies, mac, rows = moments.frequencies, moments.frequencies.mac, {}
    for group in test.groups:
        z = moments.z_scores(group.members)[:, :, trait].tolist()
        places = moments.places[group.members].tolist()
        for place, weight, own_z in zip(places, group.weights.tolist(), z, strict=True):
            variant, _, _, flipped = block.calls[place]
            counts_alt = frequencies.stored_is_minor[place] != flipped
            rows[place] = {
                **{key: result[key] for key in ("gene", "mask", "trait")},
                "variant": variant_name(variant, result["chrom"]),
                "id": None if variant.id == "." else variant.id,
                "counted_allele": variant.alt if counts_alt else variant.ref,
                "maf": frequencies.maf[place],
                "mac": mac[place],
                "group": group.name,
                "weight": weight,
                **{f"z_{name}": value for name, value in zip(score_names, own_z, strict=True)},
            }
    return [rows[place] for place in sorted(rows)]
