"""Types of option values."""

import math
import re
from typing import Any

import click

from iqrat_cli.text.names import QUOTED

_ENCLOSED = rf"{QUOTED}|\([^()]*\)|\[[^\[\]]*\]"
_MASK_WORD = re.compile(rf"(?:^|,)((?:{_ENCLOSED}|[^,])*+)")
# The = after a mask's name is in no quotes or brackets, and is no part of >=, <=, != or ==.
_MASK_START = re.compile(rf"((?:{_ENCLOSED}|[<>!=]=|[^=])*+)=(.*)", re.DOTALL)


class Number(click.FloatRange):
    """A range that NaN and infinity cannot slip through."""

    def convert(self, value: Any, param: Any, ctx: Any) -> float:
        number = float(super().convert(value, param, ctx))
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


SHARE = Number(0, 1)
FREQUENCY = Number(0, 0.5)


class Count(click.ParamType):
    """A whole number in a range, which may be written as 1e6."""

    name = "count"

    def __init__(self, allowed: click.IntRange) -> None:
        self._allowed = allowed

    def convert(self, value: Any, param: Any, ctx: Any) -> int:
        number = Number().convert(value, param, ctx)
        if not number.is_integer():
            self.fail(f"{value} is not a whole number.", param, ctx)
        return int(self._allowed.convert(int(number), param, ctx))


class BetaShape(click.ParamType):
    name = "A,B"

    def convert(self, value: Any, param: Any, ctx: Any) -> tuple[float, ...]:
        words = str(value).split(",")
        if len(words) != 2:
            self.fail("give two numbers, as in 1,25.", param, ctx)
        # Beyond these, squared weights leave the range of a double.
        ranges = Number(0.01, 20), Number(0.01, 200)
        return tuple(
            each.convert(word, param, ctx) for each, word in zip(ranges, words, strict=True)
        )


class Window(click.ParamType):
    name = "SIZE[,STEP]"

    def convert(self, value: Any, param: Any, ctx: Any) -> tuple[int, int]:
        words: list[Any] = str(value).split(",")
        numbers = [click.IntRange(1, 2**31).convert(word, param, ctx) for word in words]
        if len(numbers) > 2 or numbers[-1] > numbers[0]:
            self.fail("give a size and perhaps a step no longer, as in 4000,2000.", param, ctx)
        return numbers[0], numbers[-1]


class ShardNumber(click.ParamType):
    name = "I/N"

    def convert(self, value: Any, param: Any, ctx: Any) -> tuple[int, int]:
        found = re.fullmatch(r"0*([0-9]{1,6})/0*([0-9]{1,6})", str(value))
        if not found or not 1 <= int(found[1]) <= int(found[2]):
            self.fail("give a shard and their number, from 1/N to N/N.", param, ctx)
        return int(found[1]), int(found[2])


class MaskDefinition(click.ParamType):
    name = "NAME=A,B"

    def convert(self, value: Any, param: Any, ctx: Any) -> tuple[tuple[str, tuple[str, ...]], ...]:
        """Several may share one option, as in `lof=stop,splice,missense=missense`."""
        masks: list[tuple[str, list[str]]] = []
        for word in _MASK_WORD.findall(str(value)):
            equals = _MASK_START.fullmatch(word)
            name, category = map(str.strip, equals.groups() if equals else ("", word))
            if not category or (equals and not name) or not (equals or masks):
                self.fail(f"{value!r} is not of the form lof=stop_gained,splice.", param, ctx)
            if equals:
                masks.append((name, []))
            masks[-1][1].append(category)
        return tuple((name, tuple(categories)) for name, categories in masks)


class ScoreName(click.ParamType):
    name = "score"

    def convert(self, value: Any, param: Any, ctx: Any) -> str:
        from iqrat_cli.stats.ranks.scores import extra_score

        try:
            return extra_score(value).name
        except ValueError as error:
            self.fail(str(error), param, ctx)
