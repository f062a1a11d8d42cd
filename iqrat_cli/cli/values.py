"""Types of option values."""

import math
import re
from typing import Any

import click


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


class ShardNumber(click.ParamType):
    name = "I/N"

    def convert(self, value: Any, param: Any, ctx: Any) -> tuple[int, int]:
        found = re.fullmatch(r"0*([0-9]{1,6})/0*([0-9]{1,6})", str(value))
        if not found or not 1 <= int(found[1]) <= int(found[2]):
            self.fail("give a shard and their number, from 1/N to N/N.", param, ctx)
        return int(found[1]), int(found[2])
