"""The forms in which users' files come, each through the command."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from tests.cohorts import SmallCohort, scan_folder, write_table
from tests.commands import assert_same_ps, inputs, iqrat, iqrat_process
from tests.genotypes.vcf_files import record, vcf_text, write_vcf

COHORT = SmallCohort.simulate(11, n=120, n_genes=2, per_gene=10)
Y, AGE, SEX = COHORT.traits["y"], COHORT.covariates["age"], COHORT.covariates["sex"]
PEOPLE = list(zip(COHORT.ids, Y, AGE, SEX, strict=True))


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return replace(COHORT, traits={"y": Y}).write(tmp_path_factory.mktemp("cohort"))


@pytest.fixture(scope="module")
def clean(original):
    return scan_folder(original).rows


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "cohort")


def scan_text(folder, option, text, *options, **replaced):
    (folder / "given").write_text(text)
    return scan_folder(folder, *options, **{option: folder / "given"}, **replaced)


TABLES = {
    "psam": ("#FID\tIID\tPAT\tMAT\tSEX\ty", "f\t{id}\t{n}\t{n}1\t{sex}\t{y}"),
    "psam with SID": ("##a note\n#IID\tSID\tSEX\ty", "{id}\t{n}\t{sex}\t{y}"),
    "sample": ("ID_1 ID_2 missing sex y\n0 0 0 D P", "{n} {id} 0.0{n} {sex} {y}"),
    "sample, version 2": ("ID missing father mother y\n0 0 D D P", "{id} 0 {n} {n}1 {y}"),
    "write.table": ('"IID" "y"', '"{n}" "{id}" {y}'),
    "write.table, IDs as row names": ('"y"', '"{id}" {y}'),
    "write.csv": ('"","IID","y"', '"{n}","{id}",{y}'),
    "write.csv, IDs as row names": ('"","y"', '"{id}",{y}'),
}


def table_text(header, row):
    rows = [
        row.format(n=n, id=sample, y=y, age=age, sex=sex + 1)
        for n, (sample, y, age, sex) in enumerate(PEOPLE, 1)
    ]
    return "\n".join([header, *rows]) + "\n"


@pytest.mark.parametrize(("header", "row"), TABLES.values(), ids=TABLES)
def test_other_tools_tables_give_the_same_rows(folder, clean, header, row):
    assert scan_text(folder, "pheno", table_text(header, row)).rows == clean


def test_a_sample_file_gives_covariates(folder, clean):
    text = table_text("ID_1 ID_2 missing age sex\n0 0 0 C D", "{n} {id} 0.0{n} {age} {sex}")
    assert_same_ps(scan_text(folder, "covar", text).rows, clean)


def test_minus_nine_stops_the_run_until_it_is_settled(folder):
    def scan(first, *options):
        write_table(folder / "phenotypes.tsv", COHORT.ids, {"y": [first, *(Y[1:] + 50)]})
        return scan_folder(folder, *options)

    assert "--missing -9" in scan("-9").error
    missing = scan("NA").rows
    assert scan("-9", "--missing", "-9").rows == missing
    assert scan("-9.0", "--missing=-9").rows == missing
    assert scan("-9", "--missing", "none").rows == scan("-9.000000001", "--missing=none").rows
    assert scan("-9", "--missing", "none").rows != missing


def test_covariates_on_wild_scales_change_nothing(folder, clean):
    write_table(folder / "covariates.tsv", COHORT.ids, {"born": 2020 - AGE, "sex": SEX * 1e-4})
    assert_same_ps(scan_folder(folder).rows, clean)


def test_an_error_exits_with_1_and_no_traceback(folder):
    (folder / "phenotypes.tsv").write_text("IID\ty\ns0\t1\ns1\t2\t3\ns2\t4\n")
    assert "line 3" in iqrat_process("scan", folder / "genotypes.vcf", *inputs(folder)).error


@pytest.mark.parametrize("rest", ["", " 0 +", " . -", " 0.5"])
def test_a_bed_with_spaces_and_chr_gives_the_same_quietly(folder, clean, rest):
    done = scan_text(folder, "genes", f"chr1 10 20 G1{rest}\nchr1 0 10 G0{rest}\n")
    assert_same_ps(done.rows, clean)
    assert "given, line" not in done.err


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("1 0 10 set one\n1 10 20 set two\n", "the name ends at its first space"),
        ("1 0 10 set 1\n1 10 20 set 2\n", "the name ends at its first space"),
        ("1\t0\t10\t500\t+\n1\t10\t20\t500\t-\n", "joined into one gene"),
        ("1\t0\t10\t0.5\n1\t10\t20\t0.5\n", "joined into one gene"),
        ("chr start end type gene\n1 0 10 coding A\n", '"type", is taken as the genes\' names'),
    ],
)
def test_a_fourth_field_that_may_not_be_the_name_is_warned_of(folder, text, warning):
    done = scan_text(folder, "genes", text)
    assert len(done.rows) == 1
    assert warning in done.err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1 10 20  0 +", "a score, not a name"),
        ("1\t10\t20\t0.7\t-", "a score, not a name"),
        ("#N/A\t10\t20\tG1", "no chromosome's name"),
        ("#REF!\t10\t20\tG1", "no chromosome's name"),
    ],
)
def test_a_bed_line_that_lost_a_field_is_refused(folder, line, message):
    error = scan_text(folder, "genes", f"1\t0\t10\tG0\n{line}\n").error
    assert "line 2" in error
    assert message in error


def test_contigs_that_the_genotypes_lack_get_rows_and_one_warning(folder):
    done = scan_text(folder, "genes", "1 0 10 G0\n2 0 10 B\n3 0 10 C\n")
    assert [row["status"] for row in done.rows[1:]] == ["no_variants"] * 2
    assert done.err.count("contigs that the genotypes lack") == 1


def scan_records(folder, records, *options):
    path = write_vcf(folder, vcf_text(records, list(COHORT.ids)))
    return iqrat("scan", path, *inputs(folder), *options)


def records_of(spell, chrom="1", keys="GT", missing="."):
    return [
        record(chrom, pos, [missing if np.isnan(g) else spell(int(g)) for g in column], keys=keys)
        for pos, column in enumerate(COHORT.genotypes.T, 1)
    ]


@pytest.mark.parametrize(
    ("keys", "calls", "options"),
    [
        ("DS", ["0", "1", "2"], []),
        ("GP", ["1,0,0", "0,1,0", "0,0,1"], []),
        ("GT:DS", ["0|0:0", "1|0:0", "1|1:0"], []),
        ("GT:DS", ["0/0:0", "0/0:1", "0/0:2"], ["--field", "DS"]),
        ("DS:GP", ["0:1,0,0", "0:0,1,0", "0:0,0,1"], ["--field", "GP"]),
    ],
)
def test_any_field_gives_the_same_p_values(folder, clean, keys, calls, options):
    done = scan_records(folder, records_of(calls.__getitem__, keys=keys), *options)
    assert_same_ps(done.rows, clean)
    assert done.err.count("--field DS") == (keys == "GT:DS" and not options)


def test_an_absent_field_is_refused(folder):
    assert "no DS field; its fields are GT" in scan_folder(folder, "--field", "DS").error


@pytest.mark.parametrize("chrom", ["chrX", "Y", "MT", "chrUn_KI270302v1"])
def test_haploid_calls_on_any_contig_are_tested_as_homozygotes(folder, chrom):
    expected = scan_records(folder, records_of(["0/0", "1/1", "1/1"].__getitem__)).rows
    (folder / "genes.bed").write_text(f"{chrom} 0 10 G0\n{chrom} 10 20 G1\n")
    rows = scan_records(folder, records_of("011".__getitem__, chrom)).rows
    assert "NA" not in [row["p"] for row in rows]
    assert_same_ps(rows, expected)


def test_joined_and_split_multi_allelic_sites_give_the_same(folder):
    pairs = np.random.default_rng(2).choice(4, (20, len(Y), 2), p=[0.8, 0.1, 0.05, 0.05])

    def line(pos, alleles, alt):
        return record("1", pos, [f"{a}/{b}" for a, b in alleles], alt=alt)

    joined = [line(pos, site, "C,G,*") for pos, site in enumerate(pairs, 1)]
    split = [
        line(pos, (site == allele).astype(int), alt)
        for pos, site in enumerate(pairs, 1)
        for allele, alt in enumerate("CG*", 1)
    ]
    assert scan_records(folder, joined).rows == scan_records(folder, split).rows
