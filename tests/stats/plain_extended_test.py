"""The calibrated and extended tests with dense matrices. Only the step from z to z* is shared."""

import numpy as np
from scipy import linalg, stats

from iqrat_cli.stats.calibration.coefficients import classify, room_for
from iqrat_cli.stats.calibration.normalise import normalise
from iqrat_cli.stats.calibration.score_laws import describe_scores
from iqrat_cli.stats.pvalues.tails import log_mixture_tail
from iqrat_cli.stats.ranks.fit import fit_rank_scores
from tests.stats.plain_gene_test import SCORES, cauchy


def tail(variance, statistic):
    return np.exp(log_mixture_tail(linalg.eigvalsh(variance), np.array([statistic]))[0])


class Ranks:
    def __init__(self, scores, basis):
        self.scores, self.basis = scores / np.linalg.norm(scores), basis
        self.laws = describe_scores([scores])

    def residual(self, x):
        return x - self.basis @ (self.basis.T @ x)

    def z(self, x):
        """z*, and the Σ c⁴ that it rests on."""
        (n, q), centred, residual = self.basis.shape, x - x.mean(), self.residual(x)
        explained = residual @ residual < 0.95 * (centred @ centred)
        c = residual if explained else centred
        fourths, variance = np.sum(c**4) / (c @ c) ** 2, residual @ residual / (n - q)
        if fourths > 1 / 32 and not explained:
            variance = max(variance, centred @ centred / (n - 1))
        classes = room_for(1)
        classify(c, n, classes, 0)
        z = np.array([[residual @ self.scores / np.sqrt(variance)]])
        return normalise(z, classes, self.laws)[0, 0], fourths

    def dispersion_p(self, columns):
        variance = self.residual(columns).T @ self.residual(columns)
        z, fourths = np.transpose([self.z(x) for x in columns.T])
        deviations = np.sqrt(variance.diagonal())
        u, rho = deviations * z, variance / np.outer(deviations, deviations)
        kurtosis = max(stats.kurtosis(self.scores), 0)
        f = kurtosis * fourths / (2 + kurtosis * fourths)
        of_squares = rho**2 * np.sqrt(np.outer(1 - f, 1 - f)) + rho * np.sqrt(np.outer(f, f))
        ratio = max(deviations**2 @ of_squares @ deviations**2 / np.sum(variance**2), 1)
        mean = variance.trace()
        p = tail(variance, min(u @ u, mean + (u @ u - mean) / np.sqrt(ratio)))
        if p > 0.01 or stats.skew(self.scores) ** 2 + kurtosis < 0.25 or len(u) == 1:
            return p
        directions = np.clip(p / stats.chi2.sf((u @ u) ** 2 / (u @ variance @ u), 1), 1, 3)
        return max(p, min(directions * stats.chi2.sf(self.z(columns @ u)[0] ** 2, 1), 0.01))

    def burden_p(self, burdens):
        z = np.array([self.z(x)[0] for x in burdens.T])
        return tail(np.atleast_2d(np.corrcoef(self.residual(burdens).T)), z @ z)


def plain_extended_test(genotypes, trait, covariates, extended):
    """The p-values, from samples × variants dosages. Every variant that varies is tested."""
    kept = ~np.isnan(trait)
    x, y, covariates = genotypes[kept], trait[kept], covariates[kept]
    basis = linalg.orth(np.column_stack([np.ones(len(y)), covariates]))
    ranks = [Ranks(each, basis) for each in fit_rank_scores(y, covariates).values.T]
    x = x[:, np.nanstd(x, axis=0) > 0]
    x = np.where(np.nanmean(x, axis=0) > 1, 2 - x, x)
    maf = np.nanmean(x, axis=0) / 2
    x, common = np.where(np.isnan(x), 2 * maf, x), maf > 1 / np.sqrt(2 * len(y))
    x = x * np.where(common, stats.beta.pdf(maf, 0.5, 0.5), stats.beta.pdf(maf, 1, 25))
    groups = {"common": x[:, common], "rare": x[:, ~common]}
    burdens = {name: columns.sum(axis=1, keepdims=True) for name, columns in groups.items()}
    residuals = [ranks[0].residual(columns) for columns in groups.values()]
    scales = [np.sqrt(np.linalg.norm(each.T @ each)) for each in residuals]
    groups["joint"] = np.hstack([groups["common"] / scales[0], groups["rare"] / scales[1]])
    burdens["joint"] = np.hstack(list(burdens.values()))

    result = {f"z_{name}": ranks[1].z(burdens[name][:, 0])[0] for name in ("common", "rare")}
    for kind, test, parts in (
        ("p_s", Ranks.dispersion_p, groups),
        ("p_b", Ranks.burden_p, burdens),
    ):
        p = np.array([[test(each, columns) for each in ranks] for columns in parts.values()])
        if not extended:
            p[1, 2:] = p[2] = np.nan
        p = np.column_stack([list(map(cauchy, p)), p])
        result |= {
            f"{kind}_{name}": p[row, 0] for row, name in enumerate(list(parts)[: 2 + extended])
        }
        for name, (*apart, joint) in zip(["", *(f"_{s}" for s in SCORES)], p.T, strict=True):
            result[kind + name] = cauchy([cauchy(apart), joint])
    return result | {"p": cauchy([result["p_s"], result["p_b"]])}
