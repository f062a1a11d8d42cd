"""Writes the folder of a Snakemake workflow: the Snakefile, a Slurm profile and the config."""

import json
import logging
import os
import shlex
import sys
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from iqrat_cli.errors import InputError
from iqrat_cli.genotypes import companion_files
from iqrat_cli.null.kinship.fileset import find_fileset
from iqrat_cli.option_kinds import declared_in, parse_options, parse_values
from iqrat_cli.output import WholeFile, make_folder
from iqrat_cli.study.options import (
    FIT_ONLY,
    SET_OPTIONS,
    GenotypeOptions,
    StudyOptions,
    refuse_scores_with_cis,
)

log = logging.getLogger(__name__)

_CONFIG, _PROFILE = "config.yaml", "profiles/slurm/config.yaml"


def write_workflow(
    folder: str, given: Mapping[str, Any], shards: int, threads: int, write_scores: bool = False
) -> None:
    """`given` may lack inputs, which the user then fills in."""
    chosen = parse_values(StudyOptions, given)
    if os.path.isfile(folder):
        raise InputError(folder, "this is a file.", "Name the workflow's folder first.")
    if os.path.lexists(config := os.path.join(folder, _CONFIG)):
        raise InputError(config, "this exists already.", "Edit it, or choose another folder.")
    refuse_scores_with_cis(chosen.get("cis"), write_scores)
    needed = (["genotypes"], ["pheno", "null"], SET_OPTIONS)
    if complete := all(any(chosen.get(name, ()) != () for name in either) for either in needed):
        parse_options(StudyOptions, given)  # refuses options that clash, before any job is queued
    _write_files(Path(folder), _config(chosen, shards, threads, write_scores))
    filters = chosen.keys() & {"extract", "exclude", "pass_only"}
    if chosen.get("min_sample_call_rate") and filters and "cis" not in chosen:
        log.warning(
            "The fit judges --min-sample-call-rate without --extract, --exclude and --pass-only, "
            "so it may keep other samples than a single scan would."
        )
    lead = "To run the workflow" if complete else f"Fill in the inputs in {config}. Then"
    log.info(
        "%s: cd %s && snakemake --cores 2, or --profile profiles/slurm.", lead, shlex.quote(folder)
    )


def _config(chosen: Mapping[str, Any], shards: int, threads: int, write_scores: bool) -> str:
    spelled = {name: _spelled(name, value) for name, value in chosen.items()}
    settings = {
        "genotypes": spelled.pop("genotypes", []),
        "shards": shards,
        "threads": threads,
        "iqrat": [sys.executable, "-m", "iqrat_cli"],
        "saved_null": spelled.pop("null", None),
        "write_scores": write_scores,
    }
    for_fit = FIT_ONLY if "null" in chosen else (*FIT_ONLY, "trait")
    if "null" not in chosen:
        spelled.setdefault("pheno", None)
    if not any(name in chosen for name in SET_OPTIONS):
        spelled["genes"] = None
    sections: dict[str, dict[str, Any]] = {"fit": {}, "scan": {}, "reading": {}}
    for name, value in spelled.items():
        is_shared = name in declared_in(GenotypeOptions)
        sections["fit" if name in for_fit else "reading" if is_shared else "scan"][name] = value
    return _config_text(settings, sections)


def _spelled(name: str, value: Any) -> Any:
    """So that iqrat parses it to the same value, in any folder."""
    kind = declared_in(StudyOptions)[name].kind
    if not kind.is_file:
        return kind.spell(value)
    if isinstance(value, str):
        return _absolute(value)
    if name == "kinship":
        return [_absolute(find_fileset(path).data) for path in value]
    return [_absolute(path, is_genotypes=name == "genotypes") for path in value]


def _config_text(settings: Mapping[str, Any], sections: Mapping[str, Mapping[str, Any]]) -> str:
    """`sections` has each step's options. One that is None is left for the user to fill in."""
    filled = {name: _yaml(value) for name, value in settings.items()} | dict.fromkeys(sections, "")
    for section, options in sections.items():
        for name, value in options.items():
            hint = "  # fill in a path" if value is None else ""
            filled[section] += f"  {name.replace('_', '-')}: {_yaml(value)}{hint}\n"
    return Template(_shipped("config.yaml.in")).substitute(filled).rstrip() + "\n"


def _shipped(name: str) -> str:
    return files("iqrat_cli.workflow").joinpath(name).read_text(encoding="utf-8")


def _write_files(folder: Path, config: str) -> None:
    """The config comes last, so that a failed attempt can be repeated."""
    make_folder(str((folder / _PROFILE).parent))
    texts = {"Snakefile": _shipped("Snakefile"), _PROFILE: _shipped(_PROFILE), _CONFIG: config}
    for name, text in texts.items():
        path = folder / name
        if not path.exists():
            with WholeFile(str(path)) as file:
                file.write(text.encode())
                file.publish()
        elif name == _PROFILE:
            log.info("Kept %s as it is.", path)
        elif path.read_bytes() != text.encode():
            raise InputError(str(path), "this exists already.", "Remove it, or choose a new DIR.")


def _yaml(value: Any) -> str:
    """JSON is YAML too, and its quotes keep a name such as NO or 007 as it is."""
    return json.dumps(value, ensure_ascii=False)


def _absolute(path: str, is_genotypes: bool = False) -> str:
    """Links stay as they are, since an index may lie beside the link."""
    if path != "-" and (os.path.isfile(path) or (is_genotypes and companion_files(path))):
        return str(Path(path).absolute())
    if path == "-" or os.path.exists(path):
        raise InputError(path, "every job must be able to read this.", "Name a regular file.")
    raise InputError(path, "no such file.", "Check the path and the working directory.")
