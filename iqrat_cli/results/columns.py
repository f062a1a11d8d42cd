"""The result table's columns, defined once."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from iqrat_cli.stats.association.groups import GROUP_NAMES, JOINT
from iqrat_cli.stats.method import Method

MISSING = "NA"

_LOG_10 = math.log(10)
_LOG_SMALLEST_DOUBLE = math.log(1e-300)


def format_p(log_p: float) -> str:
    """Six significant digits of a p-value given as its logarithm, however small it is."""
    if log_p > _LOG_SMALLEST_DOUBLE:
        return f"{math.exp(log_p):.6g}"
    exponent = math.floor(log_p / _LOG_10)
    digits = f"{10 ** (log_p / _LOG_10 - exponent):.6g}"
    return f"1e{exponent + 1}" if digits == "10" else f"{digits}e{exponent}"


def format_number(value: float) -> str:
    return f"{value + 0.0:.6g}"  # adding 0 turns -0 into 0


def format_count(value: float) -> str:
    """Whole for hard calls; dosages add up to fractions."""
    return f"{value:.2f}".rstrip("0").rstrip(".")


@dataclass(frozen=True)
class Column:
    """`absent` is the value in a row that has none; None and NaN print as NA."""

    name: str
    format: Callable[[Any], str] = str
    absent: Any = None

    def text(self, value: Any) -> str:
        return MISSING if value is None or value != value else self.format(value)


def is_p_value(name: str) -> bool:
    """Rows hold these columns as natural logarithms."""
    return name == "p" or name.startswith("p_")


def result_columns(score_names: Sequence[str], method: Method) -> tuple[Column, ...]:
    keys = [Column(name) for name in ("gene", "mask", "trait", "chrom", "start", "end")]
    return (*keys, *statistic_columns(score_names, method))


def statistic_columns(score_names: Sequence[str], method: Method) -> tuple[Column, ...]:
    groups = (*GROUP_NAMES, JOINT) if method.extended else GROUP_NAMES
    parts = ["", *(f"_{name}" for name in (*groups, *score_names))]
    p_values = [f"{statistic}{part}" for statistic in ("p_s", "p_b") for part in parts]
    if method.classical:
        p_values += ["p_skat_c", "p_burden_c"]
    return (
        *(Column(name, absent=0) for name in ("n", "n_variants", "n_common", "n_rare")),
        Column("mac", format_count, 0),
        Column("n_rare_carriers", absent=0),
        Column("p", format_p, math.nan),
        Column("neg_log10_p", format_number, math.nan),
        *(Column(name, format_p, math.nan) for name in p_values),
        Column("best_score"),
        *(Column(f"z_{name}", format_number, math.nan) for name in GROUP_NAMES),
        Column("lead_variant"),
        Column("status"),
    )
