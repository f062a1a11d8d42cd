"""Writes the folder of a Snakemake workflow: the Snakefile, a Slurm profile and the config."""

import json
import logging
import os
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from iqrat_cli.errors import InputError
from iqrat_cli.genotypes import companion_files
from iqrat_cli.output import WholeFile, make_folder

log = logging.getLogger(__name__)

_CONFIG, _PROFILE = "config.yaml", "profiles/slurm/config.yaml"


def new_config_path(folder: str) -> str:
    if os.path.isfile(folder):
        raise InputError(folder, "this is a file.", "Name the workflow's folder first.")
    if os.path.lexists(config := os.path.join(folder, _CONFIG)):
        raise InputError(config, "this exists already.", "Edit it, or choose another folder.")
    return config


def config_text(settings: Mapping[str, Any], sections: Mapping[str, Mapping[str, Any]]) -> str:
    """`sections` has each step's options. One that is None is left for the user to fill in."""
    filled = {name: _yaml(value) for name, value in settings.items()} | dict.fromkeys(sections, "")
    for section, options in sections.items():
        for name, value in options.items():
            hint = "  # fill in a path" if value is None else ""
            filled[section] += f"  {name.replace('_', '-')}: {_yaml(value)}{hint}\n"
    return Template(_shipped("config.yaml.in")).substitute(filled).rstrip() + "\n"


def _shipped(name: str) -> str:
    return files("iqrat_cli.workflow").joinpath(name).read_text(encoding="utf-8")


def write_workflow(folder: Path, config: str) -> None:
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


def absolute_path(path: str, is_genotypes: bool = False) -> str:
    """Links stay as they are, since an index may lie beside the link."""
    if path != "-" and (os.path.isfile(path) or (is_genotypes and companion_files(path))):
        return str(Path(path).absolute())
    if path == "-" or os.path.exists(path):
        raise InputError(path, "every job must be able to read this.", "Name a regular file.")
    raise InputError(path, "no such file.", "Check the path and the working directory.")
