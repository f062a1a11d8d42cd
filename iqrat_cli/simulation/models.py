"""Trait models: y = 1 + 1.2 C + F⁻¹(τ) + the genes' effect at τ, with τ uniform."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv, ndtri, stdtrit

from iqrat_cli.arrays import Bytes, Floats
from iqrat_cli.errors import IqratError
from iqrat_cli.simulation.exome_models import EXOME_MODELS, SPREAD
from iqrat_cli.simulation.pool import HaplotypeRegion

Curve = Callable[[Floats], Floats]

NULL = "null"


@dataclass(frozen=True)
class ErrorLaw:
    """An error distribution, with the default β for whole-distribution and for tail effects."""

    quantile: Curve
    density: Curve
    global_effect: float
    tail_effect: float

    def density_at_quantile(self, tau: Floats) -> Floats:
        return self.density(self.quantile(tau))

    @property
    def median(self) -> float:
        return float(self.quantile(np.array(0.5)))

    @property
    def width(self) -> float:
        """The interquartile range, over the standard normal's."""
        quartiles = np.array([0.25, 0.75])
        return float(np.ptp(self.quantile(quartiles)) / np.ptp(ndtri(quartiles)))


ERRORS = {
    "normal": ErrorLaw(ndtri, lambda x: np.exp(-x * x / 2) / math.sqrt(2 * math.pi), 0.3, 0.9),
    "chi2": ErrorLaw(lambda tau: -2 * np.log1p(-tau), lambda x: np.exp(-x / 2) / 2, 0.3, 1.8),
    "cauchy": ErrorLaw(
        lambda tau: np.tan(np.pi * (tau - 0.5)), lambda x: 1 / (np.pi * (1 + x * x)), 0.6, 4.5
    ),
    "t2": ErrorLaw(
        lambda tau: (2 * tau - 1) / np.sqrt(2 * tau * (1 - tau)),
        lambda x: (2 + x * x) ** -1.5,
        0.6,
        2.7,
    ),
    "log-normal": ErrorLaw(
        lambda tau: np.exp(ndtri(tau)),
        lambda x: np.exp(-(np.log(x) ** 2) / 2) / (x * math.sqrt(2 * math.pi)),
        0.3,
        1.8,
    ),
    "chi2-4": ErrorLaw(
        lambda tau: 2 * gammaincinv(2, tau), lambda x: x * np.exp(-x / 2) / 4, 0.6, 2.7
    ),
    "t3": ErrorLaw(
        lambda tau: stdtrit(3, tau), lambda x: 6 * 3**0.5 / (np.pi * (3 + x * x) ** 2), 0.4, 1.8
    ),
}

# How an effect of 1 moves each quantile. Location-scale adds γ F⁻¹(τ).
_SHAPES: dict[str, Curve] = {
    NULL: np.zeros_like,
    "location": np.ones_like,
    "location-scale": np.ones_like,
    "upper-tail": lambda tau: 5 * np.maximum(tau - 0.7, 0) / 0.3,
    "lower-tail": lambda tau: -5 * np.maximum(0.3 - tau, 0) / 0.3,
    **dict.fromkeys(EXOME_MODELS, np.ones_like),
}
_TAU_GRID = np.linspace(0, 1, 1001)[1:-1]


@dataclass(frozen=True)
class Architecture:
    """The shares of a gene's common and rare variants that are causal, and of those protective."""

    causal_common: float = 0.2
    causal_rare: float = 0.3
    protective: float = 0.0

    def draw_loadings(
        self, rng: np.random.Generator, region: HaplotypeRegion, n_samples: int
    ) -> Floats:
        """±|log₁₀ MAF| at each causal variant, and 0 at the others."""
        common = region.maf > 1 / math.sqrt(2 * n_samples)
        loadings = np.zeros(len(common))
        for group, share in ((common, self.causal_common), (~common, self.causal_rare)):
            members = rng.permutation(np.flatnonzero(group))
            causal = members[: math.ceil(round(share * len(members), 9))]
            loadings[causal] = -np.log10(region.maf[causal])
        loadings[rng.random(len(loadings)) < self.protective] *= -1
        return loadings


