"""Which of a gene's variants its p-value rests on."""

import math
from collections.abc import Mapping
from typing import Any

from iqrat_cli.posthoc.findings import Explanation

MOST_SHOWN = 15


def number(row: Mapping[str, Any], name: str) -> float:
    """NaN where the row has none."""
    return math.nan if row.get(name) is None else float(row[name])


def most_influential(explanation: Explanation) -> list[Mapping[str, Any]]:
    """First those whose removal leaves the largest p-value; without one, by the largest |z|."""

    def influence(variant: Mapping[str, Any]) -> tuple[float, float]:
        log_p = number(variant, "p_without")
        z = [abs(number(variant, f"z_{name}")) for name in explanation.score_names]
        largest = max((each for each in z if not math.isnan(each)), default=0.0)
        return -math.inf if math.isnan(log_p) else log_p, largest

    return sorted(explanation.variants, key=influence, reverse=True)[:MOST_SHOWN]


def score_label(name: str) -> str:
    return " ".join(word.capitalize() for word in name.split("_"))
