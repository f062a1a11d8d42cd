"""Read many decimal numbers at once; converting them one by one is most of a table's load time."""

import numpy as np

from iqrat_cli.arrays import Floats

_COMMA, _POINT, _MINUS, _PLUS, _NINE = b",.-+9"
_AS_DIGITS = bytes.maketrans(b"+-eEna", b"000000")
_MAX_LENGTH = 18  # digits that an int64 always holds
_POWERS_OF_TEN = np.array([float(10**power) for power in range(_MAX_LENGTH + 1)])


def parse_decimals(data: bytes) -> Floats:
    """What `float` makes of each cell, or its ValueError. A comma ends every cell.

    An integer below 2**53 and a power of ten below 1e23 are exact doubles, so their quotient is
    the correctly rounded number. Cells of any other form go to `float`.
    """
    if data.translate(None, b"0123456789,.+-eEna"):
        raise ValueError("not decimal numbers")
    characters = np.frombuffer(data, np.uint8)
    marks = np.flatnonzero((characters == _COMMA) | (characters == _POINT))
    is_point = characters[marks] == _POINT
    end_marks = np.flatnonzero(~is_point)
    ends = marks[end_marks]
    starts = np.concatenate(([0], ends[:-1] + 1))
    lengths = ends - starts
    has_point = is_point[end_marks - 1]  # the first cell may wrap round to the final comma
    first = characters[starts]
    has_sign = (first == _MINUS) | (first == _PLUS)
    if (is_point[1:] & is_point[:-1]).any() or (lengths - has_point - has_sign < 1).any():
        raise ValueError("a cell has two points, or no digit")

    digits = np.fromstring(data[:-1].translate(_AS_DIGITS, b"."), np.int64, sep=",")
    n_decimals = (ends - marks[end_marks - 1] - 1) * has_point
    values = digits / _POWERS_OF_TEN[np.minimum(n_decimals, _MAX_LENGTH)]
    values *= np.where(first == _MINUS, -1.0, 1.0)

    is_odd = (characters > _NINE) | (characters == _MINUS) | (characters == _PLUS)
    is_odd[starts[has_sign]] = False
    is_hard = (lengths > _MAX_LENGTH) | (digits >= 2**53)
    is_hard[np.searchsorted(ends, np.flatnonzero(is_odd))] = True
    spans = zip(starts[is_hard].tolist(), ends[is_hard].tolist(), strict=True)
    values[is_hard] = [float(data[start:end]) for start, end in spans]
    return values
