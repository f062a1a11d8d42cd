"""Writes a simulated cohort as the files that a scan reads, with the truth beside them."""

import logging
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pysam

from iqrat_cli.arrays import Floats
from iqrat_cli.output import WholeFile, make_folder
from iqrat_cli.progress import with_progress
from iqrat_cli.simulation.models import NULL, Architecture, TraitModel, draw_background
from iqrat_cli.simulation.pool import Pool

log = logging.getLogger(__name__)

VCF = "genotypes.vcf.gz"
FILES = (VCF, f"{VCF}.tbi", "phenotypes.tsv", "covariates.tsv", "genes.bed", "truth.tsv")

_CALLS = np.frombuffer(b"\t0/0\t0/1\t1/1", dtype=np.uint32)
_GAP = 100_000
# Sites of any size must agree on which variants are common, to share their causal ones.
_SITE_SAMPLES = 1000
_CHROM_LENGTH = 250_000_000


@dataclass(frozen=True)
class CohortPlan:
    pool: Pool
    architecture: Architecture
    model: TraitModel
    n_samples: int
    n_genes: int
    n_causal_genes: int
    seed: int
    site: int | None = None  # sites share their genes and causal variants, but no samples

    def stream(self, *key: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))

    def place(self, gene: int) -> tuple[int, int]:
        """A gene's chromosome and start. Genes are spread over 22 autosomes, or more if need be."""
        stride = self.pool.length + _GAP
        per_chrom = max(min(-(-self.n_genes // 22), _CHROM_LENGTH // stride), 1)
        chrom, index = divmod(gene, per_chrom)
        return chrom + (1 if chrom < 22 else 5), _GAP + index * stride  # 23 to 26 are X, Y and MT


def write_cohort(plan: CohortPlan, folder: str) -> None:
    make_folder(folder)
    with ExitStack() as stack:
        outputs = [stack.enter_context(WholeFile(os.path.join(folder, name))) for name in FILES]
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        _Writer(plan, scratch).write()
        for name, output in zip(FILES, outputs, strict=True):
            with (scratch / name).open("rb") as written, output.explaining():
                shutil.copyfileobj(written, output.stream)
            output.finish()
        for output in outputs:
            output.publish()
    log.info(
        "Wrote a simulated cohort. Scan it with:\n  cd %s && iqrat scan %s --pheno %s "
        "--covar %s --genes %s",
        *(folder, VCF, *FILES[2:5]),
    )


class _Writer:
    def __init__(self, plan: CohortPlan, folder: Path) -> None:
        self._plan = plan
        self._folder = folder
        self._site = plan.site or 0
        prefix = f"site{plan.site}_" if plan.site else ""
        self._ids = [f"{prefix}sim{number + 1}" for number in range(plan.n_samples)]
        n_causal = 0 if plan.model.name == NULL else plan.n_causal_genes
        self._causal = set(plan.stream(0).permutation(plan.n_genes)[:n_causal].tolist())
        self._loads = np.zeros((2, plan.n_samples))  # signed, and unsigned
        self._bed: list[str] = []
        self._truth = ["gene\tvariant\tpool_maf\tmodel\terror\teffect\tscale_effect"]

    def write(self) -> None:
        plan, path = self._plan, str(self._folder / VCF)
        with pysam.BGZFile(path, "wb", None) as vcf:
            vcf.write(self._header().encode())
            for gene in with_progress(range(plan.n_genes), plan.n_genes, "genes"):
                for record in self._records(gene):
                    vcf.write(record)
        pysam.tabix_index(path, preset="vcf")
        covariate, tau = draw_background(plan.stream(1, self._site), plan.n_samples)
        self._write_column("phenotypes.tsv", "y", plan.model.trait(covariate, tau, *self._loads))
        self._write_column("covariates.tsv", "c", covariate)
        (self._folder / "genes.bed").write_text("\n".join(self._bed) + "\n")
        (self._folder / "truth.tsv").write_text("\n".join(self._truth) + "\n")

    def _header(self) -> str:
        plan = self._plan
        chroms = dict.fromkeys(plan.place(gene)[0] for gene in range(plan.n_genes))
        lines = [
            "##fileformat=VCFv4.2",
            f"##source=simulated by iqrat, seed {plan.seed}",
            *(f"##contig=<ID={chrom}>" for chrom in chroms),
            '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">',
            "\t".join(["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", *self._ids]),
        ]
        return "\n".join(lines) + "\n"

    def _records(self, gene: int) -> Iterator[bytes]:
        plan, model, name = self._plan, self._plan.model, f"GENE{gene + 1}"
        rng, (chrom, start) = plan.stream(2, gene), plan.place(gene)
        region = plan.pool.draw_region(rng)
        n_samples = _SITE_SAMPLES if plan.site else plan.n_samples
        loadings = plan.architecture.draw_loadings(rng, region, n_samples)
        genotypes = region.draw_genotypes(plan.stream(3, gene, self._site), plan.n_samples)
        self._bed.append(f"{chrom}\t{start}\t{start + plan.pool.length}\t{name}")
        # A multi-allelic site of the pool gives several variants at one position.
        repeats = np.arange(len(loadings)) - np.searchsorted(region.offsets, region.offsets)
        for site, calls in enumerate(genotypes):
            pos, alt = start + region.offsets[site], "G" * (1 + int(repeats[site]))
            if gene in self._causal and (loading := loadings[site]):
                self._loads += np.outer([loading, abs(loading)], calls)
                self._truth.append(
                    f"{name}\t{chrom}:{pos}:A:{alt}\t{region.maf[site]:.6g}\t{model.name}\t"
                    f"{model.error}\t{model.effect * loading:.6g}\t"
                    f"{model.scale_effect * abs(loading):.6g}"
                )
            if calls.any():
                fixed = f"{chrom}\t{pos}\t.\tA\t{alt}\t.\tPASS\t.\tGT".encode()
                yield fixed + _CALLS[calls].tobytes() + b"\n"

    def _write_column(self, file: str, name: str, values: Floats) -> None:
        lines = [f"{each}\t{value:.12g}\n" for each, value in zip(self._ids, values, strict=True)]
        (self._folder / file).write_text(f"IID\t{name}\n" + "".join(lines))
