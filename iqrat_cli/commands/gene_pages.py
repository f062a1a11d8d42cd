"""Writes the folder of `iqrat explain`: the page, its figures and its tables."""

import logging
import os
from contextlib import ExitStack, suppress

from iqrat_cli.commands.explain import ExplainOptions, explain_gene
from iqrat_cli.output import WholeFile, make_folder, refuse_overwriting
from iqrat_cli.report.gene_page import FILE_NAMES, gene_files
from iqrat_cli.study.inputs import Inputs
from iqrat_cli.study.options import StudyOptions

log = logging.getLogger(__name__)


def write_gene_pages(study: StudyOptions, options: ExplainOptions, folder: str) -> None:
    inputs = Inputs(study)
    paths = {name: os.path.join(folder, name) for name in FILE_NAMES}
    refuse_overwriting(paths.values(), inputs.paths)
    make_folder(folder)
    with ExitStack() as stack:
        outputs = {name: stack.enter_context(WholeFile(path)) for name, path in paths.items()}
        files = gene_files(explain_gene(study, inputs, options))
        for name, content in files.items():
            outputs[name].write(content)
            outputs[name].finish()
        for name, path in paths.items():
            if name in files:
                outputs[name].publish()
            else:  # an earlier run's would pass for this one's
                with suppress(FileNotFoundError):
                    os.unlink(path)
    log.info("Open %s.", paths["index.html"])
