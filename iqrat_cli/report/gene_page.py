"""One gene's page, with its figures and tables."""

import logging
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib.resources import files

import jinja2
from matplotlib.figure import Figure

from iqrat_cli.posthoc.findings import Explanation
from iqrat_cli.report import gene_figures, gene_headline, gene_summary, style
from iqrat_cli.report.gene_tables import gene_tables
from iqrat_cli.report.gene_variants import most_influential, number, own_id, score_label
from iqrat_cli.report.page_names import PAGE
from iqrat_cli.report.scan_table import brief_p
from iqrat_cli.results.columns import MISSING


@dataclass(frozen=True)
class _Panel:
    name: str
    table: str
    draw: Callable[[Explanation], Figure | None]


_PANELS = (
    _Panel("quantile_curves", "quantile_curves.tsv", gene_figures.quantile_curves),
    _Panel("adjusted_curves", "adjusted_curves.tsv", gene_figures.adjusted_curves),
    _Panel("risk", "risk.tsv", gene_figures.risk),
    _Panel("quantile_effects", "quantile_effects.tsv", gene_figures.quantile_effects),
    _Panel("quantile_p_values", "quantile_effects.tsv", gene_figures.quantile_p_values),
    _Panel("variants", "variants.tsv", gene_figures.variants),
)
_KINDS = ("png", "pdf")

FILE_NAMES = (
    PAGE,
    *dict.fromkeys(panel.table for panel in _PANELS),
    *(f"{panel.name}.{kind}" for panel in _PANELS for kind in _KINDS),
)


def gene_files(explanation: Explanation) -> dict[str, bytes]:
    """Contents by file name. A figure with nothing to show is left out, and the page says so."""
    made = gene_tables(explanation)
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph")
        for panel in _PANELS:
            if (figure := panel.draw(explanation)) is not None:
                made |= {f"{panel.name}.{kind}": style.render(figure, kind) for kind in _KINDS}
    for message in dict.fromkeys(_plainly(str(each.message)) for each in caught):
        logging.getLogger(__name__).warning(message)
    return {**made, PAGE: _page(explanation, set(made)).encode()}


def _plainly(warning: str) -> str:
    """matplotlib warns anew of each missing character, in each figure."""
    if warning.startswith("Glyph"):
        return "The figures' font lacks some characters of a name; they are drawn as boxes."
    return warning


def _page(explanation: Explanation, file_names: set[str]) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(
        value=number, p=brief_p, shown=_shown, score=score_label, own_id=own_id
    )
    source = (files("iqrat_cli.report") / "templates" / "gene.html").read_text("utf-8")
    return environment.from_string(source).render(
        explanation=explanation,
        result=explanation.result,
        headline=gene_headline.headline(explanation),
        significance=gene_headline.significance(explanation),
        estimates=gene_headline.estimates(explanation),
        shape=gene_headline.shape_sentence(explanation),
        units=gene_headline.units(explanation),
        sentences=gene_summary.contrast_sentences(explanation),
        burden=gene_summary.burden_sentence(explanation),
        post_hoc=gene_summary.POST_HOC,
        variants=most_influential(explanation),
        tables={panel.name: panel.table for panel in _PANELS},
        files=file_names,
    )


def _shown(value: float, form: str = ".3g") -> str:
    return MISSING if math.isnan(value) else format(value, form)