@dataclass(frozen=True)
class TraitModel:
    name: str
    error: str
    effect: float  # β
    scale_effect: float  # γ
    rounding: float | None = None

    @classmethod
    def of(
        cls,
        name: str,
        error: str,
        effect: float | None = None,
        scale_effect: float | None = None,
        rounding: float | None = None,
    ) -> "TraitModel":
        """With the default effects, where none is given."""
        law = ERRORS[error]
        if name == SPREAD:
            scale = EXOME_MODELS[name].effect if effect is None else effect
            return cls(name, error, 0.0, scale, rounding)
        if effect is None and name in EXOME_MODELS:
            effect = EXOME_MODELS[name].effect * law.width
        elif effect is None:
            effect = law.tail_effect if name.endswith("tail") else law.global_effect
        scale = effect / 3 if scale_effect is None else scale_effect
        return cls(
            name, error, effect * (name != NULL), scale * (name == "location-scale"), rounding
        )

    @property
    def law(self) -> ErrorLaw:
        return ERRORS[self.error]

    def shift(self, tau: Floats) -> Floats:
        """β(τ) for a loading of 1. A protective variant reverses it."""
        return self.effect * _SHAPES[self.name](tau)

    def spread(self, tau: Floats) -> Floats:
        """The rest of β(τ), which a protective variant does not reverse."""
        centre = self.law.median if self.name == SPREAD else 0.0
        return self.scale_effect * (self.law.quantile(tau) - centre)

    def genetic(self, tau: Floats, signed: Floats, unsigned: Floats) -> Floats:
        """What genes add to the trait. Those of several models can be summed."""
        self.check_rises(signed, unsigned)
        moved = np.flatnonzero(unsigned)  # quantiles are slow to compute, and carriers are few
        values, tau = np.zeros(len(tau)), tau[moved]
        values[moved] = signed[moved] * self.shift(tau) + unsigned[moved] * self.spread(tau)
        return values

    def in_responders(self, rng: np.random.Generator, loads: Floats) -> Floats:
        """`loads` ends in an axis of samples. Those in whom the genes do not act get 0."""
        if self.name not in EXOME_MODELS:
            return loads
        return loads * (rng.random(loads.shape[-1]) < EXOME_MODELS[self.name].responding)

    def draw_exome_loads(self, rng: np.random.Generator, maf: Floats, genotypes: Bytes) -> Floats:
        """The signed and the unsigned load of each sample, from sites × samples."""
        loadings = EXOME_MODELS[self.name].draw_loadings(rng, maf, genotypes.shape[1])
        causal = np.flatnonzero(loadings)
        both = np.array([loadings, np.abs(loadings)])[:, causal]
        return self.in_responders(rng, both @ genotypes[causal])

    def trait(
        self,
        covariate: Floats,
        tau: Floats,
        signed: Floats,
        unsigned: Floats,
        shift: Floats | float = 0.0,
        spread: Floats | float = 1.0,
    ) -> Floats:
        """`signed` and `unsigned` are each sample's alleles times the loadings, and their sizes.

        `spread` multiplies the error and the genes' effect, and `shift` is added.
        """
        genetic = self.genetic(tau, signed, unsigned)
        values = 1 + 1.2 * covariate + spread * self.law.quantile(tau) + spread * genetic + shift
        return np.round(values / self.rounding) * self.rounding if self.rounding else values

    def check_rises(self, signed: Floats, unsigned: Floats) -> None:
        worst = np.min(signed * self.effect, initial=0.0)
        narrowest = 1 + np.min(unsigned * self.scale_effect, initial=0.0)
        if worst == 0 and narrowest > 0:
            return
        quantiles = narrowest * self.law.quantile(_TAU_GRID) + worst * _SHAPES[self.name](_TAU_GRID)
        if not (np.diff(quantiles) > 0).all():
            raise IqratError(
                f"under the {self.name} model with {self.error} errors, the quantile function of "
                "some samples would not rise, so no trait has it.",
                "Take a smaller negative --effect or --scale-effect, or a smaller effect with "
                "--protective.",
            )


def draw_background(rng: np.random.Generator, n_samples: int) -> tuple[Floats, Floats]:
    """Each sample's covariate C, which is N(4, 1), and its τ."""
    return rng.normal(4, 1, n_samples), draw_tau(rng, n_samples)


def draw_tau(rng: np.random.Generator, n_samples: int) -> Floats:
    return (rng.integers(2**52, size=n_samples) + 0.5) / 2**52  # never 0 or 1
