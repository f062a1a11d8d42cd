"""A scan's report: one page that needs no other file, and its figures for a manuscript."""

import base64
import io
import logging
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.resources import files

from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure
from PIL import Image

from iqrat_cli.errors import display_name
from iqrat_cli.output import WholeFile, make_folder, refuse_overwriting
from iqrat_cli.progress import with_progress
from iqrat_cli.report.scan_figures import PLOTS, Plot
from iqrat_cli.report.scan_hits import Hit, list_hits, page_links
from iqrat_cli.report.scan_run import command_line, count_tables, is_rank_normal
from iqrat_cli.report.scan_summary import ALPHA, ScanSummary, TraitSummary, summarise
from iqrat_cli.report.scan_table import brief_number, brief_p, packed_table
from iqrat_cli.report.style import render
from iqrat_cli.results.reader import Results, read_results
from iqrat_cli.results.sidecar import recorded_test, sidecar_path
from iqrat_cli.stats.inflation import FEWEST_GENES
from iqrat_cli.version import __version__

log = logging.getLogger(__name__)

_KINDS = ("png", "pdf")
_PAGE_DPI, _PRINT_DPI = 170, 300


@dataclass(frozen=True)
class _Picture:
    plot: Plot
    png: str  # in base64


def write_report(path: str, output: str, folder: str | None, pages: str | None = None) -> None:
    """`folder` is for the figures. `pages` holds the genes' pages, if not the default folder."""
    inputs = [path, sidecar_path(path)]
    refuse_overwriting([output], inputs)
    if folder:
        make_folder(folder)
    with WholeFile(output) as page:
        results = read_results(path)
        scan = summarise(results)
        home = os.path.dirname(output) if page.is_file else ""
        links = page_links(results, pages, home or os.curdir)
        table, hits = packed_table(results, scan, links), list_hits(results, scan, links)
        stems: Sequence[str | None] = [None] * len(scan.traits)
        if folder:
            stems = [os.path.join(folder, s) for s in safe_names([t.name for t in scan.traits])]
            saved = [f"{s}_{plot.name}.{kind}" for s in stems for plot in PLOTS for kind in _KINDS]
            refuse_overwriting([output, *saved], inputs)
        traits = with_progress(zip(scan.traits, stems, strict=True), len(stems), "traits")
        with _one_warning_of_missing_letters():
            pictures = [_draw(scan, trait, stem) for trait, stem in traits]
        page.write(_fill(results, scan, hits, pictures, table).encode(errors="replace"))
        page.publish()
    if page.is_file:
        log.info("The report is %s.", output)
    if folder:
        log.info("The figures are in %s.", folder)


def safe_names(names: Sequence[str]) -> list[str]:
    """Distinct file names, even where a file system ignores case."""
    chosen: dict[str, str] = {}
    for name in names:
        base = safe = re.sub(r"[^A-Za-z0-9_-]+", "_", name).strip("_-")[:80] or "trait"
        copy = 1
        while safe.lower() in chosen:
            copy += 1
            safe = f"{base}-{copy}"
        chosen[safe.lower()] = safe
    return list(chosen.values())


def _draw(scan: ScanSummary, trait: TraitSummary, stem: str | None) -> list[_Picture]:
    pictures = []
    for plot in PLOTS:
        if not len(trait.rows) or (figure := plot.draw(scan, trait)) is None:
            continue
        if trait.n_bonferroni or not plot.needs_hits:
            pictures.append(_Picture(plot, _small_png(figure)))
            figure.set_layout_engine("none")  # keep the layout that was just found
        for kind in _KINDS if stem else ():
            with WholeFile(f"{stem}_{plot.name}.{kind}") as file:
                file.write(render(figure, kind, _PRINT_DPI))
                file.publish()
    return pictures


def _small_png(figure: Figure) -> str:
    """A palette makes it a third of the size."""
    image = Image.open(io.BytesIO(render(figure, "png", _PAGE_DPI))).convert("RGB")
    buffer = io.BytesIO()
    image.quantize(256, Image.Quantize.MAXCOVERAGE).save(buffer, "png")
    return base64.b64encode(buffer.getvalue()).decode()


@contextmanager
def _one_warning_of_missing_letters() -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph")
        yield
    messages = dict.fromkeys(str(warning.message) for warning in caught)
    if any(message.startswith("Glyph") for message in messages):
        log.warning("The figures' font lacks some letters of the names; they show as boxes.")
    for message in messages:
        log.debug("%s", message)


def _fill(
    results: Results, scan: ScanSummary, hits: list[Hit], pictures: list[list[_Picture]], table: str
) -> str:
    def template(kind: str) -> str:
        return (files("iqrat_cli.report") / "templates" / f"scan.{kind}").read_text("utf-8")

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(p=brief_p, count="{:,}".format, number=brief_number)
    sidecar = results.sidecar
    return environment.from_string(template("html")).render(
        name=os.path.basename(display_name(results.table.path)),
        n_rows=len(results),
        scan=scan,
        hits=hits,
        columns=results.table.names,
        is_meta="n_studies" in results,
        is_rank_normal=is_rank_normal(sidecar),
        command=command_line(sidecar),
        fewest_genes=FEWEST_GENES,
        pictures=pictures,
        alpha=f"{ALPHA:.0%}",
        alpha_as_p=ALPHA,
        sidecar=sidecar,
        test=recorded_test(sidecar),
        warnings=(sidecar and sidecar.warnings) or [],
        counts=list(count_tables(sidecar)) if sidecar else [],
        table=table,
        style=template("css"),
        script=template("js"),
        version=__version__,
    )
