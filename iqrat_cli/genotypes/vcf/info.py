"""What INFO says of each ALT allele: its consequences, from an annotator, and its weight."""

import logging
import re
import threading
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from iqrat_cli.errors import display_name
from iqrat_cli.genome import Consequence, Variant
from iqrat_cli.genotypes.source import BadWeight, GeneWeights, ReadOptions
from iqrat_cli.genotypes.vcf import allele_names, annovar
from iqrat_cli.genotypes.vcf.allele_names import AlleleLabel
from iqrat_cli.genotypes.vcf.annovar import AnnovarKeys
from iqrat_cli.genotypes.vcf.faults import Fault
from iqrat_cli.genotypes.vcf.record import InfoKey, RecordFormat, VcfRecord, info_keys
from iqrat_cli.genotypes.vcf.transcripts import Transcript, choose_transcripts
from iqrat_cli.kept_warnings import kept_as

log = logging.getLogger(__name__)

_ANNOTATION_KEYS = ("CSQ", "vep", "VEP", "ANN")  # in order of preference
_SNPEFF_FIELDS = ("Allele", "Consequence", "IMPACT", "SYMBOL", "Gene")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_LARGEST_WEIGHT = float(np.finfo(np.float32).max)
_ALLELE_SCORE = "CADD"  # holds for genes that have no entry, too
_MAX_WARNINGS = 5
_OTHER_WEIGHT = "Give --weight-field a key with a number for each variant, or use --weights."
_ANNOTATE_AGAIN = (
    "Split and normalise the records first and annotate them then, or use --anno-file."
)


@dataclass(frozen=True)
class _EntryFields:
    """The fields of an entry, by VEP's names."""

    key: str
    fields: tuple[str, ...]
    is_snpeff: bool = False
    weight_field: str = ""

    def entries(self, text: str) -> dict[AlleleLabel, list[Transcript]]:
        entries = defaultdict(list)
        for entry in text.split(","):
            values = entry.split("|")
            if len(values) == 1:  # `.`, or what follows a comma in LOFTEE's last field
                continue
            surplus = len(values) - len(self.fields)
            if surplus < 0 or (surplus and not self.is_snpeff):
                raise Fault(
                    f"an entry of {self.key} has {len(values)} fields, "
                    f"which does not fit the header's {'|'.join(self.fields)}.",
                    "Annotate the whole file again in one run, or use --anno-file.",
                )
            get = dict(zip(self.fields, values, strict=False)).get
            number = get("ALLELE_NUM", "")
            label = AlleleLabel(
                get("Allele", "").upper(), int(number) if number.isdecimal() else None
            )
            consequence = _consequence(*(get(name, "") for name in (*_SNPEFF_FIELDS[1:], "LoF")))
            is_canonical = get("CANONICAL") in ("YES", "1")
            entries[label].append(Transcript(consequence, is_canonical, get(self.weight_field, "")))
        return entries


@lru_cache(maxsize=4096)
def _consequence(terms: str, impact: str, symbol: str, gene: str, loftee: str) -> Consequence:
    genes = (*symbol.split("&"), *gene.split("&"))
    categories = (*terms.split("&"), impact, f"LoF_{loftee}" if loftee.strip(".") else "")
    return Consequence(_given(genes), _given(categories))


