"""Collects the package's warnings, so that they can travel with a result.

What is kept must not depend on threads, shards, resuming or where the inputs lie. So it is a
sorted set of texts, in which files are named without their folders.
"""

import logging
import os
import re
from bisect import insort
from collections.abc import Iterable, Mapping
from typing import Any, Self

log = logging.getLogger(__name__)

_PACKAGE_LOG = logging.getLogger("iqrat_cli")

# The `extra` of a warning that quotes sample IDs. Results are sent on, so it is kept without them.
NAMES_PEOPLE = {"names_people": True}


class KeptWarnings(logging.Handler):
    """While entered, it adds every thread's warnings to the list `messages`.

    `paths` are the run's inputs. The warnings of the logger `ignoring` are not kept.
    """

    def __init__(self, paths: Iterable[str] = (), ignoring: logging.Logger | None = None) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []
        self._paths = sorted(set(paths), key=len, reverse=True)
        self._ignored = ignoring.name if ignoring else None

    def __enter__(self) -> Self:
        _PACKAGE_LOG.addHandler(self)
        return self

    def __exit__(self, *_: object) -> None:
        _PACKAGE_LOG.removeHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno != logging.WARNING or record.name == self._ignored:
            return
        message = getattr(record, "kept_as", None) or record.getMessage()
        if hasattr(record, "names_people"):
            message = re.sub('(?s)".*"', "…", message)
        for path in self._paths:
            message = message.replace(path, os.path.basename(path))
        if message not in self.messages:
            insort(self.messages, message)

    def repeat(self, earlier: Iterable[str]) -> None:
        """Give again those of an earlier run's warnings that this run has not given."""
        for message in earlier:
            if message not in self.messages:
                log.warning("%s", message)


def kept_as(message: str) -> dict[str, str]:
    """The `extra` of a warning that is kept in other words than the log shows.

    For one that names whichever variant was met first, since that depends on threads and shards.
    """
    return {"kept_as": message}


def stored_warnings(record: Mapping[str, Any] | None) -> list[str]:
    """Those of a saved null's provenance. Early ones have none."""
    stored = (record or {}).get("warnings")
    return list(map(str, stored)) if isinstance(stored, list) else []
