"""The numbers behind a gene's figures, as tab-separated text."""

from collections.abc import Iterable, Sequence

from iqrat_cli.posthoc.findings import Contrast, Explanation, QuantileEffects
from iqrat_cli.results.columns import Column, format_number, format_p
from iqrat_cli.results.rows import Row, format_row
from iqrat_cli.results.variants import variant_columns

_BANDS = ("lower_burden", "higher_burden", "difference")
_NUMBERS = [f"{band}{part}" for band in _BANDS for part in ("", "_ci_low", "_ci_high")]
_GROUPS = ("lower_group", "higher_group", "n_lower", "n_higher")


def gene_tables(explanation: Explanation) -> dict[str, bytes]:
    findings = explanation.findings
    columns = (*variant_columns(explanation.score_names), Column("p_without", format_p))
    tables = {
        "quantile_curves.tsv": _contrast_table(findings.curves, "tau"),
        "adjusted_curves.tsv": _contrast_table(findings.adjusted_curves, "tau"),
        "quantile_effects.tsv": _effects_table(explanation.effects),
        "variants.tsv": _table(columns, map(dict, explanation.variants)),
    }
    if findings.risk is not None:
        tables["risk.tsv"] = _contrast_table(findings.risk, "threshold")
    return tables


def _contrast_table(contrast: Contrast | None, key: str) -> bytes:
    numbers = [key, *_NUMBERS]
    columns = [*(Column(name, _precise) for name in numbers), *map(Column, _GROUPS)]
    if contrast is None:
        return _table(columns, [])
    groups = (*contrast.labels, *(contrast.sizes or (None, None)))
    values = zip(contrast.at, *contrast.lower, *contrast.higher, *contrast.difference, strict=True)
    names = [*numbers, *_GROUPS]
    return _table(columns, (dict(zip(names, (*row, *groups), strict=True)) for row in values))


def _effects_table(effects: QuantileEffects | None) -> bytes:
    columns = [*(Column(n, _precise) for n in ("tau", "beta", "se")), Column("p", format_number)]
    if effects is None:
        return _table(columns, [])
    values = zip(effects.tau, effects.beta, effects.se, effects.p, strict=True)
    return _table(columns, (dict(zip((c.name for c in columns), v, strict=True)) for v in values))


def _precise(value: float) -> str:
    """Enough digits to check a coefficient against another program's."""
    return f"{value + 0.0:.10g}"


def _table(columns: Sequence[Column], rows: Iterable[Row]) -> bytes:
    header = "\t".join(column.name for column in columns) + "\n"
    return (header + "".join(format_row(columns, row) for row in rows)).encode()
