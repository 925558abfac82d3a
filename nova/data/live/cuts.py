"""Whether a number has lost its beginning or its end, judged by the others in its column."""

import re
from collections.abc import Sequence

_PARTS = re.compile(r"[-+]?(\d*)([.,]?)(\d*)(.*)")
_FAR = 10  # times the range of the next few values


def lacks_its_start(cell: str, value: float, cells: Sequence[str], values: Sequence[float]) -> bool:
    """`cells` follow it. A lost sign, or a lost digit of a restless signal, does not show.

    >>> cells, values = ["21.50", "21.75"], [21.5, 21.75]
    >>> [lacks_its_start(x, float(x), cells, values) for x in ("21.25", "1.25", ".25", "25")]
    [False, True, True, True]
    """
    (whole, mark, _), others = _parts(cell), [_parts(each) for each in cells]
    if len(others) < 2:
        return False
    if not mark and all(other[1] for other in others):
        # A format such as %g writes a starting value of 0 or 1 without its point.
        fixed = len({len(other[2]) for other in others}) == 1
        return value not in (0, 1) or (fixed and any(other[2][-1:] == "0" for other in others))
    if len(whole) >= min(len(other[0]) for other in others):
        return False
    return not whole or abs(value - values[0]) > _FAR * (max(values) - min(values))


def lacks_its_end(cell: str, cells: Sequence[str]) -> bool:
    """`cells` came before it.

    >>> [lacks_its_end(cell, ["21.50", "21.75"]) for cell in ("21.25", "21.2", "2")]
    [False, True, True]
    """
    lengths = {len("".join(_parts(each)[1:])) for each in cells}
    # Where the lengths vary, a last zero or two may have been left off.
    return len("".join(_parts(cell)[1:])) < min(lengths, default=0) - 3 * (len(lengths) > 1)


def _parts(cell: str) -> tuple[str, str, str]:
    """The digits before the decimal mark, the mark, and all that follows it."""
    match = _PARTS.match(cell)
    assert match is not None
    return match[1], match[2], match[3] + match[4]
