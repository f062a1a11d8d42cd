"""The numbers behind a gene's figures, as tab-separated text."""

from collections.abc import Iterable, Sequence

from iqrat_cli.posthoc.findings import Contrast, Explanation, QuantileEffects
from iqrat_cli.results.columns import LOG_P, NUMBER, Column, Row, format_rows
from iqrat_cli.results.variants import variant_columns
from iqrat_cli.stats.method import Method

_BANDS = ("lower_burden", "higher_burden", "difference")
_NUMBERS = [f"{band}{part}" for band in _BANDS for part in ("", "_ci_low", "_ci_high")]
_GROUPS = ("lower_group", "higher_group", "n_lower", "n_higher")
# Enough digits to check a coefficient against another program's.
_PRECISE = NUMBER._replace(format=lambda value: f"{value + 0.0:.10g}")


def gene_tables(explanation: Explanation) -> dict[str, bytes]:
    findings = explanation.findings
    columns = (
        *variant_columns(explanation.score_names, Method(omnibus="p_v" in explanation.result)),
        Column("p_without", LOG_P),
    )
    tables = {
        "quantile_curves.tsv": _contrast_table(findings.curves, "tau"),
        "adjusted_curves.tsv": _contrast_table(findings.adjusted_curves, "tau"),
        "quantile_effects.tsv": _effects_table(explanation.effects),
        "variants.tsv": _table(
            columns, (tuple(row.get(each.name) for each in columns) for row in explanation.variants)
        ),
    }
    if findings.risk is not None:
        tables["risk.tsv"] = _contrast_table(findings.risk, "threshold")
    return tables


def _contrast_table(contrast: Contrast | None, key: str) -> bytes:
    numbers = [key, *_NUMBERS]
    columns = [*(Column(name, _PRECISE) for name in numbers), *map(Column, _GROUPS)]
    if contrast is None:
        return _table(columns, [])
    groups = (*contrast.labels, *(contrast.sizes or (None, None)))
    values = zip(contrast.at, *contrast.lower, *contrast.higher, *contrast.difference, strict=True)
    return _table(columns, ((*row, *groups) for row in values))


def _effects_table(effects: QuantileEffects | None) -> bytes:
    columns = [*(Column(n, _PRECISE) for n in ("tau", "beta", "se")), Column("p", NUMBER)]
    if effects is None:
        return _table(columns, [])
    values = zip(effects.tau, effects.beta, effects.se, effects.p, strict=True)
    return _table(columns, values)


def _table(columns: Sequence[Column], rows: Iterable[Row]) -> bytes:
    header = "\t".join(column.name for column in columns) + "\n"
    return (header + format_rows(columns, rows)).encode()
