"""A trait's figures: Manhattan, QQ, the scores' pattern, and iQRAT against SKAT-C."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator
from scipy.special import betaincinv

from iqrat_cli.report.scan_summary import ALPHA, SCORES, ScanSummary, TraitSummary
from iqrat_cli.report.style import BLACK, BLUE, GREY, ORANGE, RED, SKY, new_figure
from iqrat_cli.stats.ranks.scores import MAIN_NAMES

_NEG_LOG_P = "−log₁₀ p"
_LINEAR_UP_TO, _SQUEEZED_FROM = 10, 40
_LABEL_SPACING = 0.026  # of the axes' width: more than a line of text


def manhattan(scan: ScanSummary, trait: TraitSummary) -> Figure | None:
    figure, axes = _start(7.5, 3.8)
    figure.suptitle(_short(trait.name, 60), fontsize=10, parse_math=False)
    x = _lay_out_genome(axes, scan)[trait.rows]
    y = scan.neg_log10_p("p", trait.rows)
    is_odd = scan.chrom_index[trait.rows] % 2 == 1
    _dots(axes, x[~is_odd], y[~is_odd], BLUE, len(x))
    _dots(axes, x[is_odd], y[is_odd], SKY, len(x))
    line = -math.log10(trait.threshold)
    label = f"Bonferroni, p = {trait.threshold:.2g}"
    axes.axhline(line, color=BLACK, linewidth=0.7, linestyle="--", label=label)
    for chosen, marker, colour, label in (
        (slice(trait.n_bonferroni), "D", RED, "Passes Bonferroni"),
        (slice(trait.n_bonferroni, trait.n_fdr), "^", ORANGE, f"Passes {ALPHA:.0%} FDR only"),
    ):
        if len(x[chosen]):
            axes.plot(x[chosen], y[chosen], marker, color=colour, markersize=4.5, label=label)
    _log_p_axis(axes, "y", _NEG_LOG_P, max(y[0], line))
    if trait.n_bonferroni:
        _label_above(axes, [scan.labels[row] for row in trait.labelled], x, y)
    figure.legend(loc="outside lower center", ncols=3, fontsize=8)
    return figure


def qq(scan: ScanSummary, trait: TraitSummary) -> Figure | None:
    figure, axes = _start(3.7, 3.7, trait)
    m = len(trait.rows)
    expected = -np.log10(np.arange(1, m + 1) / (m + 1))
    ranks = np.unique(np.geomspace(1, m, 200).round().astype(int))
    low, high = (-np.log10(edge) for edge in qq_band(ranks, m))
    axes.fill_between(
        expected[ranks - 1], low, high, color="#dddddd", lw=0, label="Expected by chance (95%)"
    )
    axes.plot([0, expected[0]], [0, expected[0]], color=BLACK, linewidth=0.7)
    observed = scan.neg_log10_p("p", trait.rows)
    highest = max(observed[0], low[0])
    if len(trait.inflation) == 1 and not trait.is_combined:
        normal = -np.sort(-scan.neg_log10_p("p_s_normal", trait.rows))
        if not np.isnan(normal).any():  # else it would need a band of its own
            label = f"Normal score alone, λ = {next(iter(trait.inflation.values())):.2f}"
            _dots(axes, expected, normal, ORANGE, m, label=label, marker="s")
            highest = max(highest, normal[0])
    _dots(axes, expected, observed, BLUE, m, label="iQRAT")
    axes.set_xlabel(f"Expected {_NEG_LOG_P}")
    axes.set_xlim(left=0)
    _log_p_axis(axes, "y", f"Observed {_NEG_LOG_P}", highest)
    axes.legend(loc="upper left", fontsize=8)
    return figure


def qq_band(ranks: np.ndarray, m: int) -> tuple[np.ndarray, np.ndarray]:
    """The k-th smallest of m independent uniforms is Beta(k, m + 1 − k)."""
    return betaincinv(ranks, m + 1 - ranks, 0.025), betaincinv(ranks, m + 1 - ranks, 0.975)


def score_pattern(scan: ScanSummary, trait: TraitSummary) -> Figure | None:
    scores = [name for name in SCORES if name in MAIN_NAMES or f"p_s_{name}" in scan.log_p]
    columns, rows = [f"p_{test}_{score}" for test in "sb" for score in scores], trait.labelled
    if not any(name in scan.log_p for name in columns):
        return None
    if not len(rows):  # a pipeline may expect the file
        figure = new_figure(7.5, 1)
        figure.suptitle(f"{_short(trait.name, 50)}: no gene is significant", parse_math=False)
        return figure
    absent = np.full(len(rows), np.nan)
    values = np.column_stack(
        [scan.neg_log10_p(name, rows) if name in scan.log_p else absent for name in columns]
    )
    # A gene that no single score finds must stay pale.
    darkest = np.fmax(np.fmax.reduce(values, axis=1, keepdims=True), -math.log10(trait.threshold))
    shares = values / darkest
    figure = new_figure(7.5, 1.1 + 0.23 * len(values))
    title = f"{_short(trait.name, 50)}: {_NEG_LOG_P} under each score"
    figure.suptitle(title, fontsize=10, parse_math=False)
    panels = figure.subplots(1, 2, sharey=True)
    halves = np.hsplit(values, 2), np.hsplit(shares, 2)
    for axes, test, own, share in zip(panels, ("Dispersion", "Burden"), *halves, strict=True):
        axes.pcolormesh(share, cmap="Blues", vmin=0, vmax=1, edgecolor="white", lw=0.5)
        for (row, column), value in np.ndenumerate(own):
            text = "NA" if np.isnan(value) else f"{value:.1f}"
            colour = "white" if share[row, column] > 0.6 else BLACK
            cell = axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", size=8)
            cell.set(color=colour, in_layout=False)
        ticks = [name.title().replace("_", "\n").replace("Scale", "scale") for name in scores]
        axes.set_xticks(np.arange(len(scores)) + 0.5, ticks, fontsize=7)
        axes.set_xlabel(f"{test} test")
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    names = [_short(scan.labels[row]) for row in rows]
    panels[0].set_yticks(np.arange(len(names)) + 0.5, names, fontsize=8, parse_math=False)
    panels[0].set(ylim=(len(names), 0))
    return figure


def against_skat(scan: ScanSummary, trait: TraitSummary) -> Figure | None:
    if "p_skat_c" not in scan.log_p:
        return None
    rows = trait.rows[~np.isnan(scan.log_p["p_skat_c"][trait.rows])]
    if not len(rows):
        return None
    figure, axes = _start(3.7, 3.7, trait)
    x, y = scan.neg_log10_p("p_skat_c", rows), scan.neg_log10_p("p", rows)
    line = -math.log10(trait.threshold)
    highest = max(x.max(), y.max(), line)
    axes.plot([0, 2 * highest], [0, 2 * highest], color=GREY, linewidth=0.7, label="Equal")
    axes.axhline(line, color=BLACK, linewidth=0.7, linestyle="--", label="Bonferroni")
    axes.axvline(line, color=BLACK, linewidth=0.7, linestyle="--")
    _dots(axes, x, y, BLUE, len(x))
    _log_p_axis(axes, "x", f"SKAT-C, {_NEG_LOG_P}", highest)
    _log_p_axis(axes, "y", f"iQRAT, {_NEG_LOG_P}", highest)
    figure.legend(loc="outside lower center", ncols=2, fontsize=8)
    return figure


@dataclass(frozen=True)
class Plot:
    """`draw` needs a trait with a p-value, and gives None if the table lacks its columns."""

    name: str
    draw: Callable[[ScanSummary, TraitSummary], Figure | None]
    is_wide: bool
    caption: str
    needs_hits: bool = False  # to be worth a place on the page


PLOTS = (
    Plot("manhattan", manhattan, True, "Each point is a gene. Those above the dashed line are "
         "significant, and up to ten of them are named."),
    Plot("qq", qq, False, "Points above the grey band have smaller p-values than chance gives. "
         "Judge by the right-hand end: large values of iQRAT's p, and genes that share variants, "
         "can leave the band without any effect."),
    Plot("skat", against_skat, False, "iQRAT against SKAT-C, which tests the trait's mean. Above "
         "the diagonal, iQRAT has the smaller p-value."),
    Plot("scores", score_pattern, True, "The evidence for each named gene under each score, or way "
         "of weighting the trait's ranks. Larger and darker is stronger. The dispersion test lets "
         "variants act in both directions, and the burden test in one. The strongest score does "
         "not tell where an effect lies.", needs_hits=True),
)  # fmt: skip


def _start(width: float, height: float, titled: TraitSummary | None = None) -> tuple[Figure, Axes]:
    figure = new_figure(width, height)
    axes = figure.add_subplot()
    if titled:
        axes.set_title(_short(titled.name, 32), parse_math=False)
    return figure, axes


def _short(name: str, limit: int = 22) -> str:
    """Both ends are kept: long names tend to differ in the last."""
    half = limit // 2
    return name if len(name) <= limit else f"{name[: half - 1]}…{name[-half:]}"


def _dots(
    axes: Axes,
    x: np.ndarray,
    y: np.ndarray,
    colour: str,
    n: int,
    label: str = "",
    marker: str = "o",
) -> None:
    many = n > 2000  # as vectors, they would make a PDF slow to open
    size = 2.6 if many else 4
    axes.plot(x, y, marker, color=colour, ms=size, mew=0, rasterized=many, label=label)


def _log_p_axis(axes: Axes, which: str, label: str, highest: float) -> None:
    """One overwhelming gene must not flatten all the others."""
    if highest < _SQUEEZED_FROM:
        axes.set(**{f"{which}lim": (0, 1.06 * highest), f"{which}label": label})
        return
    set_scale, axis = (
        (axes.set_xscale, axes.xaxis) if which == "x" else (axes.set_yscale, axes.yaxis)
    )
    set_scale("symlog", linthresh=_LINEAR_UP_TO, linscale=1.2)
    steps = (1, 3) if highest < 1000 else (1,)
    ticks = [step * 10**power for power in range(1, int(math.log10(highest)) + 1) for step in steps]
    axis.set_ticks([0, 5, *ticks])
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())
    label = f"{label} (log scale above {_LINEAR_UP_TO})"
    axes.set(**{f"{which}lim": (0, 1.3 * highest), f"{which}label": label})


def _lay_out_genome(axes: Axes, scan: ScanSummary) -> np.ndarray:
    """Set up the x axis, the same for every trait, and return each row's place on it."""
    megabases = scan.middle / 1e6
    first, last = np.full(len(scan.chroms), np.inf), np.zeros(len(scan.chroms))
    np.minimum.at(first, scan.chrom_index, megabases)
    np.maximum.at(last, scan.chrom_index, megabases)
    gap = max((last - first).sum() * 0.006, 1e-5)
    if len(scan.chroms) == 1:
        axes.set_xlim(first[0] - 3 * gap, last[0] + 3 * gap)
        axes.ticklabel_format(axis="x", useOffset=False, style="plain")
        axes.set_xlabel(f"Position on chromosome {_short(scan.chroms[0])} (Mb)", parse_math=False)
        return megabases
    widths = last - first + gap * min(1, 25 / len(first))
    total = widths.sum()
    centres = np.cumsum(widths) - widths / 2
    ticks, names, taken_to = [], [], -math.inf
    for centre, chrom in zip(centres, scan.chroms, strict=True):
        name = _short(chrom, 12)
        half = total * (0.0055 * len(name) + 0.002)
        if centre - half >= taken_to:
            ticks.append(centre)
            names.append(name)
            taken_to = centre + half
    axes.set_xticks(ticks, names, fontsize=7, parse_math=False)
    axes.set(xlim=(-0.01 * total, 1.01 * total), xlabel="Chromosome")
    return megabases + (centres - (first + last) / 2)[scan.chrom_index]


