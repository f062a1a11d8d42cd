"""The sentences that open a gene's page."""

import math
from collections.abc import Iterator

import numpy as np

from iqrat_cli.posthoc.findings import Contrast, Explanation
from iqrat_cli.report.gene_pattern import Z_95, Pattern, QuantileRange, Shape, find_pattern

POST_HOC = (
    "These are post-hoc analyses of a selected gene. If it was picked for its p-value in these"
    " samples, the effects tend to be overstated; bands and Wald tests do not allow for that."
)


def group_names(contrast: Contrast) -> list[str]:
    """The groups' labels, saying that they are of the burden and not of the trait."""
    return [
        f"burden's {label}" if label.endswith(("percentile", "quartile")) else label
        for label in contrast.labels
    ]


def _patterns(explanation: Explanation) -> Iterator[tuple[Pattern, str]]:
    """From the quantile coefficients, and then from each pair of curves, with any caveat."""
    if (effects := explanation.effects) is not None:
        yield find_pattern(effects.tau, effects.beta, effects.se), ""
    for contrast in _contrasts(explanation):
        estimate, low, high = contrast.difference
        raw = contrast is explanation.findings.curves and explanation.covariates
        caveat = " This is not adjusted for covariates." if raw else ""
        yield find_pattern(contrast.at, estimate, (high - low) / (2 * Z_95)), caveat


def finding_sentences(explanation: Explanation) -> list[str]:
    """Where the effect lies, its direction and its size."""
    gene, trait = explanation.result["gene"], explanation.result["trait"]
    where = f"The data cannot show where {gene} acts in the distribution of {trait}."
    for pattern, caveat in _patterns(explanation):
        if any(region.is_known for region in pattern.regions):
            where = _where(pattern, f"burden in {gene}", trait) + caveat
            break
    return [each for each in (where, _size(explanation), _risk(explanation)) if each]


def burden_sentence(explanation: Explanation) -> str:
    burden, variants = explanation.burden, explanation.variants
    count = sum(burden in ("all", variant["group"]) for variant in variants)
    kind = "" if burden == "all" else f"{burden} "
    if explanation.burden_was_chosen:
        why = f"as asked with --burden {burden}"
    elif count == len(variants):
        why = "since it has no others"
    else:
        why = "since that group has the smaller p-value"
    return (
        f"The burden is the weighted sum of minor alleles at the gene's {count:,} {kind}"
        f"variant{'' if count == 1 else 's'}, {why}. Carriers number"
        f" {explanation.n_carriers:,} of {explanation.result['n']:,} samples."
    )


def _contrasts(explanation: Explanation) -> list[Contrast]:
    findings = explanation.findings
    return [each for each in (findings.adjusted_curves, findings.curves) if each is not None]


def _where(pattern: Pattern, burden: str, trait: str) -> str:
    lower, middle, upper = pattern.regions
    start = f"A higher {burden} goes with"
    unknown = _listed([f"the {each.name}" for each in pattern.regions if not each.is_known])
    gap = f" There are too few estimates to judge {unknown}." if unknown else ""
    match pattern.shape:
        case Shape.UPPER | Shape.LOWER:
            tail, other = (upper, lower) if pattern.shape is Shape.UPPER else (lower, upper)
            effect = f"{start} {_direction(tail)} {trait}"
            if not middle.is_absent_beside(tail):
                return f"{effect} mainly in the {tail.name}, fading towards the {other.name}.{gap}"
            if middle.is_clear or other.is_clear:
                return f"{effect} mainly in the {tail.name}; elsewhere the effect is slight."
            return f"{effect} in the {tail.name} only: elsewhere there is no clear effect."
        case Shape.THROUGHOUT:
            most = [a.name for a, b in ((upper, lower), (lower, upper)) if a.exceeds(b)]
            more = f", more so in the {most[0]}" if most else ""
            return f"{start} {_direction(middle)} {trait}, shifted throughout its range{more}."
        case Shape.SPREAD:
            return (
                f"{start} a {'wider' if upper.effect > 0 else 'narrower'} spread of {trait}: its"
                f" upper tail is {_direction(upper)} and its lower tail {_direction(lower)}.{gap}"
            )
        case Shape.PARTIAL:
            clear = [f"{_direction(r)} in the {r.name}" for r in pattern.regions if r.is_clear]
            return (
                f"With a higher {burden}, {trait} is {_listed(clear)}. The data do not settle"
                f" whether this is a shift or a change of shape.{gap}"
            )
    judged = " or ".join(f"the {each.name}" for each in pattern.regions if each.is_known)
    return (
        f"The {burden} has no clear effect on {judged if gap else 'the middle or either tail'} of"
        f" {trait}.{gap} The gene may still matter: opposite effects cancel in a burden."
    )


def _size(explanation: Explanation) -> str:
    for contrast in _contrasts(explanation):
        sizes = [text for tau in (0.1, 0.5, 0.9) if (text := _difference_at(contrast, tau))]
        if not sizes:
            continue
        adjusted = contrast is explanation.findings.adjusted_curves and explanation.covariates
        lower, higher = (f"the {name}" if "'" in name else name for name in group_names(contrast))
        return (
            f"Comparing {higher} with {lower}, {explanation.result['trait']} differs by"
            f" {_listed(sizes)}. These are in the trait's own units (its standard deviation is"
            f" {_rounded(explanation.trait_sd, explanation.trait_sd)}), with 95% intervals, and"
            f" {'' if adjusted else 'not '}adjusted for covariates."
        )
    return ""


def _difference_at(contrast: Contrast, tau: float) -> str:
    for place in np.flatnonzero(np.isclose(contrast.at, tau)):
        estimate, low, high = (float(values[place]) for values in contrast.difference)
        if math.isfinite(estimate + low + high):
            level = "median" if tau == 0.5 else f"{100 * tau:.0f}th percentile"
            return f"{_with_interval(estimate, low, high)} at its {level}"
    return ""


def _risk(explanation: Explanation) -> str:
    if (risk := explanation.findings.risk) is None:
        return ""
    estimate, low, high = (100 * float(values[0]) for values in risk.difference)
    if not math.isfinite(estimate + low + high):
        return ""
    lower, higher = group_names(risk)
    return (
        f"The chance that {explanation.result['trait']} exceeds {risk.at[0]:g} is"
        f" {100 * risk.higher.estimate[0]:.3g}% ({higher}) against"
        f" {100 * risk.lower.estimate[0]:.3g}% ({lower}), a difference of"
        f" {_with_interval(estimate, low, high)} percentage points, not adjusted for covariates."
    )


def _with_interval(estimate: float, low: float, high: float) -> str:
    shown, start, end = (_rounded(each, high - low or estimate) for each in (estimate, low, high))
    return f"{'+' if estimate > 0 else ''}{shown} ({start} to {end})"


def _rounded(value: float, precision: float) -> str:
    """To the second significant digit of `precision`."""
    known = precision and math.isfinite(precision)
    decimals = max(0, 1 - math.floor(math.log10(abs(precision)))) if known else 0
    return f"{value:z,.{decimals}f}".replace("-", "−")


def _direction(region: QuantileRange) -> str:
    return "higher" if region.effect > 0 else "lower"


def _listed(parts: list[str]) -> str:
    return f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else "".join(parts)
