"""Lists of names on the command line, where a name may itself hold a comma.

A list is split into words when options are parsed, and the words are matched to names once the
file that holds those is open. Words keep their quotes, so that they can be passed on as options.
"""

import logging
import re
from collections.abc import Collection, Iterable, Iterator, Sequence

from iqrat_cli.errors import IqratError
from iqrat_cli.option_kinds import QUOTED, split_words
from iqrat_cli.text.cells import shown

log = logging.getLogger(__name__)

_RANGE = re.compile(r"(.*?)\{([0-9]{1,9})(?::|\.\.)([0-9]{1,9})\}(.*)")
_CHROM_RANGE = re.compile(r"(?:chr)?([0-9]{1,4})-(?:chr)?([0-9]{1,4})", re.IGNORECASE)


def unquoted(word: str) -> str:
    return word[1:-1].replace('""', '"') if re.fullmatch(QUOTED, word) else word


def chromosomes_in(word: str) -> list[str]:
    """Those of a range such as `1-5` or `chr1-chr5`; else the word itself."""
    found = _CHROM_RANGE.fullmatch(word)
    numbers = range(int(found[1]), int(found[2]) + 1) if found else ()
    return list(map(str, numbers)) or [word]


def match_names(words: Sequence[str], names: Collection[str]) -> list[str]:
    """As `rejoin_names`, with `PC{1:10}` written out. A range ends at its first unknown name."""
    known = set(names)
    matched = []
    for name in rejoin_names(words, known):
        for each in [name] if name in known else _written_out(name):
            matched.append(each)
            if each not in known:
                break
    return list(dict.fromkeys(matched))


def rejoin_names(words: Sequence[str], names: Collection[str]) -> list[str]:
    """The `names` that the words spell, in order. A word that spells none is passed on."""
    by_words = _by_words(name for name in names if "," in name)
    lengths = sorted(set(map(len, by_words)), reverse=True)
    joined, start = [], 0
    while start < len(words):
        name, n_words = words[start], 1
        for run in (tuple(words[start : start + length]) for length in lengths):
            if run in by_words and (whole := _whole_name(run, by_words[run], names)):
                name, n_words = whole, len(run)
                break
        joined.append(name if name in names else unquoted(name))
        start += n_words
    return joined


def _by_words(names: Iterable[str]) -> dict[tuple[str, ...], list[str]]:
    by_words: dict[tuple[str, ...], list[str]] = {}
    for name in sorted(names):
        if words := tuple(split_words(name)):
            by_words.setdefault(words, []).append(name)
    return by_words


def _whole_name(run: tuple[str, ...], spelled: list[str], names: Collection[str]) -> str | None:
    if all(word in names for word in run):
        log.warning(
            "%s is read as a list. For the one name, keep double quotes round it: '%s'.",
            *(shown(spelled[0]), shown(spelled[0])),
        )
        return None
    if len(spelled) > 1:
        raise IqratError(
            f"the name could be {' or '.join(map(shown, spelled))}.",
            f"Keep double quotes round it, as in '{shown(spelled[0])}'.",
        )
    return spelled[0]


def _written_out(name: str) -> Iterator[str]:
    found = _RANGE.fullmatch(name)
    if not found or int(found[2]) > int(found[3]):
        yield name
        return
    before, first, last, after = found.groups()
    for number in range(int(first), int(last) + 1):
        yield f"{before}{number:0{len(first)}}{after}"
