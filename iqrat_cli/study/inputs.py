"""Turns a study's options into what each reader takes."""

from dataclasses import replace
from functools import cached_property

from iqrat_cli.chromosomes import Chromosomes
from iqrat_cli.cohort import TableOptions
from iqrat_cli.genotypes import ReadOptions, companion_files
from iqrat_cli.null.kinship.fileset import find_fileset
from iqrat_cli.null.predictions.pred_list import PredList
from iqrat_cli.study.options import NullOptions, StudyOptions


class Inputs:
    """One for each run, since it holds what may be read only once."""

    def __init__(self, options: NullOptions) -> None:
        self._options = options
        self.chromosomes = Chromosomes(options.autosomes)
        self._pred = PredList(options.pred, self.chromosomes) if options.pred else None

    @cached_property
    def files(self) -> list[tuple[str, str]]:
        """Every file that the run reads, each after its role."""
        options, files = self._options, []
        for role, path in options.named_files():
            if self._pred and role == "pred":
                files += self._pred.files(options.trait)
            elif role == "kinship":
                files += [(role, each) for each in find_fileset(path).paths]
            else:
                files.append((role, path))
        paths = options.genotypes
        beside = [each for path in paths for each in companion_files(path) if each not in paths]
        files[len(paths) : len(paths)] = [("companion", path) for path in beside]
        return files

    @property
    def paths(self) -> list[str]:
        return [path for _, path in self.files]

    @property
    def reading(self) -> ReadOptions:
        own = self._options
        basic = ReadOptions(own.sample, own.ref == "first", own.field, chromosomes=self.chromosomes)
        if not isinstance(own, StudyOptions):
            return basic
        return replace(
            basic,
            annotations=bool(own.mask or own.mask_def) and not (own.anno_file or own.group_file),
            weight_field=own.weight_field,
            transcripts=own.transcripts,
            pass_only=own.pass_only,
            needs_quality=own.min_info > 0,
        )

    @property
    def tables(self) -> TableOptions:
        own = self._options
        assert own.pheno
        return TableOptions(
            own.pheno,
            own.covar,
            own.trait,
            own.covariates,
            own.categorical,
            own.id_column,
            own.missing,
            self._pred,
        )
