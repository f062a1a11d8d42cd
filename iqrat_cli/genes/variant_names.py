"""What a name spells, if it is read as `chrom:pos:ref:alt`."""

import re
from typing import NamedTuple

from iqrat_cli.genome import Variant

Place = tuple[str, int]

_ALLELE = r"([ACGTNDI]+|<[^>]+>)"
# Also as gnomAD, GTEx and older SAIGE spell it: 1-5-A-G, chr1_5_A_G, 1:5_A/G.
_PLACED = re.compile(
    rf"([^:\s]+?)[:_-](\d{{1,10}})[:_-]{_ALLELE}[:_/>-]{_ALLELE}", re.IGNORECASE | re.ASCII
)
_RS_NUMBER = re.compile(r"rs\d+")


class Spelled(NamedTuple):
    contig: str
    pos: int
    ref: str
    alt: str

    def has_alleles_of(self, variant: Variant) -> bool:
        """Perhaps from before their ends were trimmed."""
        return _trimmed(self.ref, self.alt) == _trimmed(variant.ref.upper(), variant.alt.upper())


def spelled_by(name: str) -> Spelled | None:
    placed = _PLACED.fullmatch(name)
    if not placed:
        return None
    contig, pos, ref, alt = placed.groups()
    return Spelled(contig, int(pos), ref.upper(), alt.upper())


def id_parts(record_id: str) -> list[str]:
    """A record's several IDs. VCF puts semicolons between them; a comma may be part of one."""
    parts = record_id.split(";")
    pieces = [piece for part in parts for piece in part.split(",")]
    if all(_RS_NUMBER.fullmatch(piece) or _PLACED.fullmatch(piece) for piece in pieces):
        parts = pieces
    return [part for part in parts if part not in ("", ".", record_id)]


def has_plain_id(variant: Variant) -> bool:
    """Whether its ID is a single one that spells either nothing or the variant itself."""
    name = variant.id
    if ";" in name or "," in name:
        return False
    if name[-1:].isdigit() or name.endswith(
        f"{variant.chrom}:{variant.pos}:{variant.ref}:{variant.alt}"
    ):
        return True
    spelled = spelled_by(name)
    return spelled is None or spelled[1:] == (variant.pos, variant.ref, variant.alt)


def claimants(variant: Variant) -> list[Variant]:
    """The variants that its IDs spell, were they at its position."""
    spelled = map(spelled_by, (variant.id, *id_parts(variant.id)))
    return [variant._replace(ref=each.ref, alt=each.alt) for each in spelled if each]


def id_is_out_of_place(variant: Variant) -> bool:
    """Whether its ID spells another position, as after a lift-over or left-alignment."""
    spelled = map(spelled_by, (variant.id, *id_parts(variant.id)))
    return any(each and each.pos != variant.pos for each in spelled)


def _trimmed(ref: str, alt: str) -> tuple[str, str]:
    while len(ref) > 1 and len(alt) > 1 and ref[-1] == alt[-1]:
        ref, alt = ref[:-1], alt[:-1]
    while len(ref) > 1 and len(alt) > 1 and ref[0] == alt[0]:
        ref, alt = ref[1:], alt[1:]
    return ref, alt
