"""Line up the rows of pandas objects by their labels, which are compared as text.

Pandas' default index holds no labels. An unnamed index of other integers may hold IDs, or the row
numbers that filtering and sorting leave behind, so it is trusted less.
"""

import logging
import sys
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from iqrat_cli.cohort.frames import as_text, is_default_index, may_be_row_numbers
from iqrat_cli.cohort.sheet import a_few
from iqrat_cli.errors import IqratError

log = logging.getLogger(__name__)

Labels = tuple[str, ...]

_CURE = "Label both alike, or pass .to_numpy() if the order is right already."


def is_pandas(values: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(values, pandas.Series | pandas.DataFrame)


@lru_cache(maxsize=2)
def numbered(n: int) -> Labels:
    """What stands for the labels of rows that have none."""
    return tuple(map(str, range(n)))


def labels_of(values: Any, axis: int = 0) -> Labels:
    """Empty if there are none. Of several levels, such as FID and IID, the IID or else the last."""
    if not is_pandas(values) or axis >= values.ndim or is_default_index(values.axes[axis]):
        return ()
    index = values.axes[axis]
    if axis == 0:
        index = index.get_level_values("IID" if "IID" in index.names else -1)
    return tuple(as_text(index))


def in_order(values: Any, wanted: Labels, what: str, whose: str) -> Any:
    """`values` with its rows in the order of `wanted`, the labels of `whose`."""
    if not is_pandas(values) or (labels := labels_of(values)) == wanted:
        return values
    are_numbered = wanted == numbered(len(wanted))
    if not labels:
        if not are_numbered and set(wanted) == set(numbered(len(values))):
            _warn_of_position(what, whose)
        return values
    for own, name in ((labels, what), (wanted, whose)):
        if len(set(own)) < len(own):
            repeated = a_few(label for label, count in Counter(own).items() if count > 1)
            raise IqratError(f"labels are repeated in {name}: {repeated}.", _CURE)
    row_of = {label: row for row, label in enumerate(labels)}
    unsure = may_be_row_numbers(values.index)
    if row_of.keys() == set(wanted):
        if unsure and are_numbered:
            raise IqratError(
                f"the row numbers of {what} are shuffled, and those of {whose} are not.",
                "Use .sort_index() to undo that, or .to_numpy() if the order is right already.",
            )
        return values.iloc[[row_of[label] for label in wanted]]
    is_filtered = unsure and values.index.is_monotonic_increasing
    if len(labels) == len(wanted) and (
        (are_numbered and (is_filtered or not any(map(str.isdigit, labels))))
        or (is_filtered and not any(map(str.isdigit, wanted)))
    ):
        _warn_of_position(what, whose)  # only one side has IDs
        return values
    raise IqratError(
        f"the labels of {what} do not match those of {whose}.\n"
        f"Lacking: {a_few(label for label in wanted if label not in row_of)}. "
        f"Extra: {a_few(sorted(row_of.keys() - wanted))}.",
        _CURE,
    )


def line_up_samples(trait: Any, covariates: Any, samples: Any) -> tuple[Labels, Any, Any]:
    """The samples' IDs, empty if nothing gives them, and the trait and covariates in that order."""
    leader, whose = trait, "the trait"
    if labels_of(covariates) and not labels_of(trait):
        if is_pandas(trait) and may_be_row_numbers(covariates.index) and samples is None:
            return (), trait, in_order(covariates, numbered(len(trait)), "the covariates", whose)
        leader, whose = covariates, "the covariates"
    ids = order = labels_of(leader)
    if samples is not None:
        if isinstance(samples, str) or not isinstance(samples, Iterable):
            raise IqratError("`samples` must be a list of IDs, one for each row.")
        ids = tuple(as_text(samples))
        names_the_rows = (
            order
            and may_be_row_numbers(leader.index)
            and (labels_of(samples) == order or set(order).isdisjoint(ids))
        )
        if not names_the_rows:
            order, whose = ids, "`samples`"
    if not order:
        return ids, trait, covariates
    ordered = in_order(trait, order, "the trait", whose)
    if ordered is not trait and covariates is not None and not labels_of(covariates):
        raise IqratError(
            "the trait and `samples` are in different orders, and the covariates have no labels.",
            "Give the covariates the IDs as their index.",
        )
    return ids, ordered, in_order(covariates, order, "the covariates", whose)


def _warn_of_position(what: str, whose: str) -> None:
    log.warning(
        "the labels of %s cannot be checked, so the order is taken to be that of %s. %s",
        what,
        whose,
        _CURE,
    )
