"""The sample IDs of a .psam or .fam file."""

from iqrat_cli.errors import InputError
from iqrat_cli.genotypes.plink.fields import WRITE_AGAIN, PlinkTable, TableRows, decode
from iqrat_cli.genotypes.source import individual_ids

_FAM_COLUMNS = ["FID", "IID", "PAT", "MAT", "SEX"]


def read_samples(path: str) -> tuple[str, ...]:
    table = PlinkTable(path, (b"#FID", b"#IID"))
    names = table.header or _FAM_COLUMNS
    if not table.n_columns:
        raise InputError(path, "the file lists no samples.", WRITE_AGAIN)
    if "IID" not in names or table.n_columns < len(names):
        raise InputError(
            path,
            "this is no PLINK sample table.",
            "It needs a header that starts with #FID IID or #IID, or the columns of a .fam file.",
        )
    pieces = list(table.rows([0, names.index("IID")], exact=False))
    if names.index("IID") == table.n_columns - 1:
        table.require_final_newline()
    ids = _column(pieces, 1)
    if not ids:
        raise InputError(path, "the file lists no samples.", WRITE_AGAIN)
    return individual_ids(ids, _column(pieces, 0)) if names[0] == "FID" else tuple(ids)


def _column(pieces: list[TableRows], column: int) -> list[str]:
    return decode(b"".join(rows.joined(column, column)[0] for rows in pieces)).split("\t")[:-1]
