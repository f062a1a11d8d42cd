"""What opens a gene's page. All of it comes from the scan's own columns, so the two agree."""

import math

from iqrat_cli.posthoc.findings import Explanation
from iqrat_cli.posthoc.risk import Z_95
from iqrat_cli.report.gene_summary import rounded, with_interval
from iqrat_cli.report.gene_variants import number, own_id
from iqrat_cli.report.scan_summary import ALPHA
from iqrat_cli.report.scan_table import brief_p

_LEVELS = {"_q10": "10th percentile", "_q50": "median", "_q90": "90th percentile"}
_TAILS = {"lower_tail": "_q10", "upper_tail": "_q90"}


def is_significant(explanation: Explanation) -> bool:
    return explanation.log_p <= math.log(ALPHA / explanation.n_genes) + 1e-12


def headline(explanation: Explanation) -> str:
    """A direction is named only if its interval, which the page shows, excludes zero."""
    result = explanation.result
    gene, trait, shape = result["gene"], result["trait"], result["shape"]
    if not is_significant(explanation):
        return f"{gene} is not significantly associated with {trait}."
    if shape == "spread":
        gap = number(result, "beta_q90") - number(result, "beta_q10")
        kind = "wider" if gap > 0 else "narrower" if gap < 0 else "different"
        return f"{gene}'s minor alleles go with a {kind} spread of {trait}."
    sign = _direction(explanation)
    start = f"{gene} is associated with {trait}"
    if sign:
        start = f"{gene}'s minor alleles go with {'higher' if sign > 0 else 'lower'} {trait}"
    if shape in _TAILS:
        return f"{start}, mainly in its {shape.replace('_', ' ')}."
    if shape == "shift":
        return f"{start}, with no clear sign of more than a shift."
    return f"{start}. The data cannot show the effect's shape."


def significance(explanation: Explanation) -> str:
    """The words that follow the p-value."""
    side, count = "below" if is_significant(explanation) else "above", explanation.n_genes
    masks = f"over {explanation.n_masks} masks, " if explanation.n_masks > 1 else ""
    if count == 1:
        return f"{masks}{side} {ALPHA}. That does not allow for any other gene that was tested."
    return f"{masks}{side} the threshold for {count:,} genes, {ALPHA / count:.2g}."


def estimates(explanation: Explanation) -> dict[str, list[tuple[str, str]]]:
    """The rows of the table of effects, under the variants that they are for."""
    everything = _all_variants(explanation)
    rows = {everything: [("As a shift", _estimate(explanation, ""))]}
    if explanation.result["driver"]:
        rows.setdefault(_driver(explanation), []).extend(
            (f"At the {level}", _estimate(explanation, suffix)) for suffix, level in _LEVELS.items()
        )
    return rows


def shape_sentence(explanation: Explanation) -> str:
    result = explanation.result
    if not is_significant(explanation):
        return "Without an association these estimates may be chance, so no shape is named."
    if not result["shape"]:
        return "The carriers are too few, or the trait too tied, to name the shape."
    return (
        f"The strongest signal is that of {_driver(explanation)}. Shape:"
        f" {result['shape'].replace('_', ' ')}. The test for more than a shift gives"
        f" p = {brief_p(number(result, 'p_shape'))}."
    )


def units(explanation: Explanation) -> str:
    trait, spread = explanation.result["trait"], explanation.trait_sd
    scale = "the rank-normal scale" if explanation.is_transformed else "the units"
    return f"Effects are in {scale} of {trait} (standard deviation {rounded(spread, spread)})"


def _driver(explanation: Explanation) -> str:
    result, count = explanation.result, explanation.n_driving
    if result["driver"] == "lead_variant":
        (lead,) = (row for row in explanation.variants if row["variant"] == result["lead_variant"])
        return own_id(lead) or str(lead["variant"])
    if count == len(explanation.variants):
        return _all_variants(explanation)
    kind = result["driver"].replace("_", "-")
    return f"the {kind} variant" if count == 1 else f"the {count:,} {kind} variants"


def _all_variants(explanation: Explanation) -> str:
    count = len(explanation.variants)
    return f"all {count:,} variants" if count > 1 else "the one variant"


def _beta_and_margin(explanation: Explanation, suffix: str) -> tuple[float, float]:
    beta, se = (number(explanation.result, name + suffix) for name in ("beta", "se"))
    return beta, Z_95 * se


def _estimate(explanation: Explanation, suffix: str) -> str:
    beta, margin = _beta_and_margin(explanation, suffix)
    if math.isnan(beta + margin):
        return "too few data"
    return with_interval(beta, beta - margin, beta + margin)


def _clear_sign(explanation: Explanation, suffix: str) -> float:
    beta, margin = _beta_and_margin(explanation, suffix)
    return math.copysign(1, beta) if abs(beta) > margin else 0


def _direction(explanation: Explanation) -> float:
    """A tail's own sign; or else that of all the clear estimates, if they agree."""
    if tail := _TAILS.get(explanation.result["shape"]):
        is_unknown = math.isnan(sum(_beta_and_margin(explanation, tail)))
        # The shift can stand in for the tail only if both are of the same variants.
        if not (is_unknown and explanation.n_driving == len(explanation.variants)):
            return _clear_sign(explanation, tail)
    return sum({_clear_sign(explanation, suffix) for suffix in ("", *_LEVELS)})
