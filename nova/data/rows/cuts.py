"""Whether a number has lost its beginning or its end, judged by the others in its column."""

import re
from collections.abc import Sequence

_PARTS = re.compile(r"[-+]?(\d*)([.,]?)(\d*)(.*)")
_FAR = 10  # times the range of the next few values
_LAST_ZEROS = 3  # characters that a format may leave off
_FEWEST_ALIKE = 7  # numbers with as many decimals, that show a fixed format


def lacks_its_start(cell: str, value: float, cells: Sequence[str], values: Sequence[float]) -> bool:
    """`cells` follow it. A lost sign, or a lost digit of a restless signal, does not show.

    >>> cells, values = ["21.50", "21.75"], [21.5, 21.75]
    >>> [lacks_its_start(x, float(x), cells, values) for x in ("21.25", "1.25", ".25", "25")]
    [False, True, True, True]
    """
    (whole, mark, _), others = _parts(cell), [_parts(each) for each in cells]
    if len(others) < 2:
        return False
    jump, spread = abs(value - values[0]), max(values) - min(values)
    if not mark and all(other[1] for other in others):
        # A format such as %g writes a whole number without its point, and a start is often 0 or 1.
        return _keeps_zeros(cells) or jump > (_FAR if value in (0, 1) else _FAR / 3) * spread
    if len(whole) >= min(len(other[0]) for other in others):
        return False
    return not whole or jump > _FAR * spread


def lacks_its_end(cell: str, cells: Sequence[str]) -> bool:
    """`cells` came before it.

    >>> [lacks_its_end(cell, ["21.50", "21.75"]) for cell in ("21.25", "21.2", "2")]
    [False, True, True]
    """
    length, *lengths = (len("".join(_parts(each)[1:])) for each in (cell, *cells))
    is_fixed = _keeps_zeros(cells) or (len(cells) >= _FEWEST_ALIKE and len(set(lengths)) == 1)
    is_bare = cell.endswith(".") and not any(each.endswith(".") for each in cells)
    return is_bare or length < min(lengths, default=0) - (0 if is_fixed else _LAST_ZEROS)


def _keeps_zeros(cells: Sequence[str]) -> bool:
    """Whether they are written with a fixed number of decimals."""
    fractions = [_parts(each)[2] for each in cells]
    return len(set(map(len, fractions))) == 1 and any(each[-1:] == "0" for each in fractions)


def _parts(cell: str) -> tuple[str, str, str]:
    """The digits before the decimal mark, the mark, and all that follows it."""
    match = _PARTS.match(cell)
    assert match is not None
    return match[1], match[2], match[3] + match[4]
