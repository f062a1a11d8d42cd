import math

import numpy as np
import pytest

from tests.cohorts import SmallCohort, scan_folder
from tests.commands import assert_same_ps, inputs, iqrat_process, p_columns, parse_table
from tests.stats.plain_gene_test import cauchy, plain_gene_test

COHORT = SmallCohort.simulate(21, n=400, n_genes=3, per_gene=40)
M = COHORT.genotypes.shape[1]
RNG = np.random.default_rng(21)
LABELS = RNG.choice(["stop_gained", "missense_variant", "synonymous_variant"], M)
WEIGHTS = RNG.integers(1, 160, M) / 4
MASKS = {"lof": ["stop_gained"], "coding": ["stop_gained", "missense_variant"]}
MASK_OPTIONS = [f"--mask={name}={','.join(categories)}" for name, categories in MASKS.items()]
GENES = {f"G{g}": range(40 * g, 40 * g + 40) for g in range(3)}
HEADER = [
    '##INFO=<ID=CSQ,Number=.,Type=String,Description="VEP. Format: Allele|Consequence|SYMBOL">',
    '##INFO=<ID=CADD,Number=A,Type=Float,Description="">',
]


@pytest.fixture
def folder(tmp_path):
    def info(j):
        return f"CADD={WEIGHTS[j]};CSQ=G|stop_gained|NEIGHBOUR,G|{LABELS[j]}|G{j // 40}"

    return COHORT.write(tmp_path, header=HEADER, info=info)


def write(folder, name, lines):
    (folder / name).write_text("".join(f"{line}\n" for line in lines))
    return folder / name


