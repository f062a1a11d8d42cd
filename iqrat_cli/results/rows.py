"""A gene's test as a row of the result table."""

import math
from collections.abc import Sequence
from typing import Any

from iqrat_cli.results.columns import Column
from iqrat_cli.stats.association.gene_test import GeneTest

# Values by column name. P-values are natural logarithms.
Row = dict[str, Any]

OK = "ok"
NO_VARIANTS = "no_variants"
TOO_MANY_VARIANTS = "too_many_variants"


def statistics_of(test: GeneTest, trait: int) -> Row:
    """The columns that a test fills, for one of its traits. `lead_variant` indexes the block."""
    if not test.groups:
        return {"status": NO_VARIANTS}
    log_p = {name: float(values[trait]) for name, values in test.log_p.items()}
    return {
        "n_variants": sum(len(group.members) for group in test.groups),
        **{f"n_{group.name}": len(group.members) for group in test.groups},
        "mac": test.mac,
        "n_rare_carriers": test.n_rare_carriers,
        **log_p,
        "neg_log10_p": -log_p["p"] / math.log(10),
        "best_score": test.best_score[trait],
        **{f"z_{group}": float(values[trait]) for group, values in test.z.items()},
        "lead_variant": test.lead_variant[trait],
        "status": OK,
    }


def format_row(columns: Sequence[Column], row: Row) -> str:
    return "\t".join([each.text(row.get(each.name, each.absent)) for each in columns]) + "\n"
