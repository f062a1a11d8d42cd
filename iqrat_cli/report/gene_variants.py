"""Which of a gene's variants its p-value rests on."""

import math
from collections.abc import Mapping
from typing import Any

from iqrat_cli.posthoc.findings import Explanation, LinkedVariants

MOST_SHOWN = 15


def number(row: Mapping[str, Any], name: str) -> float:
    """NaN where the row has none."""
    return math.nan if row.get(name) is None else float(row[name])


def most_influential(explanation: Explanation) -> list[LinkedVariants]:
    """First those whose removal leaves the largest p-value; without one, by the largest |z|."""

    def influence(linked: LinkedVariants) -> tuple[float, float]:
        variant, log_p = linked.variants[0], linked.log_p_without
        z = [abs(number(variant, f"z_{name}")) for name in explanation.score_names]
        largest = max((each for each in z if not math.isnan(each)), default=0.0)
        return -math.inf if math.isnan(log_p) else log_p, largest

    return sorted(explanation.linked, key=influence, reverse=True)[:MOST_SHOWN]


def own_id(variant: Mapping[str, Any]) -> str:
    """Empty if the ID only repeats the position and alleles."""
    name = variant["variant"].removeprefix("chr")
    own = variant.get("id") or ""
    return "" if own.removeprefix("chr").replace("_", ":") == name else own


def score_label(name: str) -> str:
    return " ".join(word.capitalize() for word in name.split("_"))