def _label_above(axes: Axes, names: list[str], x: np.ndarray, y: np.ndarray) -> None:
    """Upright names over the plot, where they can hide neither a point nor each other."""
    left, right = axes.get_xlim()
    order = np.argsort(x[: len(names)], kind="stable")
    wanted = (x[order] - left) / (right - left)
    for index, place, foot in zip(order, _spread(wanted), wanted, strict=True):
        axes.plot([x[index]] * 2, [y[index], axes.get_ylim()[1]], ":", c=GREY, lw=0.5, zorder=1)
        over: dict[str, Any] = {"transform": axes.transAxes, "clip_on": False}
        axes.plot([foot, place], [1, 1.08], color=GREY, linewidth=0.5, **over)
        text = axes.text(place, 1.09, _short(names[index]), ha="center", va="bottom", size=7.5)
        text.set(rotation=90, style="italic", parse_math=False, gid="gene", **over)


def _spread(wanted: np.ndarray) -> np.ndarray:
    """Places in [0, 1] near these sorted ones, and a label's width apart."""
    steps = _LABEL_SPACING * np.arange(len(wanted))
    free = wanted - steps
    rising = (np.maximum.accumulate(free) + np.minimum.accumulate(free[::-1])[::-1]) / 2
    return np.clip(rising, 0.01, 0.99 - steps[-1]) + steps