def _given(values: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(value for value in dict.fromkeys(values) if value not in ("", "."))


class InfoReader:
    """Safe to share between threads."""

    def __init__(self, path: str, form: RecordFormat, options: ReadOptions) -> None:
        self._path = path
        self._form = form
        keys = info_keys(form.info_lines)
        self._transcripts = options.transcripts
        self._annotates = options.annotations
        self._layout: _EntryFields | None = None
        self._annovar: AnnovarKeys | None = None
        self._weight: InfoKey | None = None
        if options.weight_field in keys:
            self._weight = _checked_weight_key(keys[options.weight_field])
        elif options.weight_field:
            self._layout = _layout_with_weight(keys, options.weight_field)
        if options.annotations and not self._layout:
            self._layout = next(iter(_layouts(keys)), None)
            self._annovar = None if self._layout else annovar.find_annovar_keys(keys)
            if not (self._layout or self._annovar):
                raise _no_annotations(keys)
        if self._layout and self._layout.weight_field:
            log.info(
                "%s: a weight is the largest %s among the gene's transcripts (--transcripts %s).",
                *(display_name(path), options.weight_field, options.transcripts),
            )
        if options.transcripts == "canonical":
            self._check_canonical_is_marked()
        self._unmatched: set[str] = set()
        self._warned_of_split = False
        self._lock = threading.Lock()

    def _check_canonical_is_marked(self) -> None:
        if self._annovar or (self._layout and "CANONICAL" not in self._layout.fields):
            source = self._layout.key if self._layout else "ANNOVAR's annotation"
            raise Fault(
                f"--transcripts canonical needs a CANONICAL subfield, which {source} lacks.",
                "Annotate with VEP's --canonical; or annotate canonical transcripts only, as with "
                "SnpEff's -canon, and leave out --transcripts.",
            )

    def filled(self, record: VcfRecord, variants: dict[int, Variant]) -> dict[int, Variant]:
        """`variants`, which are by allele index, with what was asked for."""
        variants = dict(variants)
        if self._layout:
            for allele, entries in self._entries(record, variants, self._layout).items():
                chosen = choose_transcripts(entries, self._transcripts)
                variants[allele] = variants[allele]._replace(
                    consequences=tuple(each.consequence for each in chosen if self._annotates),
                    weight=self._subfield_weight(record, self._layout, entries, chosen),
                )
        if self._annovar:
            for allele, found in self._from_annovar(record, variants, self._annovar).items():
                variants[allele] = variants[allele]._replace(consequences=found)
        if self._weight:
            texts = self._form.info(record, self._weight.name)
            for allele, variant in variants.items():
                weight = _key_weight(self._weight, texts, allele, record)
                variants[allele] = variant._replace(weight=weight)
        return variants

    def _subfield_weight(
        self,
        record: VcfRecord,
        layout: _EntryFields,
        entries: Sequence[Transcript],
        chosen: Sequence[Transcript],
    ) -> float | None:
        if not (name := layout.weight_field):
            return None
        if name.upper().startswith(_ALLELE_SCORE) and len({each.weight for each in entries}) == 1:
            return self._entry_weight(record, name, entries[0].weight)
        weights = []
        for each in chosen:
            weight = self._entry_weight(record, name, each.weight)
            if isinstance(weight, BadWeight):
                return weight
            if weight is not None:
                weights.append((each.consequence, weight))
        return GeneWeights(weights)

    def _entry_weight(self, record: VcfRecord, name: str, text: str) -> float | None:
        """dbNSFP joins the scores of all transcripts with `&`, in every entry."""
        parsed = [_parse_weight(name, part, record) for part in text.split("&")]
        weights = [weight for weight in parsed if weight is not None]
        for weight in weights:
            if isinstance(weight, BadWeight):
                return weight
        if len(set(weights)) > 1 and self._transcripts != "any":
            why = f"which of them is the {self._transcripts} transcript's cannot be told"
            cause = f"{name} is {text[:40]!a}, and {why}. --transcripts any takes the largest."
            return BadWeight(f"at {record.site}", cause)
        return max(weights, default=None)

    def _from_annovar(
        self, record: VcfRecord, variants: dict[int, Variant], keys: AnnovarKeys
    ) -> dict[int, tuple[Consequence, ...]]:
        columns = [self._form.info(record, key) for key in keys]
        if not columns[0]:
            return {}
        is_one_each = all(len(column) in (0, len(record.alts)) for column in columns)
        found = {}
        for allele, variant in variants.items():
            detail = f"{len(columns[0])} of them for {len(record.alts)} ALT allele(s)"
            if is_one_each:
                genes, regions, effects, changes = (c[allele - 1] if c else "" for c in columns)
                if not annovar.describes_another_allele(variant.ref, variant.alt, effects, changes):
                    found[allele] = annovar.annovar_consequences(genes, regions, effects, changes)
                    continue
                detail = f"it is given {effects}, {changes[:60] or '.'}"
            self._warn_unmatched(f"{record.site}:{variant.ref}:{variant.alt}", keys.genes, detail)
        return found

    def _entries(
        self, record: VcfRecord, variants: dict[int, Variant], layout: _EntryFields
    ) -> dict[int, list[Transcript]]:
        entries = layout.entries(next(iter(self._form.info(record, layout.key)), ""))
        if not entries:
            return {}
        ref, alts = record.ref.upper(), [alt.upper() for alt in record.alts]
        if layout.is_snpeff:
            matches = allele_names.match_snpeff(alts, entries.keys())
        else:
            matches = allele_names.match_vep(
                ref, alts, entries.keys(), "MINIMISED" in layout.fields
            )
        found, written = {}, sorted({label.allele for label in entries})
        for allele, variant in variants.items():
            name = f"{record.site}:{variant.ref}:{variant.alt}"
            if (label := matches.labels[allele - 1]) is None:
                self._warn_unmatched(name, layout.key, f"their alleles: {', '.join(written)}")
                continue
            found[allele] = entries[label]
            if matches.was_split and allele_names.may_be_mistaken(ref, alts[allele - 1], written):
                self._warn_of_split(name, layout.key)
        return found

    def _warn_unmatched(self, name: str, key: str, detail: str) -> None:
        with self._lock:
            if name in self._unmatched or len(self._unmatched) == _MAX_WARNINGS:
                return
            self._unmatched.add(name)
            more = " No more of these are shown." if len(self._unmatched) == _MAX_WARNINGS else ""
        log.warning(
            "%s: %s counts as not annotated, since no entry of %s is surely its own (%s). %s%s",
            *(display_name(self._path), name, key, detail, _ANNOTATE_AGAIN, more),
            extra=kept_as(
                f"{display_name(self._path)}: some variants count as not annotated, since no "
                f"entry of {key} is surely their own. {_ANNOTATE_AGAIN}"
            ),
        )

    def _warn_of_split(self, name: str, key: str) -> None:
        with self._lock:
            warned, self._warned_of_split = self._warned_of_split, True
        if not warned:
            log.warning(
                "%s: variants such as %s have other alleles' entries in %s, as if split after "
                "annotation. If they were also trimmed, one may be taken for another. %s",
                *(display_name(self._path), name, key, _ANNOTATE_AGAIN),
                extra=kept_as(
                    f"{display_name(self._path)}: some variants have other alleles' entries in "
                    f"{key}, so one may be taken for another. {_ANNOTATE_AGAIN}"
                ),
            )


def _layouts(keys: Mapping[str, InfoKey]) -> list[_EntryFields]:
    layouts = []
    for key in (keys[name] for name in _ANNOTATION_KEYS if name in keys):
        stated = re.search(r"Format: *'?([^\"']*)", key.description)
        fields = tuple(field.strip() for field in stated[1].split("|")) if stated else ()
        if "Consequence" in fields and {"SYMBOL", "Gene"} & set(fields):
            layouts.append(_EntryFields(key.name, fields))
        elif key.name == "ANN" and (not stated or "Gene_Name" in key.description):
            layouts.append(_EntryFields(key.name, _SNPEFF_FIELDS, is_snpeff=True))
    return layouts


def _no_annotations(keys: Mapping[str, InfoKey]) -> Fault:
    cure = "Annotate the file with VEP, SnpEff or ANNOVAR, or give the categories with --anno-file."
    if present := [name for name in _ANNOTATION_KEYS if name in keys]:
        return Fault(
            f'the header\'s line for {present[0]} gives no "Format: ..." with Consequence, '
            "and SYMBOL or Gene.",
            cure,
        )
    cause = "masks need CSQ, ANN or ANNOVAR's keys in INFO, and the header has none."
    return Fault(f"{cause} {_listed(keys)}", cure)


def _layout_with_weight(keys: Mapping[str, InfoKey], name: str) -> _EntryFields:
    """Only the key that masks would use, so that both see the same transcripts."""
    layout, subfields = next(iter(_layouts(keys)), None), ""
    if layout and not layout.is_snpeff:
        if name in layout.fields:
            return replace(layout, weight_field=name)
        subfields = f" The subfields of {layout.key} are {', '.join(layout.fields)}."
    raise Fault(f"the header defines no INFO key {name}. {_listed(keys)}{subfields}", _OTHER_WEIGHT)


def _checked_weight_key(key: InfoKey) -> InfoKey:
    if key.number not in ("1", "A", "R", "."):
        cause = f"the INFO key {key.name} has Number={key.number}, not 1, A or R."
        raise Fault(cause, _OTHER_WEIGHT)
    return key


def _listed(keys: Mapping[str, InfoKey]) -> str:
    if not keys:
        return "It has no INFO keys."
    more = f" and {len(keys) - 50} more" if len(keys) > 50 else ""
    return f"Its INFO keys are {', '.join(list(keys)[:50])}{more}."


def _key_weight(key: InfoKey, texts: list[str], allele: int, record: VcfRecord) -> float | None:
    if all(text in ("", ".") for text in texts):
        return None
    n_alts = len(record.alts)
    values, count, index = texts, n_alts, allele - 1  # ANNOVAR repeats the key for each ALT
    if len(texts) == 1:
        values = texts[0].split(",")
        count, index = {"1": (1, 0), "R": (n_alts + 1, allele)}.get(key.number, (count, index))
    if len(values) != count:
        cause = f"{key.name} has {len(values)} values where {count} are needed."
        return BadWeight(f"at {record.site}", cause)
    return _parse_weight(key.name, values[index], record)


def _parse_weight(name: str, value: str, record: VcfRecord) -> float | None:
    if value in (".", ""):
        return None
    if not _NUMBER.fullmatch(value) or float(value) > _LARGEST_WEIGHT:
        why = f"is {value[:40]!a}, which is not a finite number"
    elif float(value) < 0:
        why = f"is {float(value):g}, but a weight cannot be negative"
    else:
        # BCF keeps 32 bits. Their shortest decimal is what the text said, up to 6 digits.
        return float(str(np.float32(value)))
    return BadWeight(f"at {record.site}", f"{name} {why}.")
