"""A gene's figures. Each function gives None where there is nothing to draw."""

import math
import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from iqrat_cli.arrays import Floats
from iqrat_cli.posthoc.findings import Band, Contrast, Explanation, LinkedVariants
from iqrat_cli.posthoc.risk import Z_95
from iqrat_cli.report import style
from iqrat_cli.report.gene_summary import group_names
from iqrat_cli.report.gene_variants import most_influential, number, own_id, score_label

_WIDTH = 7.2  # inches: two columns of a journal
_LOG_10 = math.log(10)
_NEG_LOG_P = r"$-\log_{10}\,p$"


def quantile_curves(explanation: Explanation) -> Figure | None:
    return _curves(explanation, explanation.findings.curves, "empirical quantiles")


def adjusted_curves(explanation: Explanation) -> Figure | None:
    return _curves(explanation, explanation.findings.adjusted_curves, "modelled quantiles")


def risk(explanation: Explanation) -> Figure | None:
    contrast = explanation.findings.risk
    if contrast is None or not _has_any(contrast.lower.estimate, contrast.higher.estimate):
        return None
    figure = _titled(explanation, f"chance of exceeding {contrast.at[0]:g}", 3.0)
    groups, difference = figure.subplots(1, 2, width_ratios=(2, 1))
    _interval(groups, 0, contrast.lower, style.BLUE)
    _interval(groups, 1, contrast.higher, style.RED)
    groups.set_xticks([0, 1], _group_labels(contrast, "\n"))
    groups.set(xlim=(-0.6, 1.6), ylim=(0, None), xlabel="Burden group", ylabel="Chance (%)")
    _zero_line(difference)
    _interval(difference, 0, contrast.difference, style.BLACK)
    difference.set(xticks=[], ylabel="Difference (percentage points)")
    difference.set_xlabel("Higher less lower burden")
    return figure


def quantile_effects(explanation: Explanation) -> Figure | None:
    effects = explanation.effects
    if effects is None or not _has_any(effects.beta):
        return None
    figure = _titled(explanation, "the burden's coefficient", 3.4)
    axes = figure.subplots()
    _zero_line(axes)
    margin = Z_95 * effects.se
    band = Band(effects.beta, effects.beta - margin, effects.beta + margin)
    _band(axes, effects.tau, band, style.BLUE, "Quantile regression")
    if (bare := np.isfinite(effects.beta) & ~np.isfinite(effects.se)).any():
        points = effects.tau[bare], effects.beta[bare]
        axes.plot(*points, "o", color=style.BLUE, mfc="white", ms=3, label="No standard error")
    if math.isfinite(effects.mean_beta):
        limits = effects.mean_beta + Z_95 * effects.mean_se * np.array([0, -1, 1])
        mean = Band(*(np.full(2, each) for each in limits))
        _band(axes, np.array([0.0, 1.0]), mean, style.ORANGE, "Least squares", "--")
    _tau_axis(axes, f"Change in {_trait(explanation)} per unit of burden")
    _legend(figure, axes)
    return figure


def quantile_p_values(explanation: Explanation) -> Figure | None:
    effects = explanation.effects
    if effects is None or not _has_any(effects.p):
        return None
    figure = _titled(explanation, "Wald test at each quantile", 3.0)
    axes = figure.subplots()
    heights = -np.log10(np.maximum(effects.p, 1e-300))
    axes.plot(effects.tau, heights, ".-", color=style.BLUE, lw=1, ms=4, label="Wald test")
    if (capped := effects.p <= 1e-300).any():
        axes.plot(effects.tau[capped], heights[capped], "^", color=style.BLUE, label="p ≤ 1e-300")
    axes.axhline(-math.log10(0.05), color=style.GREY, ls=":", label="p = 0.05, pointwise")
    _tau_axis(axes, _NEG_LOG_P)
    axes.set_ylim(bottom=0)
    _legend(figure, axes)
    return figure


def variants(explanation: Explanation) -> Figure | None:
    if not (shown := most_influential(explanation)):
        return None
    count = sum(len(each.variants) for each in shown)
    title = f"variants by influence ({count} of {len(explanation.variants):,})"
    figure = _titled(explanation, title, 1.7 + 0.24 * max(len(shown), 3))
    scores, without = figure.subplots(1, 2, sharey=True)
    places = np.arange(len(shown))
    scores.axvline(0, color=style.GREY, lw=0.8)
    for index, name in enumerate(explanation.score_names):
        scores.plot(
            [number(each.variants[0], f"z_{name}") for each in shown],
            places + 0.5 * ((index + 0.5) / len(explanation.score_names) - 0.5),
            style.SCORE_MARKERS.get(name, "D"),
            color=style.SCORE_COLOURS.get(name, style.GREY),
            ms=3.5,
            label=_literal(score_label(name)),
        )
    scores.set_yticks(places, [_variant_label(each) for each in shown])
    scores.set(ylim=(len(shown) - 0.5, -0.5), xlabel="The variant's z", ylabel="Variant")
    heights = np.array([-each.log_p_without / _LOG_10 for each in shown])
    without.plot(heights, places, "o", color=style.BLACK, ms=4, clip_on=False)
    for place in places[np.isnan(heights)]:
        where = without.get_yaxis_transform()
        without.text(0.03, place, "no p-value", transform=where, va="center", color=style.GREY)
    whole = -number(explanation.result, "p") / _LOG_10
    if math.isfinite(whole):
        without.axvline(whole, color=style.GREY, ls="--", label="With every variant")
    without.set_xlim(0, 1.05 * np.nanmax([1, whole, *heights]))
    without.set_xlabel(f"The gene's {_NEG_LOG_P} without it")
    for axes in (scores, without):
        axes.grid(axis="y", color="#eeeeee")
    _legend(figure, scores, without)
    return figure


