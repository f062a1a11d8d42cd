"""The gene test with dense matrices and plain p-values: a twin that a reader can follow."""

import numpy as np
from scipy import linalg, stats

from iqrat_cli.stats.pvalues.tails import log_mixture_tail
from iqrat_cli.stats.ranks.fit import fit_rank_scores

SCORES = ("wilcoxon", "normal", "lehmann", "inverse_lehmann")


def cauchy(p_values):
    p = np.array([each for each in p_values if not np.isnan(each)])
    if len(p) < 2:
        return p[0] if len(p) else np.nan
    return stats.cauchy.sf(np.mean(1 / np.tan(np.pi * np.minimum(p, 0.9999))))


def dispersion_p(columns, scores):
    statistic = np.sum((columns.T @ scores) ** 2)
    return np.exp(log_mixture_tail(linalg.svdvals(columns) ** 2, np.array([statistic]))[0])


def plain_gene_test(
    genotypes, trait, covariates, functional=1.0, shapes=((0.5, 0.5), (1, 25)), cutoff=None
):
    """The result's columns, from samples × variants dosages with NaN for a missing call."""
    kept = ~np.isnan(trait)
    x, y, covariates = genotypes[kept], trait[kept], covariates[kept]
    n = len(y)
    basis = linalg.orth(np.column_stack([np.ones(n), covariates]))
    fit = fit_rank_scores(y, covariates)
    ranks = dict(zip(SCORES, (fit.values / np.sqrt(fit.variances)).T, strict=True))

    index = np.flatnonzero(np.mean(~np.isnan(x), axis=0) >= 0.85)
    x = x[:, index]
    x = np.where(np.nanmean(x, axis=0) > 1, 2 - x, x)
    maf = np.nanmean(x, axis=0) / 2
    filled = np.where(np.isnan(x), 2 * maf, x)
    residual = filled - basis @ (basis.T @ filled)
    spread = n * filled.var(axis=0)
    tested = (spread > 1e-12) & (np.sum(residual**2, axis=0) >= 1e-8 * spread)
    common = maf > (1 / np.sqrt(2 * n) if cutoff is None else cutoff)
    weights = np.where(common, *(stats.beta.pdf(maf, *shape) for shape in shapes))
    weights *= np.broadcast_to(functional, genotypes.shape[1])[index]
    members = {"common": tested & common, "rare": tested & ~common}
    groups = {g: residual[:, each] * weights[each] for g, each in members.items() if each.any()}

    result = {"n": n, "n_variants": tested.sum(), "mac": np.nansum(x[:, tested])}
    result["n_rare_carriers"] = np.any(x[:, members["rare"]] >= 0.5, axis=1).sum()
    p = {}
    for group, columns in groups.items():
        burden = columns.sum(axis=1) / np.linalg.norm(columns.sum(axis=1))
        result[f"z_{group}"] = burden @ ranks["normal"]
        for score in SCORES if group == "common" else SCORES[:2]:
            p["s", group, score] = dispersion_p(columns, ranks[score])
            p["b", group, score] = stats.chi2.sf((burden @ ranks[score]) ** 2, 1)
    for kind in "sb":
        for part in (*members, *SCORES):
            result[f"p_{kind}_{part}"] = cauchy(p[k] for k in p if k[0] == kind and part in k)
        result[f"p_{kind}"] = cauchy(result[f"p_{kind}_{group}"] for group in members)
    result["p"] = cauchy([result["p_s"], result["p_b"]])

    post_hoc = [np.fmin(result[f"p_s_{score}"], result[f"p_b_{score}"]) for score in SCORES]
    best = result["best_score"] = SCORES[np.nanargmin(post_hoc)]
    candidates = tested if best in SCORES[:2] else members["common"]
    z = ranks[best] @ residual[:, candidates] / np.linalg.norm(residual[:, candidates], axis=0)
    result["lead_variant"] = index[candidates][np.argmax(np.abs(z).round(9))]

    errors = y - basis @ (basis.T @ y)
    errors /= np.sqrt(errors @ errors / (n - basis.shape[1]))
    burdens = [columns.sum(axis=1, keepdims=True) for columns in groups.values()]
    for name, parts in (("p_skat_c", groups.values()), ("p_burden_c", burdens)):
        joined = np.hstack([each / np.sqrt(np.linalg.norm(each.T @ each)) for each in parts])
        result[name] = dispersion_p(joined, errors)
    return result
