"""A scan's sidecar as it leaves the study, in a score file: with files' names but no folders."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from iqrat_cli.option_kinds import declared_in
from iqrat_cli.results.sidecar import Sidecar, TableRecord
from iqrat_cli.study.options import StudyOptions


def without_folders(sidecar: Sidecar) -> Sidecar:
    fit = sidecar.fit and sidecar.fit | {
        "options": _options(sidecar.fit.get("options", {})),
        "inputs": [each | {"path": _name(each["path"])} for each in sidecar.fit.get("inputs", ())],
    }
    warnings = sidecar.warnings
    # An index, say, is no input by name, but lies beside one.
    if warnings and (folders := {os.path.dirname(each.path) for each in sidecar.inputs} - {""}):
        longest_first = "|".join(map(re.escape, sorted(folders, key=len, reverse=True)))
        warnings = sorted({re.sub(rf"(?<!\w)({longest_first})/", "", each) for each in warnings})
    return replace(
        sidecar,
        options=_options(sidecar.options),
        inputs=[replace(each, path=_name(each.path)) for each in sidecar.inputs],
        shard=sidecar.shard and replace(sidecar.shard, tally={}, clues={}),
        fit=fit,
        warnings=warnings,
        table=TableRecord(),
    )


def _options(options: Mapping[str, Any]) -> dict[str, Any]:
    files = {name for name, each in declared_in(StudyOptions).items() if each.kind.is_file}
    return {name: _name(value) if name in files else value for name, value in options.items()}


def _name(paths: Any) -> Any:
    return os.path.basename(paths) if isinstance(paths, str) else paths and list(map(_name, paths))
