"""Simulated result tables."""

import numpy as np

from iqrat_cli.stats.ranks.scores import MAIN_NAMES

SCORE_COLUMNS = [f"p_{test}_{score}" for test in "sb" for score in MAIN_NAMES]


def write_rows(path, header, *rows):
    """Cells are given with spaces between them."""
    path.write_text("".join("\t".join(line.split(" ")) + "\n" for line in (header, *rows)))
    return path


EFFECTS = (
    "gene mask trait chrom start end p beta se driver beta_q10 beta_q50 beta_q90 se_q10 se_q50 "
    "se_q90 p_shape shape best_mask"
)
NO_SHAPE = " ".join(["NA"] * 10)


def write_genome(path, n_genes, n_traits, names=()):
    """Independent noise in every column, which packs worse than real results do.

    The first genes take `names`. For the first trait, gene k < 12 has p = 3.2e-(412 − 36k).
    """
    rng = np.random.default_rng(1)
    n = n_genes * n_traits

    def per_gene(values):
        return np.repeat(values, n_traits).tolist()

    def digits(values):
        return [f"{value:.6g}" for value in values.tolist()]

    shares = np.linspace(5, 1, 22)
    chrom = per_gene(np.sort(rng.choice(22, n_genes, p=shares / shares.sum())) + 1)
    start = np.array(per_gene(rng.random(n_genes))) * shares[np.array(chrom) - 1] * 5e7
    start = start.astype(int)
    lead = (start + rng.integers(1, 50_000, n)).tolist()
    alleles = rng.choice(["A:G", "C:T", "G:A", "T:C", "A:C", "G:T"], n).tolist()
    columns = {
        "gene": per_gene([*names, *(f"GENE{index}" for index in range(len(names), n_genes))]),
        "mask": ["all"] * n,
        "trait": [f"trait{index}" for index in range(n_traits)] * n_genes,
        "chrom": chrom,
        "start": start.tolist(),
        "end": (start + per_gene(rng.integers(50_000, 90_000, n_genes))).tolist(),
        "n": rng.integers(90_000, 100_000, n_traits).tolist() * n_genes,
        **{
            name: (per_gene(rng.integers(10, 900, n_genes)) - rng.integers(0, 9, n)).tolist()
            for name in ("n_variants", "n_rare_carriers")
        },
        **{name: digits(rng.random(n)) for name in ("p", "p_s", "p_b", "p_skat_c", *SCORE_COLUMNS)},
        "best_score": rng.choice(MAIN_NAMES, n).tolist(),
        **{name: digits(rng.normal(size=n)) for name in ("z_common", "z_rare")},
        "lead_variant": [f"{c}:{p}:{a}" for c, p, a in zip(chrom, lead, alleles, strict=True)],
        "status": ["ok"] * n,
    }
    for gene in range(12):
        columns["p"][gene * n_traits] = f"3.2e-{412 - 36 * gene}"
    columns["p"][-1] = "NA"
    lines = ["\t".join(map(str, row)) for row in zip(*columns.values(), strict=True)]
    path.write_text("\n".join(["\t".join(columns), *lines]) + "\n")
    return path
