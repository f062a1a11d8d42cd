"""The sentences on the burden that a gene's figures show."""

import math

import numpy as np

from iqrat_cli.posthoc.findings import Contrast, Explanation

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


def contrast_sentences(explanation: Explanation) -> list[str]:
    """How far the trait differs between a low and a high burden."""
    return [each for each in (_size(explanation), _risk(explanation)) if each]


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
        f"The figures' burden is the weighted sum of minor alleles at the gene's {count:,} {kind}"
        f"variant{'' if count == 1 else 's'}, {why}. Carriers number"
        f" {explanation.n_carriers:,} of {explanation.result['n']:,} samples."
    )


def _contrasts(explanation: Explanation) -> list[Contrast]:
    findings = explanation.findings
    return [each for each in (findings.adjusted_curves, findings.curves) if each is not None]


def _size(explanation: Explanation) -> str:
    for contrast in _contrasts(explanation):
        sizes = [text for tau in (0.1, 0.5, 0.9) if (text := _difference_at(contrast, tau))]
        if not sizes:
            continue
        adjusted = contrast is explanation.findings.adjusted_curves and explanation.covariates
        lower, higher = (f"the {name}" if "'" in name else name for name in group_names(contrast))
        return (
            f"Comparing {higher} with {lower}, {explanation.result['trait']} differs by"
            f" {_listed(sizes)}. These have 95% intervals, and are"
            f" {'' if adjusted else 'not '}adjusted for covariates."
        )
    return ""


def _difference_at(contrast: Contrast, tau: float) -> str:
    for place in np.flatnonzero(np.isclose(contrast.at, tau)):
        estimate, low, high = (float(values[place]) for values in contrast.difference)
        if math.isfinite(estimate + low + high):
            level = "median" if tau == 0.5 else f"{100 * tau:.0f}th percentile"
            return f"{with_interval(estimate, low, high)} at its {level}"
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
        f" {with_interval(estimate, low, high)} percentage points, not adjusted for covariates."
    )


def with_interval(estimate: float, low: float, high: float) -> str:
    shown, start, end = (rounded(each, high - low or estimate) for each in (estimate, low, high))
    return f"{'+' if estimate > 0 else ''}{shown} ({start} to {end})"


def rounded(value: float, precision: float) -> str:
    """To the second significant digit of `precision`."""
    known = precision and math.isfinite(precision)
    decimals = max(0, 1 - math.floor(math.log10(abs(precision)))) if known else 0
    return f"{value:z,.{decimals}f}".replace("-", "−")


def _listed(parts: list[str]) -> str:
    return f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else "".join(parts)
