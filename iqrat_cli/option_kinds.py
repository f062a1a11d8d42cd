"""Declares an option once, as a dataclass field, for the command line and for Python alike.

A `Kind` checks a value, which is text from the shell or a Python object, and can spell it again.
"""

import math
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from typing import Any, TypeVar

from iqrat_cli.errors import IqratError

Options = TypeVar("Options")

QUOTED = r'"(?:""|[^"])*+"'
_WORD = re.compile(rf"\s*{QUOTED}\s*(?=,|$)|[^,]+")
_ENCLOSED = rf"{QUOTED}|\([^()]*\)|\[[^\[\]]*\]"
_MASK_WORD = re.compile(rf"(?:^|,)((?:{_ENCLOSED}|[^,])*+)")
# The = after a mask's name is in no quotes or brackets, and is no part of >=, <=, != or ==.
_MASK_START = re.compile(rf"((?:{_ENCLOSED}|[<>!=]=|[^=])*+)=(.*)", re.DOTALL)


class OptionError(IqratError):
    """Options that are wrong, or do not fit together. The command exits with code 2."""


@dataclass(frozen=True)
class Kind:
    """`parse` raises ValueError. If the option `repeats`, it gets a list of all that was given."""

    parse: Callable[[Any], Any]
    metavar: str | None = None  # None for a flag
    repeats: bool = False
    spell: Callable[[Any], Any] = lambda value: value
    is_file: bool = False


@dataclass(frozen=True)
class Declared:
    kind: Kind
    section: str  # of the help
    help: str
    metavar: str | None


def option(kind: Kind, default: Any, section: str, help: str, metavar: str | None = None) -> Any:
    declared = Declared(kind, section, help, metavar or kind.metavar)
    return field(default=default, metadata={"option": declared})


def declared_in(options: Any) -> dict[str, Declared]:
    return {each.name: each.metadata["option"] for each in fields(options)}


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def parse_options(kind: type[Options], given: Mapping[str, Any]) -> Options:
    values = parse_values(kind, given)
    options: Any = kind(**values)
    options.check(values.keys())
    return options


def parse_values(kind: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """Each option by itself. None stands for one that was not given."""
    declared, values = declared_in(kind), {}
    for name, value in given.items():
        if name not in declared:
            close = " or ".join(get_close_matches(name, declared))
            raise OptionError(f"No such option: {name}.", close and f"Did you mean {close}?")
        if value is not None:
            own = declared[name].kind
            try:
                values[name] = own.parse(_as_list(value) if own.repeats else value)
            except (ValueError, TypeError) as error:
                raise OptionError(f"Invalid value for '{flag_of(name)}': {error}") from None
    return {name: values[name] for name in declared if name in values}


def _as_list(value: Any) -> list[Any]:
    is_one = isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable)
    return [value] if is_one else list(value)


def _flag(value: Any) -> bool:
    if value not in (True, False):
        raise ValueError(f"{value!r} is neither True nor False.")
    return bool(value)


def _paths(given: list[Any]) -> tuple[str, ...]:
    """An empty name, as from an unset shell variable, must not pass unnoticed."""
    if not all(paths := tuple(map(os.fspath, given))):
        raise ValueError("the file name is empty.")
    return paths


def _one_path(given: list[Any]) -> str:
    if len(given) != 1:
        raise ValueError("give it once only.")
    return _paths(given)[0]


def number(low: float, high: float = math.inf, whole: bool = False) -> Kind:
    def parse(value: Any) -> float:
        try:
            found = int(str(value)) if whole else float(value)
        except ValueError:
            raise ValueError(f"{value!r} is not a {'whole ' * whole}number.") from None
        if not math.isfinite(found):
            raise ValueError(f"{value} is not a finite number.")
        if not low <= found <= high:
            allowed = f"{low}<=x<={high}" if high < math.inf else f"x>={low}"
            raise ValueError(f"{found} is not in the range {allowed}.")
        return found

    return Kind(parse, "N" if whole else "X")


def choice(*names: str) -> Kind:
    def parse(value: Any) -> str:
        if value not in names:
            raise ValueError(f"{value!r} is not one of {', '.join(map(repr, names))}.")
        return value

    return Kind(parse, f"[{'|'.join(names)}]")


def split_words(text: str) -> list[str]:
    """Split at the commas that are outside double quotes."""
    return [word for found in _WORD.findall(text) if (word := found.strip())]


def list_of(each: Callable[[str], Any] = str) -> Kind:
    """Values that come with commas, as repeats, or both."""

    def parse(given: list[Any]) -> tuple[Any, ...]:
        words = [word.strip() for text in given for word in str(text).split(",") if word.strip()]
        if given and not words:
            raise ValueError("the list is empty.")
        return tuple(dict.fromkeys(map(each, words)))

    return Kind(parse, "A,B", repeats=True)


def _columns(given: list[Any]) -> tuple[str, ...]:
    """Repeated words stay, since each may be part of a name with commas."""
    words = tuple(word for text in given for word in split_words(str(text)))
    if given and not words:
        raise ValueError("the list is empty.")
    return words


def _items(value: Any) -> list[Any]:
    return value.split(",") if isinstance(value, str) else _as_list(value)


def _beta_shape(value: Any) -> tuple[float, float]:
    if len(items := _items(value)) != 2:
        raise ValueError("give two numbers, as in 1,25.")
    # Beyond these, squared weights leave the range of a double.
    return number(0.01, 20).parse(items[0]), number(0.01, 200).parse(items[1])


def _window(value: Any) -> tuple[int, int]:
    sizes = [number(1, 2**31, whole=True).parse(item) for item in _items(value)]
    if not 0 < len(sizes) <= 2 or sizes[-1] > sizes[0]:
        raise ValueError("give a size and perhaps a step no longer, as in 4000,2000.")
    return sizes[0], sizes[-1]


def _masks(value: Any) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Several may share one option, as in `lof=stop,splice,missense=missense`."""
    if isinstance(value, Mapping):
        yield from ((str(name), _columns(_as_list(own))) for name, own in value.items())
        return
    masks: list[tuple[str, list[str]]] = []
    for word in _MASK_WORD.findall(str(value)):
        equals = _MASK_START.fullmatch(word)
        name, category = map(str.strip, equals.groups() if equals else ("", word))
        if not category or (equals and not name) or not (equals or masks):
            raise ValueError(f"{value!r} is not of the form lof=stop_gained,splice.")
        if equals:
            masks.append((name, []))
        masks[-1][1].append(category)
    yield from ((name, tuple(categories)) for name, categories in masks)


def _with_commas(values: Iterable[Any]) -> str:
    return ",".join(map(str, values))


FLAG = Kind(_flag)
TEXT = Kind(str, "NAME")
FILE = Kind(_one_path, "FILE", repeats=True, is_file=True)
FILES = Kind(_paths, "FILE", repeats=True, is_file=True)
SHARE, FREQUENCY = number(0, 1), number(0, 0.5)
COLUMNS = Kind(_columns, "A,B", repeats=True)
BETA_SHAPE = Kind(_beta_shape, "A,B", spell=_with_commas)
WINDOW = Kind(_window, "SIZE[,STEP]", spell=_with_commas)
MASKS = Kind(
    lambda given: tuple(tuple(_masks(each)) for each in given),
    "NAME=A,B",
    repeats=True,
    spell=lambda value: [f"{name}={_with_commas(own)}" for each in value for name, own in each],
)
