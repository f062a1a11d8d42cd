"""Outside allele frequencies: regenie's --aaf-file, PLINK's .afreq, or a table such as gnomAD's."""

import logging
import math

from iqrat_cli.errors import InputError, display_name
from iqrat_cli.genes.listing import is_weight
from iqrat_cli.genes.record_ids import RecordIds
from iqrat_cli.genes.variant_tables import VariantNumbers, VariantTable
from iqrat_cli.text import name_key, shown

log = logging.getLogger(__name__)

_LAYOUT = (
    "Give a variant, by its ID or as chrom:pos:ref:alt, and its ALT frequency on each line; "
    "or a table with the header CHROM POS REF ALT AF."
)
_SPLIT = "Split multi-allelic records first, as with `bcftools norm -m-`."
_USUAL_COLUMNS = ("AF", "AAF", "ALT_FREQS", "MAF")


def read_frequencies(path: str, ids: RecordIds) -> VariantNumbers:
    """As minor allele frequencies, so it does not matter which allele the file counts."""
    table = VariantTable(path, ids, _LAYOUT)
    frequencies: dict[str, float] = {}
    for number, name, text in table.cells(_choose_column(table)):
        if table.places_only and "," in name:
            cause = f"{shown(name)} has several ALT alleles."
            raise InputError(path, cause, _SPLIT, place=f"line {number}")
        maf = _parse_folded(text, path, number)
        if name != "." and not math.isnan(maf) and frequencies.setdefault(name, maf) != maf:
            raise two_frequencies(path, name, place=f"line {number}")
    if not frequencies:
        raise InputError(path, "it gives no variant a frequency.", _LAYOUT)
    return VariantNumbers(frequencies, table.places_only)


def two_frequencies(path: str, name: str, place: str) -> InputError:
    cause = f"the variant {shown(name)} has two different frequencies."
    cure = "Keep one, or name each allele as chrom:pos:ref:alt."
    return InputError(path, cause, cure, place=place)


def _choose_column(table: VariantTable) -> int:
    others, file = table.other_columns, display_name(table.path)
    if not table.header and table.width == 3:
        log.info("%s: the third column is not used; --max-mac counts in the samples.", file)
        return 1
    if len(others) == 1:
        return others[0]
    for key in map(name_key, _USUAL_COLUMNS):
        if table.keys.count(key) == 1:
            column = table.keys.index(key)
            log.info("%s: the frequencies are the column %s.", file, table.header[column])
            return column
    has = (
        f"the columns {shown(' '.join(table.header))}" if table.header else f"{table.width} fields"
    )
    cause = f"it has {has}: which is the frequency?"
    raise InputError(table.path, cause, _LAYOUT, place=f"line {table.first_line}")


def _parse_folded(text: str, path: str, line: int) -> float:
    try:
        frequency = float(text.replace(",", "."))
    except ValueError:
        frequency = math.nan if is_weight(text) else math.inf  # missing, or else no number
    if frequency < 0 or frequency > 1:
        cause = f"the frequency {shown(text)} is not a number from 0 to 1."
        cure = _SPLIT if "," in text and "." in text else "Correct it, or write NA."
        raise InputError(path, cause, cure, place=f"line {line}")
    return 1 - frequency if frequency > 0.5 else frequency