def regenie_files(folder, line="v{j} G{g} {label}"):
    sets = [f"{gene} 1 1 {','.join(f'v{j}' for j in own)}" for gene, own in GENES.items()]
    lines = [line.format(j=j, g=j // 40, label=LABELS[j], weight=WEIGHTS[j]) for j in range(M)]
    return {
        "genes": None,
        "set-list": write(folder, "sets", sets),
        "anno-file": write(folder, "anno", lines),
        "mask-def": write(folder, "masks", (f"{k} {','.join(v)}" for k, v in MASKS.items())),
    }


def group_file(folder, weighted=False):
    kinds = {"var": [f"chr1:{j + 1}:A:G" for j in range(M)], "anno": LABELS}
    if weighted:
        kinds["weight"] = WEIGHTS
    lines = [
        f"{gene} {kind} {' '.join(str(values[j]) for j in own)}"
        for gene, own in GENES.items()
        for kind, values in kinds.items()
    ]
    return {"genes": None, "group-file": write(folder, "groups", lines)}


def test_regenie_saige_and_vep_masks_give_the_same_table(folder):
    options = ["--max-maf", "0.5,0.01", "--classical"]
    regenie = scan_folder(folder, *options, **regenie_files(folder))
    names = ["lof.maf0.5", "lof.maf0.01", "coding.maf0.5", "coding.maf0.01", "combined"]
    assert [row["mask"] for row in regenie.rows[:10:2]] == names
    with_bed = regenie_files(folder) | {"set-list": None, "genes": folder / "genes.bed"}
    for other in (
        scan_folder(folder, *options, **with_bed),
        scan_folder(folder, *options, **regenie_files(folder, "v{j} G{g} domain{j} {label}")),
        scan_folder(folder, *options, *MASK_OPTIONS, **group_file(folder)),
        scan_folder(folder, *options, *MASK_OPTIONS),
    ):
        assert other.table == regenie.table


@pytest.mark.parametrize("mask", MASKS)
@pytest.mark.parametrize("cut_off", [0.2, 0.005])
def test_a_masks_row_equals_a_scan_of_its_variants(folder, mask, cut_off):
    options = ["--classical", "--trait", "other"]
    rows = scan_folder(folder, *options, "--max-maf", "0.2,0.005", **regenie_files(folder)).rows
    frequency = np.nanmean(COHORT.genotypes[~np.isnan(COHORT.traits["other"])], axis=0) / 2
    chosen = np.isin(LABELS, MASKS[mask]) & (np.minimum(frequency, 1 - frequency) <= cut_off)
    listed = write(folder, "extract", (f"v{j}" for j in np.flatnonzero(chosen)))
    expected = scan_folder(folder, *options, "--extract", listed).rows
    assert [
        row | {"mask": "all"} for row in rows if row["mask"] == f"{mask}.maf{cut_off}"
    ] == expected


def test_the_combined_row_combines_the_masks_and_counts_their_union(folder):
    files = regenie_files(folder)
    options = ["--gene", "G1", "--trait", "y", "--classical", "--mask", "empty=NULL"]
    lof, coding, empty, combined = scan_folder(folder, *options, **files).rows
    assert (empty["status"], combined["mask"], combined["z_rare"]) == (
        "no_variants",
        "combined",
        "NA",
    )
    for name in p_columns(combined):
        expected = cauchy([float(lof[name]), float(coding[name])])
        assert float(combined[name]) == pytest.approx(expected, rel=1e-3)  # from six digits near 1
    for name in ("n_variants", "n_rare", "mac", "n_rare_carriers"):
        assert combined[name] == coding[name]


def assert_matches_twin(rows, functional=1.0, **settings):
    covariates = np.column_stack(list(COHORT.covariates.values()))
    assert len(rows) == 6
    for row in rows:
        own, trait = GENES[row["gene"]], COHORT.traits[row["trait"]]
        weights = np.broadcast_to(functional, M)[own]
        twin = plain_gene_test(COHORT.genotypes[:, own], trait, covariates, weights, **settings)
        for name in p_columns(row):
            found = math.nan if row[name] == "NA" else float(row[name])
            assert found == pytest.approx(twin[name], rel=1e-5, nan_ok=True)


def weights_file(folder, weights=WEIGHTS):
    return write(
        folder, "weights", ["SNP CADD", *(f"1:{j + 1}:G:A {w}" for j, w in enumerate(weights))]
    )


def test_weights_from_every_source_match_the_plain_twin(folder):
    everything = ["--classical", "--mask", f"every={','.join(set(LABELS))}"]
    regenie = regenie_files(folder, "v{j} G{g} {label} {weight}") | {"mask-def": None}
    for finished in (
        scan_folder(folder, "--classical", "--weights", weights_file(folder)),
        scan_folder(folder, "--classical", "--weight-field", "CADD"),
        scan_folder(folder, "--classical", **group_file(folder, weighted=True)),
        scan_folder(folder, *everything, **regenie),
    ):
        assert_matches_twin(finished.rows, WEIGHTS)
    both = scan_folder(folder, "--weight-field", "CADD", "--weights", weights_file(folder))
    assert_matches_twin(both.rows, WEIGHTS**2)


@pytest.mark.parametrize("cutoff", [0, 0.01, 0.5])
def test_densities_and_the_cut_off_match_the_plain_twin(folder, cutoff):
    options = ["--beta-common", "1,1", "--beta-rare", "0.7,10", "--maf-cutoff", cutoff]
    rows = scan_folder(folder, "--classical", *options).rows
    assert_matches_twin(rows, shapes=((1, 1), (0.7, 10)), cutoff=cutoff)


@pytest.mark.parametrize(("kept", "other"), [("rare", "common"), ("common", "rare")])
def test_only_one_group(folder, kept, other):
    whole, rows = scan_folder(folder).rows, scan_folder(folder, "--only", kept).rows
    assert_same_ps(rows, [{"p_s": r[f"p_s_{kept}"], "p_b": r[f"p_b_{kept}"]} for r in whole])
    assert {row[f"n_{other}"] for row in rows} == {"0"}


def test_variants_without_a_weight_are_left_out_with_a_warning(folder):
    finished = scan_folder(folder, "--weights", weights_file(folder, ["NA", 0, *[1] * (M - 4)]))
    listed = write(folder, "exclude", ["v0", "v1", f"v{M - 2}", f"v{M - 1}"])
    assert finished.table == scan_folder(folder, "--exclude", listed).table
    assert "3 variant(s) have no weight" in finished.err


def test_the_variants_of_each_row_are_listed(folder):
    options = ["--write-variants", folder / "variants.tsv", "--weights", weights_file(folder)]
    rows = scan_folder(folder, *options, **regenie_files(folder)).rows
    listed = parse_table((folder / "variants.tsv").read_text())
    keys = ("gene", "mask", "trait")
    for row in (row for row in rows if row["mask"] != "combined"):
        own = [each for each in listed if all(each[key] == row[key] for key in keys)]
        assert [each["group"] for each in own].count("rare") == int(row["n_rare"])
        assert len(own) == int(row["n_variants"])
    covariates = np.column_stack(list(COHORT.covariates.values()))
    for each in listed[::7]:
        j, trait = int(each["id"][1:]), COHORT.traits[each["trait"]]
        alt = np.nanmean(COHORT.genotypes[~np.isnan(trait), j]) / 2
        maf, alone = min(alt, 1 - alt), plain_gene_test(COHORT.genotypes[:, [j]], trait, covariates)
        density = (
            25 * (1 - maf) ** 24 if each["group"] == "rare" else 1 / np.pi / (maf - maf**2) ** 0.5
        )
        assert (each["variant"], each["counted_allele"]) == (f"1:{j + 1}:A:G", "GA"[int(alt > 0.5)])
        assert [float(each[name]) for name in ("maf", "weight", "z_normal")] == pytest.approx(
            [maf, density * WEIGHTS[j], alone[f"z_{each['group']}"]], rel=1e-5
        )


def test_a_listed_set_is_its_variants_alone_and_the_absent_are_counted(folder):
    sets = write(folder, "sets", ["A chr1 1 v3,1:31:G:A,v90,rs404,1:500:A:C", "B 1 7 rs405"])
    finished = scan_folder(folder, "--trait", "y", genes=None, **{"set-list": sets})
    a, b = finished.rows
    assert (a["chrom"], a["start"], a["end"], b["status"]) == ("chr1", "3", "500", "no_variants")
    bed = write(folder, "three.bed", ["1 3 4 A", "1 30 31 A", "1 90 91 A"])
    assert_same_ps([a], scan_folder(folder, "--trait", "y", genes=bed).rows)
    assert "lack 3 of the 6 variants" in finished.err
    assert "3 in genes" in finished.err


def test_placed_names_work_on_a_pipe_and_ids_are_refused(folder):
    piped = (folder / "genotypes.vcf").read_bytes()
    groups = iqrat_process("scan", "-", *inputs(folder, **group_file(folder)), input=piped)
    assert groups.table == scan_folder(folder).table
    sets = iqrat_process("scan", "-", *inputs(folder, **regenie_files(folder)), input=piped)
    assert "name variants as chrom:pos:ref:alt" in sets.error


@pytest.mark.parametrize(
    ("option", "text", "phrases"),
    [
        ("set-list", "G0 1 1 rs1,rs2", ['It has "rs1"', '1:1:A:G, with the ID "v0"']),
        ("set-list", "G0 1 1 7:1:A:G", ['It has "7:1:A:G"', '"v0"']),
        ("set-list", "G0 v1,v2", ["line 1", "not a set"]),
        ("anno-file", "v1 ENSG1 stop_gained", ["none of the genes", "ENSG1", "G0"]),
        ("anno-file", "v1 G0 stop_gained 1\nv2 G0 stop_gained", ["line 2", "3 fields"]),
        ("anno-file", "v1 G0 stop_gained -2", ["line 1", "negative"]),
        ("anno-file", "v1 G0 stop_gained 1\nv1 G0 other 2", ["two different weights"]),
        ("mask-def", "lof LoF", ["none of the masks' categories: LoF", "stop_gained"]),
        ("mask-def", "lof", ["line 1", "no category"]),
        ("mask-def", "combined stop_gained", ["is taken"]),
        ("weights", "v1 2\nv2 -0.5", ["line 2", "negative"]),
        ("weights", "v1 high", ["line 1", "not a number"]),
        ("weights", "v1 inf", ["line 1", "not a number"]),
        ("weights", "v1\t1,234", ["line 1", "comma"]),
        ("weights", "v1 1\nv1 2", ["line 2", "two different weights"]),
        ("weights", "rs1 1", ['It has "rs1"', '"v0"']),
        ("group-file", "G0 var v1 v2\nG0 anno lof", ["line 2", "1 anno values for 2"]),
        ("group-file", "G0 anno lof", ["line 1", "no var line"]),
        ("group-file", "G0 v1 v2", ["line 1", "no var, anno or weight line"]),
        ("group-file", "G0 var v1\nG1 var v2\nG0 var v3", ["line 3", "second time"]),
        ("group-file", "G0 var rs1", ['It has "rs1"', '"v0"']),
    ],
)
def test_bad_files_are_explained(folder, option, text, phrases):
    files = {"genes": None} if option == "group-file" else regenie_files(folder)
    message = scan_folder(folder, **files | {option: write(folder, "bad", [text])}).error
    assert all(phrase in message for phrase in phrases), message


def test_a_misspelt_category_is_noticed(folder):
    assert "categories frameshift" in scan_folder(folder, "--mask", "a=stop_gained,frameshift").err
    assert "none of the masks' categories" in scan_folder(folder, "--mask", "a=lof").error


@pytest.mark.parametrize(
    "options",
    [
        ["--set-list", "x"],
        ["--anno-file", "x"],
        ["--mask", "lof"],
        ["--max-maf", "0.7"],
        ["--beta-rare", "1"],
        ["--beta-rare", "0,1"],
        ["--window", "10,20"],
    ],
)
def test_options_that_do_not_fit_exit_with_2(folder, options):
    assert scan_folder(folder, *options).code == 2


@pytest.mark.parametrize(("choice", "weights"), [("any", [5, 3]), ("canonical", [2, 3])])
def test_each_gene_takes_its_own_weight_from_csq(tmp_path, choice, weights):
    layout = "Format: Allele|Consequence|SYMBOL|CANONICAL|REVEL"
    folder = SmallCohort.simulate(5).write(
        tmp_path,
        header=[f'##INFO=<ID=CSQ,Number=.,Type=String,Description="{layout}">'],
        info=lambda _: "CSQ=G|x|A|YES|2,G|x|A||5,G|x|B|YES|3,G|x|C|YES|",
    )
    (folder / "genes.bed").write_text("".join(f"1\t0\t20\t{gene}\n" for gene in "ABC"))
    flat = ["--beta-common", "1,1", "--beta-rare", "1,1", "--write-variants", folder / "listed"]
    assert scan_folder(folder, "--weight-field", "REVEL", "--transcripts", choice, *flat).rows
    listed = parse_table((folder / "listed").read_text())
    found = {(row["gene"], float(row["weight"])) for row in listed}
    assert found == set(zip("AB", weights, strict=True))
