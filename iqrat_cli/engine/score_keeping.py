"""Makes a gene's record for the score file, from the sums that its test needs anyway."""

from collections.abc import Sequence
from dataclasses import replace

from iqrat_cli.arrays import Flags
from iqrat_cli.block import GenotypeBlock
from iqrat_cli.null.model import NullModel
from iqrat_cli.results.columns import RowSource
from iqrat_cli.results.score_records import GeneScores, encode_gene, encode_sketches
from iqrat_cli.stats.method import Method
from iqrat_cli.stats.pooled.sketch import sketch_scores
from iqrat_cli.stats.pooled.stored import StoredScores, store
from iqrat_cli.stats.ranks.scores import tested_names
from iqrat_cli.stats.summary import GeneSummary
from iqrat_cli.stats.sums.carriers import GenotypedCarriers
from iqrat_cli.stats.sums.panel import Panel
from iqrat_cli.stats.sums.summarise import fit_to_pool, summarise
from iqrat_cli.study.variant_choice import ChosenVariants


class _EveryScore(Method):
    """Asks for the omnibus test's scores, without the effect sizes that it brings."""

    @property
    def has_effects(self) -> bool:
        return self.effects


class ScoreKeeper:
    """For one null model. Its `panel` has every score, whichever the scan tests.

    A gene with no variant may meet any chromosome's null, so it takes the `first` keeper's designs.
    """

    def __init__(
        self, null: NullModel, method: Method, threads: int, first: Sequence[StoredScores] = ()
    ) -> None:
        self._method, self._is_one_chromosomes = method, null.chrom is not None
        every = _EveryScore(omnibus=True, classical=method.classical, effects=method.has_effects)
        self.panel = null.panel(every, threads)
        names = tested_names(null.score_names, method.omnibus)
        self._tested_scores = [self.panel.score_names.index(name) for name in names]
        self._tested_panel = _with_scores(self.panel, self._tested_scores)
        self._tested_designs = {
            design.traits: design
            for samples in self._tested_panel.sample_sets
            for design in samples.designs
        }
        self.sketches = encode_sketches(sketch_scores(self.panel))
        nothing = GenotypeBlock(len(null.samples), [])
        self.empty_designs: list[StoredScores] = list(first) or [
            self.store(each.summary, each.traits) for each in summarise(nothing, self.panel, method)
        ]

    def store(self, summary: GeneSummary, traits: tuple[int, ...]) -> StoredScores:
        return store(summary, traits, fit_to_pool(summary, self._method))

    def as_tested(
        self, summary: GeneSummary, traits: tuple[int, ...], accepted: Flags
    ) -> GeneSummary:
        """Without the scores and the variants that are there only for the file."""
        assert isinstance(summary.carriers, GenotypedCarriers)
        panel, design = self._tested_panel, self._tested_designs[traits]
        return replace(
            summary,
            tested=summary.tested & accepted[summary.places],
            score_names=panel.score_names,
            scores=summary.scores.take(self._tested_scores, axis=1),
            carriers=replace(summary.carriers, panel=panel, design=design),
        )

    def record(
        self, chosen: ChosenVariants, designs: list[StoredScores], rows: Sequence[RowSource]
    ) -> bytes:
        if not chosen.stored:
            return encode_gene(GeneScores([], self.empty_designs, {}, chosen.stored is None))
        effects = {
            (row.labels.mask, row.labels.trait): (row.effect.beta, row.effect.se)
            for row in rows
            if self._method.has_effects and row.test.groups
        }
        return encode_gene(GeneScores(chosen.stored, designs, effects, too_large=False))

    def own_sketches(self, chosen: ChosenVariants) -> dict[str, bytes]:
        """Those of the gene's chromosome, if it has a null of its own."""
        if self._is_one_chromosomes and chosen.stored:
            return {chosen.stored[0].variant.chrom: self.sketches}
        return {}


def _with_scores(panel: Panel, places: list[int]) -> Panel:
    """It shares the panel's columns."""
    sample_sets = tuple(
        replace(
            samples,
            designs=tuple(
                replace(design, score_columns=design.score_columns[places])
                for design in samples.designs
            ),
        )
        for samples in panel.sample_sets
    )
    names = tuple(panel.score_names[place] for place in places)
    return replace(panel, sample_sets=sample_sets, score_names=names)
