import json

import numpy as np
import pytest
from scipy import stats

from iqrat_cli.engine.tally import Tally
from iqrat_cli.stats.inflation import ChiSquareCounts
from tests.commands import inputs, iqrat, parse_table


def test_twins_inflate_a_scan_and_its_shards_alike(tmp_path):
    design = ["--related", 1, "--families", "twins", "--heritability", 0.6, "--model", "null"]
    iqrat("simulate", "-o", tmp_path, "--genes", 1010, "--samples", 100, *design)
    scan = ["scan", tmp_path / "genotypes.vcf.gz", *inputs(tmp_path), "--resume"]
    shards = [tmp_path / f"{number}.tsv" for number in (1, 2)]
    for number, path in enumerate(shards, 1):
        assert "nflation" not in iqrat(*scan, "--shard", f"{number}/2", "-o", path).err
    log = iqrat("merge", *shards, "-o", tmp_path / "all.tsv").err
    p = [row["p_s_normal"] for row in parse_table((tmp_path / "all.tsv").read_text())]
    median = np.median([float(each) for each in p if each != "NA"])
    shown = log.split("Inflation factor, of p_s_normal: y ")[1][:4]
    assert float(shown) == pytest.approx(stats.chi2.isf(median, 1) / 0.454936, rel=0.025)
    (warning,) = json.loads((tmp_path / "all.tsv.json").read_text())["warnings"]
    assert f"y {shown}. If some samples are related, give --kinship" in warning


def test_no_factor_comes_from_a_part_of_the_genes():
    tally = Tally()
    for chi2 in np.linspace(0.2, 2.26, 1001) * 0.454936:
        log_p = np.array([stats.chi2.logsf(chi2, 1), np.nan])
        gene = Tally(chi_squares=ChiSquareCounts.of_gene(log_p))
        gene.totals.update(genes_tested=1, genes_in_chi_squares=1)
        tally.add(Tally.from_json(json.loads(json.dumps(gene.to_json()))))
    assert tally.inflation(["y", "untested"]) == {"y": 1.23}
    tally.add(Tally.from_json({"totals": {"genes_tested": 5}, "statuses": {}, "variants": {}}))
    assert tally.inflation(["y", "untested"]) == {}
