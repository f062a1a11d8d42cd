"""Who among some samples is related, and how closely."""

from dataclasses import dataclass

import numpy as np
import scipy  # which loads its parts on first use

from iqrat_cli.arrays import Flags, Floats, Indices


@dataclass(frozen=True, eq=False)
class Relationships:
    """Each pair comes once, with `first` < `second`, in sorted order.

    With a `dense` matrix, which has its diagonal, the pairs are its close relatives only.
    """

    n_samples: int
    first: Indices
    second: Indices
    relatedness: Floats  # twice the kinship coefficient
    are_sibs: Flags  # known to be full sibs or twins, and not parent and child
    dense: Floats | None = None

    def __len__(self) -> int:
        return len(self.first)

    def __bool__(self) -> bool:
        return len(self) > 0 or self.dense is not None

    def among(self, rows: Indices) -> "Relationships":
        """Of these samples, which rise."""
        if len(rows) == self.n_samples:
            return self
        place = np.full(self.n_samples, -1)
        place[rows] = np.arange(len(rows))
        first, second = place[self.first], place[self.second]
        kept = (first >= 0) & (second >= 0)
        dense = None if self.dense is None else self.dense[np.ix_(rows, rows)]
        own = first[kept], second[kept], self.relatedness[kept], self.are_sibs[kept]
        return Relationships(len(rows), *own, dense)

    def families(self) -> Indices:
        """A number for each sample, which all who are linked by pairs share."""
        links = scipy.sparse.coo_array(
            (np.ones(len(self)), (self.first, self.second)), (self.n_samples,) * 2
        )
        return scipy.sparse.csgraph.connected_components(links, directed=False)[1].astype(np.intp)
