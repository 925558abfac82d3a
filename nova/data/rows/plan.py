"""How some columns of a table are read: the style of their numbers, and the time beside them."""

from collections.abc import Sequence
from typing import NamedTuple

from nova.data.layout.layout import Layout
from nova.data.layout.numbers import NumberStyle
from nova.data.time.column import TimeColumn


class ColumnPlan(NamedTuple):
    layout: Layout
    used: Sequence[int]
    style: NumberStyle
    time: TimeColumn | None  # even if it is ignored, for it still tells samples from labels