def _variant_label(linked: LinkedVariants) -> str:
    first, *others = linked.variants
    more = f" +{len(others)}" if others else ""
    return f"{_literal(own_id(first) or first['variant'], 26)}{more} ({first['group']})"


def _curves(explanation: Explanation, contrast: Contrast | None, title: str) -> Figure | None:
    if contrast is None or not _has_any(contrast.lower.estimate, contrast.higher.estimate):
        return None
    figure = _titled(explanation, title, 3.4)
    curves, difference = figure.subplots(1, 2)
    lower, higher = _group_labels(contrast, " ")
    _band(curves, contrast.at, contrast.lower, style.BLUE, lower, "--")
    _band(curves, contrast.at, contrast.higher, style.RED, higher)
    if (passing := explanation.findings.risk) is not None:
        threshold = float(passing.at[0])
        curves.axhline(threshold, color=style.BLACK, ls=":", lw=1, label=f"Threshold {threshold:g}")
    _tau_axis(curves, _trait(explanation))
    if _has_any(contrast.difference.estimate):
        _zero_line(difference)
        _band(difference, contrast.at, contrast.difference, style.BLACK, "")
    else:
        difference.text(0.5, 0.5, "Too few samples", ha="center", transform=difference.transAxes)
        difference.set_yticks([])
    _tau_axis(difference, "Difference, higher less lower burden")
    _legend(figure, curves)
    return figure


def _titled(explanation: Explanation, subject: str, height: float) -> Figure:
    figure = style.new_figure(_WIDTH, height)
    title = f"{_literal(explanation.result['gene'])} and {_trait(explanation)}: {subject}"
    figure.suptitle(textwrap.fill(title, 80), fontsize=10)
    return figure


def _band(axes: Axes, at: Floats, band: Band, colour: str, label: str, line: str = "-") -> None:
    if label and not _has_any(band.estimate):
        label += ": too few samples"
    # A line through a single point would be invisible.
    marker = "o" if np.isfinite(band.estimate).sum() == 1 else ""
    axes.fill_between(at, band.low, band.high, color=colour, alpha=0.18, lw=0)
    axes.plot(at, band.estimate, color=colour, ls=line, lw=1.4, marker=marker, label=label)


def _interval(axes: Axes, place: int, band: Band, colour: str) -> None:
    estimate, low, high = (100 * float(values[0]) for values in band)
    axes.plot([place, place], [low, high], "_-", color=colour, ms=9, clip_on=False)
    axes.plot(place, estimate, "o", color=colour, clip_on=False)
    if math.isnan(estimate):
        axes.text(place, 0.5, "Too few samples", ha="center", transform=axes.get_xaxis_transform())


def _group_labels(contrast: Contrast, separator: str) -> list[str]:
    labels = [_literal(label[:1].upper() + label[1:], 60) for label in group_names(contrast)]
    if contrast.sizes is None:
        return labels
    return [f"{a}{separator}(n = {n:,})" for a, n in zip(labels, contrast.sizes, strict=True)]


def _legend(figure: Figure, *axes: Axes) -> None:
    """Below the panels, where it can cover no data."""
    handles = [handle for each in axes for handle in each.get_legend_handles_labels()[0]]
    fits = sum(len(str(handle.get_label())) + 6 for handle in handles) <= 100
    columns = len(handles) if fits else 2
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, columnspacing=1.2)


def _tau_axis(axes: Axes, y_label: str) -> None:
    label = textwrap.fill(y_label, 26, break_long_words=False)
    axes.set(xlim=(0, 1), xlabel="Quantile level τ", ylabel=label)


def _zero_line(axes: Axes) -> None:
    axes.axhline(0, color=style.GREY, lw=0.8)


def _has_any(*arrays: Floats) -> bool:
    return any(np.isfinite(values).any() for values in arrays)


def _trait(explanation: Explanation) -> str:
    return _literal(explanation.result["trait"])


def _literal(name: str, longest: int = 34) -> str:
    """A user's name, short enough to fit, and safe from being read as mathtext."""
    if len(name) > longest:
        name = f"{name[: longest - 7]}…{name[-6:]}"
    return name.replace("$", r"\$")
