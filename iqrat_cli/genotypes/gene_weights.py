"""A variant's functional weight, where it depends on the gene."""

import math
from collections.abc import Iterable

from iqrat_cli.genome import Consequence


class GeneWeights(float):
    """The weights of a variant's transcripts. As a plain number it is NaN, which is no weight."""

    _transcripts: tuple[tuple[Consequence, float], ...]

    def __new__(cls, transcripts: Iterable[tuple[Consequence, float]]) -> "GeneWeights":
        self = super().__new__(cls, math.nan)
        self._transcripts = tuple(transcripts)
        return self

    def largest(self, gene: str | None) -> float | None:
        """Among the transcripts of this gene, or of any gene if it is None."""
        own = (weight for each, weight in self._transcripts if gene is None or each.is_for(gene))
        return max(own, default=None)
